import type { PathAddress } from "../path-address.js";
import { MAX_HELD_MS } from "../wire/messages.js";

/** Two seconds of the quickest probing, at three addresses. */
const MAX_UNANSWERED = 128;
/** A queue stands only if it delays all of so many probes. */
const RECENT_SAMPLES = 8;

interface Question {
  readonly nonce: number;
  readonly to: PathAddress;
  readonly sentAt: number;
}

/** One path's nonces. An echo times the round trip, and proves that the peer is where the nonce was sent. */
export class RoundTrip {
  smoothedMs: number | null = null;
  /** The least of the recent samples, and the least of all. */
  standingMs = Infinity;
  bestMs = Infinity;
  private readonly unanswered: Question[] = [];
  private readonly recent: number[] = [];
  private theirs = { nonce: 0, at: -Infinity };

  asked(nonce: number, to: PathAddress, now: number): void {
    if (this.unanswered.push({ nonce, to, sentAt: now }) > MAX_UNANSWERED) this.unanswered.shift();
  }

  /** Where the echoed nonce went, unless it is not ours or has been echoed before. */
  answered(echo: number, heldMs: number, arrivedAt: number): PathAddress | null {
    const index = this.unanswered.findIndex(({ nonce }) => nonce === echo);
    if (echo === 0 || index < 0) return null;
    const { to, sentAt } = this.unanswered.splice(0, index + 1)[index]!;
    const sample = Math.max(0, arrivedAt - sentAt - heldMs);
    if (this.recent.push(sample) > RECENT_SAMPLES) this.recent.shift();
    this.standingMs = Math.min(...this.recent);
    this.bestMs = Math.min(this.bestMs, sample);
    this.smoothedMs = this.smoothedMs === null ? sample : this.smoothedMs + (sample - this.smoothedMs) / 4;
    return to;
  }

  noteNonce(nonce: number, arrivedAt: number): void {
    this.theirs = { nonce, at: arrivedAt };
  }

  echo(now: number): { echo: number; heldMs: number } {
    const heldMs = Math.max(0, now - this.theirs.at);
    return heldMs > MAX_HELD_MS ? { echo: 0, heldMs: 0 } : { echo: this.theirs.nonce, heldMs };
  }
}
