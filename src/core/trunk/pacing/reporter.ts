import { type FrameKind, UNSEQUENCED } from "../../compression/scheme.js";
import { PID_REPAIR } from "../../ppp/protocols.js";
import type { ReceiveStep } from "../receive/entrances.js";
import {
  LEASE_MS,
  MAX_AGE_TICKS,
  MAX_SAMPLES,
  MAX_SESSIONS,
  MIN_PERIOD_MS,
  type Report,
  type Sample,
  TICKS_PER_MS,
} from "./messages.js";

/** Unasked, a session that carries data is reported this often, so that the sender knows its empty path's delay. */
const QUIET_PERIOD_MS = 10_000;
/** And this often while frames go missing. The first loss is told sooner. */
const LOSSY_PERIOD_MS = 1000;
const FIRST_LOSS_PERIOD_MS = 200;
const NOTABLE_LOSS_FRAMES = 2;
/** A session gives one sample for each such time. */
const SLOT_MS = 12;
/** A longer jump may be a damaged number, so it is not counted as loss. */
const MAX_HOLE_FRAMES = 4096;
/** A pause so many times the usual one shows that the link stood idle where a frame is missing. */
const IDLE_GAP = 1.5;
const REPAIR_GAP_LIFE_MS = 1000;

/** The receiving half of pacing: it notes when frames arrive, and decides when the sender is to be told. */
export class Reporter {
  deadline = Infinity;
  /** How long the frame in hand lay unread in this machine, which is no delay of the path's. */
  unreadMs = 0;
  private octets = 0;
  private frames = 0;
  private lost = 0;
  private holes = 0;
  private idleHoles = 0;
  private newestAt = 0;
  /** The sessions that have samples. */
  private readonly sampled: ArrivalTap[] = [];
  private reportedAt = -Infinity;
  /** The most that was missing at any report. Reordering soon stops passing it. */
  private reportedLost = 0;
  private reportedLoss = false;
  private periodMs = 0;
  private askedUntil = -Infinity;

  tap(sessionId: number, next: ReceiveStep): ReceiveStep {
    return new ArrivalTap(sessionId, next, this);
  }

  isAsked(now: number): boolean {
    return now < this.askedUntil;
  }

  ask(periodMs: number, now: number): void {
    this.periodMs = Math.max(MIN_PERIOD_MS, periodMs);
    this.askedUntil = now + LEASE_MS;
    if (this.sampled.length > 0) this.reportAfter(this.periodMs);
  }

  /** Gives the report that is due, and starts on the next. */
  report(now: number): Report {
    const { octets, frames, lost, holes, idleHoles, newestAt } = this;
    const clock = Math.round(newestAt * TICKS_PER_MS);
    const sessions = this.sampled
      .splice(0)
      .map((tap) => ({ id: tap.sessionId, samples: tap.takeSamples(clock, now) }))
      .filter(({ samples }) => samples.length > 0);
    this.deadline = Infinity;
    this.reportedAt = now;
    this.reportedLoss = this.hasNewLoss;
    this.reportedLost = Math.max(this.reportedLost, lost);
    return { type: "report", clock, octets, frames, lost, holes, idleHoles, sessions };
  }

  /** `missing` is the frames that this one skipped, or -1 if it is itself one that was skipped. */
  count(octets: number, missing: number, idle: boolean, now: number): void {
    this.octets += octets;
    this.frames++;
    this.lost += missing;
    this.newestAt = Math.max(now, this.newestAt);
    if (missing <= 0) return;
    this.holes++;
    if (idle) this.idleHoles++;
  }

  /** Returns false if the next report has no room for another session. */
  enrol(tap: ArrivalTap): boolean {
    if (this.sampled.length < MAX_SESSIONS) return this.sampled.push(tap) > 0;
    this.reportAfter(LOSSY_PERIOD_MS);
    return false;
  }

  sampleTaken(sessionReportedAt: number, now: number): void {
    if (now - sessionReportedAt >= QUIET_PERIOD_MS) this.reportAfter(MIN_PERIOD_MS / 2);
    else if (this.isAsked(now)) this.reportAfter(this.periodMs);
    else if (this.hasNewLoss) this.reportAfter(this.reportedLoss ? LOSSY_PERIOD_MS : FIRST_LOSS_PERIOD_MS);
  }

  private get hasNewLoss(): boolean {
    return this.lost >= this.reportedLost + NOTABLE_LOSS_FRAMES;
  }

  private reportAfter(periodMs: number): void {
    this.deadline = Math.min(this.deadline, Math.max(this.newestAt, this.reportedAt + periodMs));
  }
}

/** Watches one session's frames on their way in. */
class ArrivalTap implements ReceiveStep {
  private highest = UNSEQUENCED;
  private arrivedAt = 0;
  private usualGapMs = 0;
  private repairGapMs = 0;
  private repairAt = -Infinity;
  /** A ring of the newest samples, each a sequence number and a time. A session without data needs none. */
  private samples: Float64Array | null = null;
  private taken = 0;
  private slotEnd = -Infinity;
  private reportedAt = -Infinity;

  constructor(
    readonly sessionId: number,
    private readonly next: ReceiveStep,
    private readonly reporter: Reporter,
  ) {}

  readFrame(bytes: Buffer, start: number, end: number, sequence: number, now: number): FrameKind {
    const kind = this.next.readFrame(bytes, start, end, sequence, now);
    // Second copies are among the refused.
    if (kind === "refused" || sequence === UNSEQUENCED) return kind;
    const ahead = this.highest === UNSEQUENCED ? 1 : ((sequence - this.highest) << 8) >> 8;
    const missing = Math.abs(ahead) > MAX_HOLE_FRAMES ? 0 : ahead > 0 ? ahead - 1 : -1;
    const at = now - this.reporter.unreadMs;
    const gapMs = at - this.arrivedAt;
    this.reporter.count(end - start, missing, gapMs > IDLE_GAP * this.busyGapMs(at), at);
    if (missing >= 0) this.highest = sequence;
    if (missing === 0) this.usualGapMs += (Math.min(gapMs, MIN_PERIOD_MS) - this.usualGapMs) / 8;
    if (missing === 0 && bytes[start] === PID_REPAIR) this.noteRepair(gapMs, at);
    this.arrivedAt = at;
    if (kind === "data") this.sample(sequence, missing >= 0, at);
    return kind;
  }

  takeSamples(clock: number, now: number): Sample[] {
    const samples: Sample[] = [];
    for (let index = Math.max(0, this.taken - MAX_SAMPLES); index < this.taken; index++) {
      const at = 2 * (index % MAX_SAMPLES);
      const ageTicks = Math.max(0, clock - Math.round(this.samples![at + 1]! * TICKS_PER_MS));
      if (ageTicks <= MAX_AGE_TICKS) samples.push({ sequence: this.samples![at]!, ageTicks });
    }
    this.taken = 0;
    this.slotEnd = -Infinity;
    this.reportedAt = now;
    return samples;
  }

  /** A repair frame leaves right behind another, so its gap is what the link itself puts between two frames. */
  private busyGapMs(now: number): number {
    return now - this.repairAt < REPAIR_GAP_LIFE_MS ? Math.min(this.usualGapMs, this.repairGapMs) : this.usualGapMs;
  }

  private noteRepair(gapMs: number, now: number): void {
    const weight = now - this.repairAt < REPAIR_GAP_LIFE_MS ? 1 / 8 : 1;
    this.repairGapMs += weight * (Math.min(gapMs, MIN_PERIOD_MS) - this.repairGapMs);
    this.repairAt = now;
  }

  /** A slot keeps its newest frame: of those that waited for this process, that one waited least. */
  private sample(sequence: number, isNewest: boolean, now: number): void {
    if (now >= this.slotEnd) {
      if (this.taken === 0 && !this.reporter.enrol(this)) return;
      this.taken++;
      this.slotEnd = now + SLOT_MS;
      this.reporter.sampleTaken(this.reportedAt, now);
    } else if (!isNewest) return;
    const samples = (this.samples ??= new Float64Array(2 * MAX_SAMPLES));
    const at = 2 * ((this.taken - 1) % MAX_SAMPLES);
    samples[at] = sequence;
    samples[at + 1] = now;
  }
}
