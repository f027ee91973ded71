import type { Stretch } from "./readings.js";

const NOISE_FRAMES = 400;
const MAX_NOISE = 0.3;
/** From the second surprise on, the delay may wander by 20 ms, 60 ms, and at most 80. They are forgotten one by one. */
const WANDER = { stepMs: 20, mostSurprises: 3.32, forgetMs: 30_000 };
/** A delay that has kept to its floor for so long has stopped wandering. */
const STEADY_MS = 4000;
/** Where the excuses proved wrong, so many surprises pass before the next is made. */
const PENALTY = 6;

/** What a path does even when it is not full, and must not be blamed on the load. */
export class PathHabits {
  /** The share of frames lost while no queue stands. */
  noise = 0;
  private noiseFrames = 0;
  private surprises = 0;
  private steadyMs = 0;

  /** How far the delay strays for longer than jitter does, as on a radio link. */
  get wanderMs(): number {
    return WANDER.stepMs * Math.max(0, 2 ** (this.surprises - 1) - 1);
  }

  /** Takes the time between two readings, of which the second showed no queue. */
  calm(step: Stretch, atFloor: boolean, lossIsNoise: boolean): void {
    this.surprises -= Math.sign(this.surprises) * Math.min(Math.abs(this.surprises), step.ms / WANDER.forgetMs);
    this.steadyMs = atFloor ? this.steadyMs + step.ms : 0;
    if (this.steadyMs >= STEADY_MS) this.surprises = Math.min(this.surprises, 0);
    if (!lossIsNoise) return;
    const lost = step.last.lost - step.first.lost;
    this.noiseFrames = Math.min(this.noiseFrames + step.sent, Math.max(NOISE_FRAMES, step.sent));
    const noise = this.noise + (lost - this.noise * step.sent) / Math.max(1, this.noiseFrames);
    this.noise = Math.min(Math.max(0, noise), MAX_NOISE);
  }

  /**
   * A short queue seems to stand while the limit is well below the rate. Once, that is a path that has slowed. Again
   * and again it is the path's own delay, and a cut for each would starve the link. Returns true for the latter.
   */
  excuses(): boolean {
    const before = this.surprises;
    const outgrewExcuses = before > WANDER.mostSurprises - 0.1;
    this.steadyMs = 0;
    this.surprises = outgrewExcuses ? -PENALTY : Math.min(before + 1, WANDER.mostSurprises);
    return before > 0.9 && !outgrewExcuses;
  }

  /** Sending less has shown how much of the loss is not of our making. */
  setNoise(noise: number): void {
    this.noise = Math.min(noise, MAX_NOISE);
    this.noiseFrames = NOISE_FRAMES / 4;
  }

  /** The rate of a path that was full throughout. Frames that noise destroyed took their share of it too. */
  capacityIn(stretch: Stretch): number {
    return stretch.deliveredBytesPerMs / (1 - Math.min(this.noise, stretch.loss));
  }
}
