import type { RandomBytes } from "../packet/random.js";
import { jitter } from "./jitter.js";

const FIRST_DELAY_MS = 125;
const MAX_DELAY_MS = 8000;
const JITTER = 0.5;
/** A connection that ends sooner counts as a failure, so that two ends which cannot agree do not spin. */
const STABLE_MS = 5000;
const COURTESY_MS = 1000;

/** When to dial next. */
export class RedialTimer {
  deadline = Infinity;
  private delayMs = FIRST_DELAY_MS;
  private connectedAt = Infinity;
  private mayWait = true;

  constructor(private readonly random: RandomBytes) {}

  start(now: number): void {
    if (now - this.connectedAt >= STABLE_MS) this.delayMs = FIRST_DELAY_MS;
    this.deadline = now + jitter(this.delayMs, JITTER, this.random);
    this.delayMs = Math.min(2 * this.delayMs, MAX_DELAY_MS);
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
