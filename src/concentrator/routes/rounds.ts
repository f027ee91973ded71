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
  private stopped = false;

  constructor(private readonly inspector: Inspector) {}

  readonly wake = (): void =>
    this.lookBy(Math.max(performance.now() + SETTLE_MS, this.endedAt + this.inspector.restMs));

  /** Looks at once, or as soon as the look that is under way has ended. */
  now(): Promise<void> {
    return this.between(async () => {
      clearTimeout(this.timer);
      this.dueAt = Infinity;
      if (this.stopped) return;
      const againMs = await this.inspector.inspect();
      this.endedAt = performance.now();
      // A notice that came meanwhile has set a time that allows no rest.
      if (this.dueAt === Infinity) return this.lookBy(this.endedAt + againMs);
      this.dueAt = Infinity;
      this.wake();
    });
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
    this.timer = setTimeout(() => void this.now(), at - performance.now());
  }
}
