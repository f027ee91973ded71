import type { RandomBytes } from "../packet/random.js";
import { jitter } from "./jitter.js";

const FIRST_DELAY_MS = 125;
const MAX_DELAY_MS = 8000;
const JITTER = 0.5;
/** A connection that ends sooner counts as a failure, so that two ends which cannot agree do not spin. */
const STABLE_MS = 5000;
const COURTESY_MS = 1000;
/** Most outages are short, so for this long an SCCRQ leaves about once a second. */
const EAGER_MS = 30_000;
/** Time for an SCCRQ and one repeat of it, or for two. */
const EAGER_PATIENCE_MS = 1600;
const PATIENCE_MS = 5600;

/** When to dial next, and how long to wait for an answer. */
export class RedialTimer {
  deadline = Infinity;
  private delayMs = FIRST_DELAY_MS;
  private connectedAt = Infinity;
  private eagerUntil = -Infinity;
  private mayWait = true;

  constructor(private readonly random: RandomBytes) {}

  /** Forgets earlier failures. */
  reset(now: number): void {
    this.delayMs = FIRST_DELAY_MS;
    this.eagerUntil = now + EAGER_MS;
  }

  patienceMs(now: number): number {
    return now < this.eagerUntil ? EAGER_PATIENCE_MS : PATIENCE_MS;
  }

  /** A peer that `answered` and still failed is always backed off from. */
  start(answered: boolean, now: number): void {
    if (now - this.connectedAt >= STABLE_MS) this.reset(now);
    const eager = !answered && now < this.eagerUntil;
    this.deadline = now + jitter(eager ? FIRST_DELAY_MS : this.delayMs, JITTER, this.random);
    if (!eager) this.delayMs = Math.min(2 * this.delayMs, MAX_DELAY_MS);
    this.connectedAt = Infinity;
    this.mayWait = true;
  }

  cancel(): void {
    this.deadline = Infinity;
  }

  connected(now: number): void {
    this.connectedAt = now;
    this.cancel();
  }

  /** Lets the peer's own attempt finish first. False if it has had its turn, for it may be only a replay. */
  waitOnce(now: number): boolean {
    if (!this.mayWait) return false;
    this.mayWait = false;
    this.deadline = now + COURTESY_MS;
    return true;
  }
}
