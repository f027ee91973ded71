import { ArrivalRate } from "./arrival-rate.js";
import { type Stall, type StallWatch, stallWatch } from "./stall-watch.js";

/** libuv reads this many from a socket in a turn, so fewer mean that it is empty. */
const READS_PER_TURN = 32;
const MOST_HELD = 8192;

/** Gives the datagrams of a node:dgram socket their waits. After a stall it holds them until it has seen them all. */
export class UnstampedInbox<Sender> {
  private readonly rate = new ArrivalRate();
  private held: { bytes: Buffer; sender: Sender }[] | undefined = undefined;
  private dealtWith: Stall | undefined = undefined;
  private dealtWithAt = -Infinity;
  private closed = false;

  constructor(
    private readonly take: (bytes: Buffer, sender: Sender, waitedMs: number) => void,
    private readonly stalls: StallWatch = stallWatch(),
  ) {}

  readonly receive = (bytes: Buffer, sender: Sender): void => {
    const now = performance.now();
    const stall = this.stalls.justEnded(now);
    if (this.held === undefined && stall !== undefined && stall !== this.dealtWith) this.hold(stall);
    if (this.held !== undefined) return void this.held.push({ bytes, sender });
    this.rate.note(1, now);
    this.take(bytes, sender, 0);
  };

  close(): void {
    this.closed = true;
  }

  private hold(stall: Stall): void {
    const held: typeof this.held = (this.held = []);
    this.dealtWith = stall;
    const releaseIfEmptied = (before: number): void => {
      if (this.closed) return;
      if (held.length - before >= READS_PER_TURN && held.length < MOST_HELD)
        return void setImmediate(releaseIfEmptied, held.length);
      this.held = undefined;
      const from = Math.max(stall.from, this.dealtWithAt);
      this.dealtWithAt = performance.now();
      const waits = this.rate.waitsOf(new Array<boolean>(held.length).fill(true), from, this.dealtWithAt);
      held.forEach(({ bytes, sender }, index) => this.take(bytes, sender, waits[index]!));
    };
    setImmediate(releaseIfEmptied, 0);
  }
}
