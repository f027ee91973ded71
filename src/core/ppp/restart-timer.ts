/** RFC 1661 §4.6 suggests 3 s and 10 requests for a modem. A lossy WAN needs more tries, and sooner. */
export const MAX_CONFIGURE = 20;
export const MAX_TERMINATE = 2;
const SHORTEST_MS = 200;
const LONGEST_MS = 3000;
const TIMEOUTS_PER_DOUBLING = 5;

/** The Restart timer and its counter. */
export class RestartTimer {
  deadline = Infinity;
  /** Since the counter was last set. */
  timeouts = 0;
  private remaining = 0;

  constructor(private readonly roundTripMs: () => number) {}

  setCounter(transmissions: number): void {
    this.remaining = transmissions;
    this.timeouts = 0;
  }

  /** Counts one transmission and waits for its answer. */
  start(now: number): void {
    const first = Math.max(SHORTEST_MS, 1.5 * this.roundTripMs());
    const backedOff = first * 2 ** Math.floor(this.timeouts / TIMEOUTS_PER_DOUBLING);
    this.deadline = now + Math.max(first, Math.min(backedOff, LONGEST_MS));
    this.remaining--;
  }

  stop(): void {
    this.deadline = Infinity;
  }

  expire(): "TO+" | "TO-" {
    this.stop();
    this.timeouts++;
    return this.remaining > 0 ? "TO+" : "TO-";
  }
}
