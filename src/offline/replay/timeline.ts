export const MAX_GAP_MS = 300_000;
/** A smaller step back is two interfaces' packets, a little out of order. A larger one starts another capture. */
const MAX_DISORDER_MS = 1000;

/** Turns a capture's timestamps, in the file's order, into times that start at zero and never go back. */
export class Timeline {
  shortenedGaps = 0;
  stepsBack = 0;
  private elapsedMicroseconds = 0;
  private latest: number | null = null;

  /** In milliseconds. */
  place(microseconds: number): number {
    const step = microseconds - (this.latest ?? microseconds);
    if (step < 0) this.stepsBack++;
    if (step > 1000 * MAX_GAP_MS) this.shortenedGaps++;
    if (step >= 0 || step < -1000 * MAX_DISORDER_MS) this.latest = microseconds;
    this.elapsedMicroseconds += Math.min(Math.max(step, 0), 1000 * MAX_GAP_MS);
    return this.elapsedMicroseconds / 1000;
  }
}
