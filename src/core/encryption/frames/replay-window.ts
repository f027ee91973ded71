/** Seconds of frames even on a very busy session, so that a frame which took a slower path still counts. */
export const REPLAY_WINDOW = 32_768;

/** Which frame numbers have been accepted. Asking changes nothing, so it may be done before the tag is checked. */
export class ReplayWindow {
  newest = -1;
  private readonly seen = new Int32Array(REPLAY_WINDOW / 32);

  /** False for a number that has been accepted, or is too old to tell. */
  isFresh(number: number): boolean {
    if (number > this.newest) return true;
    if (number < 0 || number <= this.newest - REPLAY_WINDOW) return false;
    return (this.seen[wordOf(number)]! & bitOf(number)) === 0;
  }

  /** Takes a fresh number whose frame has proved authentic. */
  accept(number: number): void {
    if (number - this.newest >= REPLAY_WINDOW) this.seen.fill(0);
    else for (let gap = this.newest + 1; gap < number; gap++) this.seen[wordOf(gap)]! &= ~bitOf(gap);
    this.seen[wordOf(number)]! |= bitOf(number);
    this.newest = Math.max(this.newest, number);
  }
}

function wordOf(number: number): number {
  return (number & (REPLAY_WINDOW - 1)) >> 5;
}

function bitOf(number: number): number {
  return 1 << (number & 31);
}
