/** Changes come in bursts, and one look does for all of a burst. */
const SETTLE_MS = 20;

export interface Inspector {
  /** Gives how soon to look again if nothing is heard. It must not throw. */
  inspect(): Promise<number>;
  /** The least time from the end of one look to the next, however many notices come. */
  readonly restMs: number;
}

/** Decides when the host is looked at: soon after a notice, now and then without one, and never twice at once. */
export class Rounds {
  private timer: NodeJS.Timeout | undefined = undefined;
  private dueAt = Infinity;
  private endedAt = -Infinity;
  private last: Promise<unknown> = Promise.resolve();
  /** A look that has been asked for and has not begun, which serves all who ask. */
  private next: Promise<void> | undefined = undefined;
  private looking = false;
  private wokenMeanwhile = false;
  private stopped = false;

  constructor(private readonly inspector: Inspector) {}

  readonly wake = (): void => {
    if (this.looking) this.wokenMeanwhile = true;
    else this.lookBy(Math.max(performance.now() + SETTLE_MS, this.endedAt + this.inspector.restMs));
  };

  /** Looks at once, or as soon as the look that is under way has ended. */
  now(): Promise<void> {
    return (this.next ??= this.between(async () => {
      this.next = undefined;
      clearTimeout(this.timer);
      this.dueAt = Infinity;
      if (this.stopped) return;
      this.looking = true;
      this.wokenMeanwhile = false;
      const againMs = await this.inspector.inspect();
      this.looking = false;
      this.endedAt = performance.now();
      this.lookBy(this.endedAt + againMs);
      if (this.wokenMeanwhile) this.wake();
    }));
  }

  /** Runs work that a look must not see half done. */
  between<Result>(work: () => Promise<Result> | Result): Promise<Result> {
    const done = this.last.then(work);
    this.last = done.catch(() => {});
    return done;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    await this.last;
  }

  private lookBy(at: number): void {
    if (this.stopped || at >= this.dueAt) return;
    this.dueAt = at;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.now(), Math.max(0, at - performance.now()));
  }
}
