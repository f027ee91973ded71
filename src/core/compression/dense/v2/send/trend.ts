import { RATE_UNIT } from "../wire/motion.js";
import { widthOf } from "../wire/numbers.js";

/** Older observations count half each time that so many steps have passed. */
const MEMORY = 2048;
const NOISE_MEMORY = 16;
/** A change of this many times the noise is a jump, which says nothing of the rate. */
const JUMP = 16;
const JUMPS_TO_RESTART = 3;
/** A residual sums the noise of many steps, so it may be this much wider than one step's before it is to blame. */
const SLACK_BITS = 2;

/** The mean rate and the noise of a field that does not rise evenly. */
export class Trend {
  private sum = 0;
  private steps = 0;
  private noise = 0;
  private observations = 0;
  private jumps = 0;

  /** In 256ths. It is zero for a field that only wanders. */
  get rate(): number {
    const mean = this.sum / Math.max(1, this.steps);
    return Math.abs(mean) * Math.sqrt(this.steps) < 3 * this.noise ? 0 : Math.round(mean * RATE_UNIT);
  }

  /** The width of a residual that a new reference would not make narrower. */
  get naturalWidth(): number {
    return this.noise < 0.05 ? 0 : widthOf(Math.ceil(this.noise)) + SLACK_BITS;
  }

  observe(change: number, steps: number): void {
    const error = this.steps === 0 ? 0 : Math.abs(change - (steps * this.sum) / this.steps);
    if (this.observations >= NOISE_MEMORY / 2 && error > JUMP * (this.noise + 1)) {
      if (++this.jumps < JUMPS_TO_RESTART) return;
      this.sum = this.steps = this.noise = this.observations = 0;
    } else if (this.observations > 0) {
      this.noise += (error - this.noise) / Math.min(this.observations, NOISE_MEMORY);
    }
    this.jumps = 0;
    this.observations = Math.min(this.observations + 1, NOISE_MEMORY);
    this.sum += change;
    this.steps += steps;
    if (this.steps < MEMORY) return;
    this.sum /= 2;
    this.steps /= 2;
  }
}
