import type { DropCounters } from "../../packet/drops.js";
import type { FrameBuffer, SendStep } from "../../packet/frame-buffer.js";
import { DSCP_CS6 } from "../../packet/ip.js";
import type { ReceiveStep } from "../receive/entrances.js";
import type { DepartureLog } from "./finding/departure-log.js";
import { readMessage, type Report, writeMessage } from "./messages.js";
import type { PacingStatus } from "./pacing-status.js";
import { PathGauge } from "./finding/path-gauge.js";
import { FlowQueue } from "./queue/flow-queue.js";
import { RateFinder } from "./finding/rate-finder.js";
import { Reporter } from "./reporter.js";
import { Requester } from "./requester.js";
import { Throttle } from "./throttle.js";

/** A little longer than the pause between unasked reports. */
const READING_LIFE_MS = 12_000;
/** After such a pause in the readings, the load that was measured is out of date. */
const LOAD_LIFE_MS = 2000;

/** What outlives a connection, as the pacer needs it. */
export interface PacerParts {
  readonly drops: DropCounters;
}

/**
 * Finds the rate of the path in use, and keeps the tunnel within it.
 *
 *     peer's reporter -> gauge -> finder -> throttle -> queue
 */
export class Pacer {
  /** With `pacing: off`, this end only answers the peer's requests. */
  enabled = true;
  readonly throttle = new Throttle();
  readonly queue: FlowQueue;
  readonly requester = new Requester();
  private readonly reporter = new Reporter();
  private readonly gauge = new PathGauge();
  private finder = new RateFinder(this.gauge, this.throttle);
  private readAt = -Infinity;
  private dataLeftAt = -Infinity;

  constructor(readonly parts: PacerParts) {
    this.queue = new FlowQueue(parts.drops);
  }

  /** Whether the path is full, so that more bytes would make its loss worse. */
  get congested(): boolean {
    return this.finder.congested;
  }

  /** The path's rate, or Infinity while none has been found. */
  get bytesPerMs(): number {
    return this.finder.bytesPerMs;
  }

  get deadline(): number {
    return Math.min(this.reporter.deadline, this.requester.deadline, this.finder.deadline);
  }

  /** Sees each frame of a session before it is sealed. */
  sendStep(sessionId: number, next: SendStep): SendStep {
    const log = this.gauge.logFor(sessionId);
    return new DepartureTap(next, log, this);
  }

  /** Sees each frame of a session once it has proved to be the peer's. */
  receiveStep(sessionId: number, next: ReceiveStep): ReceiveStep {
    return this.reporter.tap(sessionId, next);
  }

  /** How long the frames that follow lay unread in this machine. */
  set unreadMs(ms: number) {
    this.reporter.unreadMs = ms;
  }

  /** Calls have moved to another path, or the connection is new. */
  pathChanged(now: number): void {
    this.gauge.pathChanged(now);
    this.requester.pathChanged(now - this.dataLeftAt < LOAD_LIFE_MS, now);
    this.forgetRate(now);
  }

  disconnected(): void {
    this.gauge.disconnected();
    this.queue.abandon();
    this.dataLeftAt = -Infinity;
    this.forgetRate(0);
  }

  setEnabled(enabled: boolean, now: number): void {
    this.enabled = enabled;
    this.pathChanged(now);
  }

  dataLeft(frameOverhead: number, now: number): void {
    this.gauge.frameOverhead = frameOverhead;
    this.dataLeftAt = now;
    if (this.enabled) this.requester.dataLeft(now);
  }

  /** Returns the messages that are due for the peer. */
  tick(now: number): Buffer[] {
    const { reporter, requester } = this;
    const messages: Buffer[] = [];
    this.finder.tick(this.queue.packets > 0, now);
    if (now >= reporter.deadline) {
      const report = reporter.report(now);
      if (this.enabled || reporter.isAsked(now)) messages.push(writeMessage(report));
    }
    if (now >= requester.deadline) {
      const isKnown = now - this.readAt < LOAD_LIFE_MS && requester.isSteady(now);
      messages.push(writeMessage(requester.request(isKnown ? this.throttle.load.bytesPerMs : Infinity, now)));
    }
    return messages;
  }

  receive(packet: Buffer, now: number): void {
    const message = readMessage(packet);
    if (message === "unknown") return;
    if (typeof message === "string") this.parts.drops[message]++;
    else if (message.type === "request") this.reporter.ask(message.periodMs, now);
    else if (this.enabled) this.follow(message, now);
  }

  status(now: number): PacingStatus {
    const { finder, queue, bytesPerMs, congested } = this;
    return {
      rateKbps: bytesPerMs === Infinity ? null : Math.round(8 * bytesPerMs),
      pathQueueMs: now - this.readAt < READING_LIFE_MS ? Math.round(10 * finder.queueMs) / 10 : null,
      congested,
      callsExceedRate: congested && this.throttle.load.urgentBytesPerMs > bytesPerMs,
      queuedPackets: queue.packets,
      queuedBytes: queue.bytes,
      queuedMs: Math.round(queue.longestWaitMs(now)),
    };
  }

  private follow(report: Report, now: number): void {
    const { finder, throttle, queue } = this;
    const reading = this.gauge.read(report, !finder.congested, now);
    if (reading === null) return;
    this.readAt = now;
    finder.take(reading, throttle.measure(queue.packets > 0, now), now);
    this.requester.answered(finder.alert || throttle.load.atLimit, now);
    if (!throttle.limited) return;
    const leftBytesPerMs = throttle.bytesPerMs - throttle.load.urgentBytesPerMs;
    queue.tune({
      pathBytesPerMs: throttle.bytesPerMs,
      leftBytesPerMs,
      roundTripMs: now - reading.sentAt,
      patient: finder.onTrial,
    });
  }

  private forgetRate(now: number): void {
    this.finder = new RateFinder(this.gauge, this.throttle);
    this.throttle.setRate(Infinity, now);
    this.readAt = -Infinity;
  }
}

/** Watches one session's frames on their way out. */
class DepartureTap implements SendStep {
  constructor(
    private readonly next: SendStep,
    private readonly log: DepartureLog,
    private readonly pacer: Pacer,
  ) {}

  get addedBytes(): number {
    return this.next.addedBytes;
  }

  send(frame: FrameBuffer, dscp: number, packets: number, now: number): void {
    const { next, log, pacer } = this;
    const { addedBytes } = next;
    log.activeAt = now;
    if (packets > 0 || dscp !== DSCP_CS6) log.add(frame.number, dscp, addedBytes + frame.length, now);
    if (packets > 0) pacer.dataLeft(addedBytes, now);
    pacer.throttle.frameLeaves(addedBytes + frame.length, now);
    next.send(frame, dscp, packets, now);
  }
}
