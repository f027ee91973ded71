/** The process's signals, held until they can be acted on. */
export class Signals {
  /** The first SIGTERM or SIGINT. More of them change nothing: a terminal and npm each pass on the same Ctrl-C. */
  readonly stop: Promise<NodeJS.Signals>;
  private reloadWanted = false;
  private wake = (): void => {};

  constructor() {
    this.stop = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
    process.on("SIGHUP", () => {
      this.reloadWanted = true;
      this.wake();
    });
  }

  /** Waits until a SIGHUP has come that has not been taken. */
  async untilReload(): Promise<void> {
    if (!this.reloadWanted) await new Promise<void>((resolve) => (this.wake = resolve));
  }

  /** Any number that have come count as one. */
  takeReload(): void {
    this.reloadWanted = false;
  }
}
