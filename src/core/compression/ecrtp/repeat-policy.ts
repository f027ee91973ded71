import type { PathState } from "../scheme.js";

/** Enough for a clean link that now and then loses a frame or swaps two. */
const MIN_REPEAT = 2;
const MAX_REPEAT_FOR_LOSS = 6;
const MAX_AUTO_REPEAT = 10;
/** The accepted chance that all N+1 copies of an update are lost. */
const RISK = 1e-4;
const REVIEW_MS = 1000;
/** Refreshes that keep coming within this time show bursts or reordering, which the loss rate does not. */
const TROUBLE_MS = 10_000;
const CALM_MS = 30_000;

/** Chooses N (RFC 3545 §2.3) from the measured loss, and from how often the peer still needs a refresh. */
export class RepeatPolicy {
  setting: "auto" | number = "auto";
  private automatic = MIN_REPEAT;
  private boost = 0;
  private reviewedAt = -Infinity;
  private refreshed = false;
  private troubledAt = -Infinity;
  private boostChangedAt = -Infinity;

  constructor(private readonly path: PathState) {}

  get repeat(): number {
    return this.setting === "auto" ? this.automatic : this.setting;
  }

  noteRefresh(): void {
    this.refreshed = true;
  }

  review(now: number): void {
    if (now - this.reviewedAt >= REVIEW_MS) {
      this.reviewedAt = now;
      this.adjustBoost(now);
    }
    const { loss } = this.path;
    const forLoss = loss > 0 ? Math.ceil(Math.log(RISK) / Math.log(Math.min(loss, 0.5))) - 1 : 0;
    this.automatic = Math.min(
      MAX_AUTO_REPEAT,
      Math.min(MAX_REPEAT_FOR_LOSS, Math.max(MIN_REPEAT, forLoss)) + this.boost,
    );
  }

  private adjustBoost(now: number): void {
    if (this.refreshed) {
      if (now - this.troubledAt < TROUBLE_MS) this.boost = Math.min(this.boost + 1, MAX_AUTO_REPEAT - MIN_REPEAT);
      this.troubledAt = this.boostChangedAt = now;
      this.refreshed = false;
    } else if (this.boost > 0) {
      const steps = Math.floor((now - this.boostChangedAt) / CALM_MS);
      this.boost = Math.max(0, this.boost - steps);
      this.boostChangedAt += steps * CALM_MS;
    }
  }
}
