import type { Load, Throttle } from "../throttle.js";
import { MIN_BYTES_PER_MS } from "./rate.js";
import { DEEP_MS, HEAVY_LOSS, type Reading, Stretch } from "./readings.js";
import { Trial, TRIAL_HOLD_MS, type TrialVerdict } from "./trial.js";

const PAUSE_MS = { first: 1000, last: 16_000 };
/** A trial whose readings have not come by then is given up. */
const PATIENCE_MS = 5000;
const LEAST_BULK_SHARE = 0.15;

export interface Finding {
  verdict: TrialVerdict;
  before: Stretch;
  after: Stretch;
}

/** Whether holding bulk back would make a difference that can be measured. */
export function canHoldBack(load: Load): boolean {
  return load.bulkShare >= LEAST_BULK_SHARE;
}

/** Runs trials on a path that has no limit, less and less often while they find nothing. */
export class Trials {
  private trial: Trial | null = null;
  private isRepeat = false;
  private nextAt = -Infinity;
  private pauseMs = PAUSE_MS.first;

  constructor(private readonly throttle: Throttle) {}

  get running(): boolean {
    return this.trial !== null;
  }

  get deadline(): number {
    return this.trial === null ? Infinity : this.trial.endsAt + (this.throttle.limited ? 0 : PATIENCE_MS);
  }

  mayStart(load: Load, now: number): boolean {
    return now >= this.nextAt && canHoldBack(load);
  }

  start(before: Stretch, now: number): void {
    const bytesPerMs = Math.max(MIN_BYTES_PER_MS, before.deliveredBytesPerMs);
    this.trial = new Trial(before, now);
    this.isRepeat = false;
    this.throttle.setRate(bytesPerMs, now);
    this.throttle.holdBack(TRIAL_HOLD_MS * bytesPerMs);
  }

  tick(now: number): void {
    if (this.throttle.limited) this.throttle.setRate(Infinity, now);
    else this.trial = null;
  }

  /** Null while the trial goes on. */
  take(reading: Reading, jitterMs: number, now: number): Finding | null {
    const trial = this.trial!;
    const verdict = trial.judge(reading, jitterMs);
    if (verdict === null) return null;
    const [before, after] = [trial.before, new Stretch(trial.after)];
    this.trial = null;
    this.throttle.setRate(Infinity, now);
    // A wandering delay, or loss in bursts, may ease once by chance. A deep queue needs no more proof.
    const isPlain = verdict === "queue" && (before.last.queueMs >= DEEP_MS || before.loss >= 2 * HEAVY_LOSS);
    if (verdict !== "not ours" && !isPlain && !this.isRepeat) {
      this.start(after, now);
      this.isRepeat = true;
      return null;
    }
    this.nextAt = now + this.pauseMs;
    this.pauseMs = verdict === "not ours" ? Math.min(2 * this.pauseMs, PAUSE_MS.last) : PAUSE_MS.first;
    return { verdict, before, after };
  }
}
