/** These say nothing of the next frame. */
const PASSING = ["ENOBUFS", "EAGAIN", "ENOMEM", "EMSGSIZE"];
const REFUSALS_IN_A_ROW = 2;

/** Notices that the kernel refuses all of a tunnel's frames, seconds before the peer's silence would tell. */
export class RefusalWatch {
  private inARow = 0;
  private refusedSinceOffer = false;
  private looking = false;

  /** `changed` is told why, or undefined when frames leave again. */
  constructor(private readonly changed: (reason: string | undefined) => void) {}

  refused(code: string, peer: string | undefined): void {
    if (PASSING.includes(code)) return;
    this.refusedSinceOffer = true;
    if (++this.inARow === REFUSALS_IN_A_ROW) this.changed(`this host refuses to send to ${peer} (${code})`);
  }

  /** Call it for each frame. Sends are put off until the turn ends, so the outcome is looked at after that. */
  offered(): void {
    if (this.inARow === 0 || this.looking) return;
    this.looking = true;
    this.refusedSinceOffer = false;
    setImmediate(() => {
      this.looking = false;
      if (this.refusedSinceOffer) return;
      if (this.inARow >= REFUSALS_IN_A_ROW) this.changed(undefined);
      this.inARow = 0;
    });
  }
}
