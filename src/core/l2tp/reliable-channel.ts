import type { Avp } from "./messages/avp.js";
import { DEFAULT_RECEIVE_WINDOW } from "./messages/greeting.js";
import { type ControlMessage, MessageType } from "./messages/message.js";

// RFC 3931 §4.2.
const MAX_TIMEOUT_MS = 8000;
const HALF_SEQUENCE_SPACE = 0x8000;

/** Until a round trip has been timed. Just enough for a satellite hop. */
const INITIAL_TIMEOUT_MS = 800;
const MIN_TIMEOUT_MS = 200;
/** How far ahead of a gap messages are kept. More than our window, which a StopCCN may overstep. */
const MAX_HELD = 16;
/** Far more than all sessions need at once, so only a peer that asks without listening gets here. */
const MAX_WAITING = 256;

/** One message on its way. The channel keeps its fields up to date. */
export class Delivery {
  ns = 0;
  transmissions = 0;
  timeouts = 0;
  sentAt = 0;
  /** Apart from `sentAt`, or replays that hurry a message could keep it from ever timing out. */
  timerStartedAt = 0;
  /** When it is to be sent again ahead of its timer. */
  repeatAt = Infinity;
  acknowledged = false;

  constructor(
    readonly type: number,
    readonly avps: readonly Avp[] = [],
    readonly minTimeoutMs: number = MIN_TIMEOUT_MS,
  ) {}
}

/** "fresh" cannot have been seen before. The others are the reasons to drop a message. */
export type Arrival = "fresh" | "replayed_control" | "out_of_window" | "malformed_frame";

/** Delivers control messages once and in order (§4.2), with slow start (Appendix A). */
export class ReliableChannel {
  private waiting: Delivery[] = [];
  private inFlight: Delivery[] = [];
  private nextNs = 0;
  private peerWindow = DEFAULT_RECEIVE_WINDOW;
  private cwnd = 1;
  private ssthresh = Infinity;
  private roundTripMs: number | null = null;

  private readonly held = new Map<number, ControlMessage>();
  private nr = 0;
  private owesAck = false;

  constructor(private readonly transmit: (delivery: Delivery, nr: number) => void) {}

  /** Whether the peer has acknowledged everything. */
  get idle(): boolean {
    return this.inFlight.length === 0;
  }

  /** How often the oldest message has gone unanswered. */
  get timeouts(): number {
    return this.inFlight[0]?.timeouts ?? 0;
  }

  get overflowing(): boolean {
    return this.waiting.length > MAX_WAITING;
  }

  get deadline(): number {
    const oldest = this.inFlight[0];
    return oldest === undefined ? Infinity : Math.min(this.timesOutAt(oldest), oldest.repeatAt);
  }

  setPeerWindow(size: number): void {
    this.peerWindow = size;
  }

  send(delivery: Delivery, now: number): void {
    this.waiting.push(delivery);
    this.fillWindow(now);
  }

  /** For StopCCN, which makes whatever waits pointless, and may get only this one chance. */
  sendLast(delivery: Delivery, now: number): void {
    this.waiting = [];
    for (const earlier of this.inFlight) earlier.timeouts = 0;
    this.launch(delivery, now);
  }

  /** Stops sending, and goes on acknowledging. */
  abandon(): void {
    this.waiting = [];
    this.inFlight = [];
  }

  /** Takes an authentic message. Call `next` until it gives nothing, then `settle`. */
  receive(message: ControlMessage, now: number): Arrival {
    const beyondSent = distance(this.nextNs, message.nr);
    if (beyondSent > 0 && beyondSent < HALF_SEQUENCE_SPACE) return "malformed_frame";
    if (message.type === MessageType.ACK) return this.acknowledge(message.nr, now) ? "fresh" : "replayed_control";

    const ahead = distance(this.nr, message.ns);
    if (ahead >= MAX_HELD && ahead < HALF_SEQUENCE_SPACE) return "out_of_window";
    const advanced = this.acknowledge(message.nr, now);
    this.owesAck = true;
    if (ahead >= HALF_SEQUENCE_SPACE || this.held.has(message.ns)) return advanced ? "fresh" : "replayed_control";
    if (message.type === MessageType.StopCCN) {
      // What was lost before it no longer matters, and its sender may not stay to repeat that.
      this.held.clear();
      this.nr = message.ns;
    }
    this.held.set(message.ns, message);
    return "fresh";
  }

  /** The next message in order, if it has arrived. */
  next(): ControlMessage | undefined {
    const message = this.held.get(this.nr);
    if (message === undefined) return undefined;
    this.held.delete(this.nr);
    this.nr = (this.nr + 1) & 0xffff;
    this.owesAck = true;
    return message;
  }

  /** Sends what an arrival has made possible, and an ACK if nothing else carried the new Nr. */
  settle(now: number): void {
    // The peer is there and still lacks our oldest message, so backing off would only waste time.
    const oldest = this.inFlight[0];
    if (oldest !== undefined && now < this.deadline) this.hurry(this.timeoutOf(oldest), now);
    this.fillWindow(now);
    if (!this.owesAck) return;
    const ack = new Delivery(MessageType.ACK);
    ack.ns = this.nextNs;
    this.emit(ack, now);
  }

  /** Repeats the oldest message ahead of its timer, unless it left within the last `minAgeMs`. */
  hurry(minAgeMs: number, now: number): void {
    const oldest = this.inFlight[0];
    if (oldest !== undefined && now - oldest.sentAt >= minAgeMs) this.emit(oldest, now);
  }

  /** Like `hurry`, but a message that left too lately is repeated after `intervalMs`, unless it is answered first. */
  repeatSoon(intervalMs: number, now: number): void {
    const oldest = this.inFlight[0];
    if (oldest !== undefined) oldest.repeatAt = Math.min(oldest.repeatAt, now + intervalMs);
    this.hurry(intervalMs, now);
  }

  /** False once a message has gone unanswered through `maxRetransmits` repeats. */
  tick(maxRetransmits: number, now: number): boolean {
    const oldest = this.inFlight[0];
    if (oldest === undefined || now < this.deadline) return true;
    if (now >= this.timesOutAt(oldest)) {
      if (oldest.timeouts >= maxRetransmits) return false;
      oldest.timeouts++;
      oldest.timerStartedAt = now;
      this.ssthresh = Math.max(this.cwnd / 2, 2);
      this.cwnd = 1;
    }
    this.emit(oldest, now);
    return true;
  }

  private timeoutOf({ minTimeoutMs }: Delivery): number {
    return Math.max(this.roundTripMs === null ? INITIAL_TIMEOUT_MS : 2 * this.roundTripMs, minTimeoutMs);
  }

  private timesOutAt(delivery: Delivery): number {
    return delivery.timerStartedAt + Math.min(this.timeoutOf(delivery) * 2 ** delivery.timeouts, MAX_TIMEOUT_MS);
  }

  private acknowledge(nr: number, now: number): boolean {
    const count = this.inFlight.findIndex(({ ns }) => distance(ns, nr) === 1) + 1;
    if (count === 0) return false;
    const delivered = this.inFlight.splice(0, count);
    for (const delivery of delivered) delivery.acknowledged = true;
    // An answer to a repeated message could belong to either copy (Karn's rule).
    if (delivered.every(({ transmissions }) => transmissions === 1)) {
      const sample = now - delivered[count - 1]!.sentAt;
      this.roundTripMs = this.roundTripMs === null ? sample : 0.75 * this.roundTripMs + 0.25 * sample;
    }
    this.cwnd = Math.min(this.cwnd + (this.cwnd < this.ssthresh ? 1 : 1 / this.cwnd), this.peerWindow);
    return true;
  }

  private fillWindow(now: number): void {
    while (this.waiting.length > 0 && this.inFlight.length + 1 <= Math.min(this.cwnd, this.peerWindow)) {
      this.launch(this.waiting.shift()!, now);
    }
  }

  private launch(delivery: Delivery, now: number): void {
    delivery.ns = this.nextNs;
    this.nextNs = (this.nextNs + 1) & 0xffff;
    delivery.timerStartedAt = now;
    this.inFlight.push(delivery);
    this.emit(delivery, now);
  }

  private emit(delivery: Delivery, now: number): void {
    delivery.transmissions++;
    delivery.sentAt = now;
    delivery.repeatAt = Infinity;
    this.owesAck = false;
    this.transmit(delivery, this.nr);
  }
}

function distance(from: number, to: number): number {
  return (to - from) & 0xffff;
}
