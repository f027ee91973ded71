/** The time that a late timer may make up for. */
const CREDIT_MS = 5;
/** Calls that exceed the rate run up no more debt than this. */
const MAX_DEBT_MS = 500;
/** Whatever calls take, the rest gets this share, so that no connection dies of silence. */
const LEAST_SHARE = 0.03;
const LOAD_WINDOW_MS = 400;
/** From this share of the limit up, the limit counts as in use. */
const NEAR_LIMIT = 0.85;

/** What this end has lately been sending. */
export interface Load {
  bytesPerMs: number;
  /** All that never waits: voice, signalling, control, repair and the frames' own headers. */
  urgentBytesPerMs: number;
  /** The share of the bytes that may be held back. */
  bulkShare: number;
  atLimit: boolean;
}

/** Models a link of the limit's rate. Every frame takes its time on it, and bulk may go only while it is idle. */
export class Throttle {
  limited = false;
  load: Load = { bytesPerMs: 0, urgentBytesPerMs: 0, bulkShare: 0, atLimit: false };
  private limit = Infinity;
  private cap = Infinity;
  private backlog = 0;
  private drainedAt = 0;
  /** Bytes that were charged as packets, and have yet to leave as frames. */
  private prepaid = 0;
  private overdueAt = 0;
  private sentBytes = 0;
  private bulkBytes = 0;
  private windowStart = 0;

  get bytesPerMs(): number {
    return Math.min(this.limit, this.cap);
  }

  /** When the next bulk packet may go. */
  get openAt(): number {
    if (!this.limited) return this.drainedAt;
    return Math.min(this.drainedAt + Math.max(0, this.backlog) / this.bytesPerMs, this.overdueAt);
  }

  setRate(bytesPerMs: number, now: number): void {
    if (this.limited) this.drain(now);
    else this.backlog = this.prepaid = 0;
    this.drainedAt = now;
    this.limit = bytesPerMs;
    this.limited = bytesPerMs !== Infinity;
  }

  /** `maxKbps`, which a queue must not outrun either. */
  setCap(bytesPerMs: number): void {
    this.cap = bytesPerMs;
  }

  /** So many bytes already wait on the path. */
  holdBack(bytes: number): void {
    this.backlog = Math.max(this.backlog, bytes);
    this.overdueAt = Math.max(this.overdueAt, this.drainedAt + MAX_DEBT_MS);
  }

  /** A packet is charged at once, as its frame may stay open for a while. */
  bulkLeaves(bytes: number, now: number): void {
    this.bulkBytes += bytes;
    if (!this.limited) return;
    this.drain(now);
    this.backlog += bytes;
    this.prepaid += bytes;
    this.overdueAt = now + bytes / (LEAST_SHARE * this.bytesPerMs);
  }

  frameLeaves(bytes: number, now: number): void {
    this.sentBytes += bytes;
    if (!this.limited) return;
    this.drain(now);
    const paid = Math.min(bytes, this.prepaid);
    this.prepaid -= paid;
    this.backlog = Math.min(this.backlog + bytes - paid, Math.max(this.backlog, MAX_DEBT_MS * this.bytesPerMs));
  }

  measure(waiting: boolean, now: number): Load {
    const elapsedMs = now - this.windowStart;
    const { load, sentBytes, bulkBytes } = this;
    if (elapsedMs >= LOAD_WINDOW_MS) {
      load.bytesPerMs = sentBytes / elapsedMs;
      load.bulkShare = Math.min(1, bulkBytes / Math.max(1, sentBytes));
      load.urgentBytesPerMs = load.bytesPerMs * (1 - load.bulkShare);
      this.sentBytes = this.bulkBytes = 0;
      this.windowStart = now;
    }
    // Where `maxKbps` is the lower, a queue here says nothing of the limit.
    load.atLimit = load.bytesPerMs >= NEAR_LIMIT * this.limit || (waiting && this.limit <= this.cap && this.limited);
    return load;
  }

  private drain(now: number): void {
    const rate = this.bytesPerMs;
    this.backlog = Math.max(-CREDIT_MS * rate, this.backlog - Math.max(0, now - this.drainedAt) * rate);
    this.drainedAt = Math.max(now, this.drainedAt);
  }
}
