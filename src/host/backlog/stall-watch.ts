/** A stall is seen to within this, and an idle process wakes this often. */
const BEAT_MS = 100;
/** Timers are this late in the ordinary course. */
const SHORTEST_STALL_MS = 20;

export interface Stall {
  /** It began no later than this. */
  readonly from: number;
}

/** Tells a stall of the event loop from an idle pause: only a stall makes a timer late. */
export class StallWatch {
  /** The last time at which we are known to have been running, or free to. */
  private awakeUntil = performance.now() + BEAT_MS;
  private latest: Stall | undefined = undefined;

  constructor() {
    setInterval(() => {
      const now = performance.now();
      this.justEnded(now);
      this.awakeUntil = now + BEAT_MS;
    }, BEAT_MS).unref();
  }

  /** A stall is told for as long as it takes for every descriptor that filled meanwhile to get its turn. */
  justEnded(now: number): Stall | undefined {
    if (now - this.awakeUntil > SHORTEST_STALL_MS) this.begin({ from: this.awakeUntil });
    if (now > this.awakeUntil) this.awakeUntil = now;
    return this.latest;
  }

  private begin(stall: Stall): void {
    // A second stall may come before the first has been heard of by all.
    const told = (this.latest = { from: Math.min(stall.from, this.latest?.from ?? Infinity) });
    setImmediate(() =>
      setImmediate(() => {
        if (this.latest === told) this.latest = undefined;
      }),
    );
  }
}

let shared: StallWatch | undefined;

/** The one for this thread's event loop. */
export const stallWatch = (): StallWatch => (shared ??= new StallWatch());
