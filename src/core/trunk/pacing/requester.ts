import { LEASE_MS, MIN_PERIOD_MS, type Request } from "./messages.js";

/** Bulk is worth watching once it has run so far ahead of a trickle of 16 kbit/s. */
const BULK = { bytes: 4000, bytesPerMs: 2 };
/** A report is worth about this much traffic. */
const BYTES_PER_REPORT = 6000;
const LONGEST_PERIOD_MS = { alert: 250, calm: 1000 };
const RETRY_MS = 100;
/** Longer than the peer's first report takes on any usual path. */
const FIRST_REPORT_MS = 1000;

/** Decides when to ask the peer for frequent reports. Calls alone on a calm path need none. */
export class Requester {
  deadline = Infinity;
  /** Whether the path shows trouble, or is being paced. */
  alert = false;
  private bulkAhead = 0;
  private bulkAt = 0;
  private askedAt = -Infinity;
  private askedPeriodMs = Infinity;
  private answeredAt = -Infinity;
  private unanswered = 0;
  /** From then on, the lack of a first reading is a reason to ask. */
  private readingDue = NaN;

  /** A new path is best measured before anything has queued on it. */
  pathChanged(carrying: boolean, now: number): void {
    this.alert = false;
    this.askedAt = -Infinity;
    this.unanswered = 0;
    this.readingDue = carrying ? now : NaN;
  }

  bulkOffered(bytes: number, now: number): void {
    const ahead = Math.max(0, this.bulkAhead - (now - this.bulkAt) * BULK.bytesPerMs) + bytes;
    this.bulkAhead = Math.min(ahead, 2 * BULK.bytes);
    this.bulkAt = now;
    if (ahead >= BULK.bytes) this.want(now);
  }

  /** Requests follow data, so an idle tunnel sends none. */
  dataLeft(now: number): void {
    if (Number.isNaN(this.readingDue)) this.readingDue = now + FIRST_REPORT_MS;
    if (this.alert || now >= this.readingDue) this.want(now);
  }

  answered(alert: boolean, now: number): void {
    if (alert && !this.alert && this.askedPeriodMs > LONGEST_PERIOD_MS.alert) this.askedAt = -Infinity;
    this.alert = alert;
    this.readingDue = Infinity;
    // One report alone may have come unasked.
    if (now - this.answeredAt < 2 * this.askedPeriodMs) this.unanswered = 0;
    this.answeredAt = now;
  }

  /** Whether the last request still holds, so that the load has been measured all along. */
  isSteady(now: number): boolean {
    return now - this.askedAt < LEASE_MS && this.unanswered === 0;
  }

  /** `bytesPerMs` is what the tunnel is sending, or Infinity if that is not known yet. */
  request(bytesPerMs: number, now: number): Request {
    const longestMs = LONGEST_PERIOD_MS[this.alert ? "alert" : "calm"];
    this.askedPeriodMs = Math.round(Math.max(MIN_PERIOD_MS, Math.min(BYTES_PER_REPORT / bytesPerMs, longestMs)));
    this.deadline = Infinity;
    this.askedAt = now;
    this.unanswered++;
    return { type: "request", periodMs: this.askedPeriodMs };
  }

  /** A peer that never answers, as on a session without sequence numbers, is asked less and less often. */
  private want(now: number): void {
    const pauseMs = this.unanswered === 0 ? LEASE_MS / 3 : Math.min(RETRY_MS * this.unanswered, 10 * LEASE_MS);
    // Right behind a data frame, a full buffer has the least room, so retries try other moments.
    if (now >= this.askedAt + pauseMs) this.deadline = Math.min(this.deadline, now + ((7 * this.unanswered) % 10));
  }
}
