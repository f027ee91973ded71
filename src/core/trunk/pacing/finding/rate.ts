/** The limit starts at this share of the rate found. */
export const START_GAIN = 0.9;
/** It is back at that rate after so long in use, and from there gains this share times the cube of the seconds. */
const RETURN_MS = 6000;
const BEYOND = 0.008;
/** A path that has taken this many times the rate found is another path. */
const LIFT_GAIN = 4;
/** 16 kbit/s. */
export const MIN_BYTES_PER_MS = 2;

/** What a path delivered when it was last full, and how far the limit has climbed since. */
export class Rate {
  static readonly NONE = new Rate(Infinity, 0);

  private constructor(
    private readonly found: number,
    private readonly climbedMs: number,
  ) {}

  static of(bytesPerMs: number): Rate {
    return new Rate(Math.max(MIN_BYTES_PER_MS, bytesPerMs), 0);
  }

  /** The best guess at the path's rate. */
  get bytesPerMs(): number {
    return Math.max(this.found, this.limit);
  }

  /** It climbs slowly up to the rate found, where a queue is expected, and ever faster once that is behind. */
  get limit(): number {
    const beyondSeconds = Math.max(0, this.climbedMs - RETURN_MS) / 1000;
    return this.found * (START_GAIN + ((1 - START_GAIN) * this.climbedMs) / RETURN_MS + BEYOND * beyondSeconds ** 3);
  }

  /** Whether the limit is still so low that it should cause no queue. */
  get isCautious(): boolean {
    return this !== Rate.NONE && this.climbedMs < RETURN_MS / 2;
  }

  climbed(ms: number): Rate {
    const rate = new Rate(this.found, this.climbedMs + ms);
    return rate.limit < LIFT_GAIN * this.found ? rate : Rate.NONE;
  }
}
