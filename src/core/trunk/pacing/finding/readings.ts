/** What one report says of the path. All but the first two fields are running totals. */
export interface Reading {
  /** When the newest frame in it left here. */
  sentAt: number;
  /** The queueing delay. It is negative where the empty path has proved quicker than was known. */
  queueMs: number;
  /** By the peer's clock. */
  arrivedAt: number;
  /** As the WAN counts them. */
  bytes: number;
  frames: number;
  lost: number;
  holes: number;
  idleHoles: number;
}

/** A queue of this length is more than a radio link's delay wanders. */
export const DEEP_MS = 100;
/** From here up, loss without delay may be a policer, or a queue that stood before we measured. */
export const HEAVY_LOSS = 0.15;
/** The share of holes that must have left the link idle for its loss to be noise. */
const NOISY_HOLES = 0.75;

/** What happened over some readings in a row. */
export class Stretch {
  readonly first: Reading;
  readonly last: Reading;

  /** There must be at least one. */
  constructor(readonly readings: readonly Reading[]) {
    this.first = readings[0]!;
    this.last = readings.at(-1)!;
  }

  get length(): number {
    return this.readings.length;
  }

  get ms(): number {
    return this.last.arrivedAt - this.first.arrivedAt;
  }

  get deliveredBytesPerMs(): number {
    return (this.last.bytes - this.first.bytes) / Math.max(1, this.ms);
  }

  get lost(): number {
    return Math.max(0, this.last.lost - this.first.lost);
  }

  get sent(): number {
    return this.last.frames - this.first.frames + this.lost;
  }

  get loss(): number {
    return this.lost / Math.max(1, this.sent);
  }

  get riseMs(): number {
    return this.last.queueMs - this.first.queueMs;
  }

  /** A full link is never idle, so frames close up where it drops one. A noisy link leaves the gap. */
  get lossLeftGaps(): boolean {
    const holes = this.last.holes - this.first.holes;
    return holes > 0 && this.last.idleHoles - this.first.idleHoles >= NOISY_HOLES * holes;
  }

  /** Whether more was lost than chance would explain on a path that loses the share `noise`. */
  losesMoreThan(noise: number): boolean {
    const expected = noise * this.sent;
    return this.lost > 1 + expected + 3 * Math.sqrt(expected);
  }

  /** Whether the queue grew in both halves. A longer route makes one step, and then stays. */
  keepsRising(byMs: number): boolean {
    const middle = this.readings[this.length >> 1]!;
    return middle.queueMs - this.first.queueMs > byMs && this.last.queueMs - middle.queueMs > byMs;
  }

  /** The last `ms` of it, but at least `count` readings if it has them. */
  tail(ms: number, count = 2): Stretch {
    const isIn = ({ arrivedAt }: Reading, index: number): boolean =>
      index >= this.length - count || arrivedAt >= this.last.arrivedAt - ms;
    return new Stretch(this.readings.filter(isIn));
  }
}
