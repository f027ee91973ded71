import { type Reading, Stretch } from "./readings.js";

/** How much of the path's time is held back here. */
export const TRIAL_HOLD_MS = 40;
const MIN_TRIAL_MS = 400;
/** Readings after the trial, in which the symptom must come back. */
const READINGS_AFTER = 3;
/** Fewer losses than this could stay away by chance. */
const TELLING_LOSSES = 8;

/** "queue" and "loss" name the symptom that proved to be of our own making. */
export type TrialVerdict = "queue" | "loss" | "not ours";

/**
 * Tells whether a steady delay or loss is of our own making, by sending a little less for a moment. If so, it eases,
 * and then comes back. What is held back is sent afterwards, so a trial on a path that is not full loses nothing.
 */
export class Trial {
  readonly endsAt: number;
  private readonly during: Reading[] = [];
  /** The readings since it ended, as they came. */
  readonly after: Reading[] = [];
  /** How far the floor has sunk since the start. */
  private sunkMs = 0;
  private highestAfterMs = -Infinity;

  constructor(
    readonly before: Stretch,
    private readonly startedAt: number,
  ) {
    this.endsAt = startedAt + Math.max(MIN_TRIAL_MS, Math.min(1000, (3 * before.ms) / (before.length - 1)));
  }

  /** Null until there is a verdict. */
  judge(reading: Reading, jitterMs: number): TrialVerdict | null {
    const queueMs = reading.queueMs - this.sunkMs;
    this.sunkMs -= Math.min(0, reading.queueMs);
    if (reading.sentAt < this.startedAt) return null;
    if (reading.sentAt < this.endsAt) this.during.push({ ...reading, queueMs });
    else {
      this.after.push(reading);
      this.highestAfterMs = Math.max(this.highestAfterMs, queueMs);
    }
    if (this.after.length < READINGS_AFTER) return null;
    if (this.during.length === 0) return "not ours";
    return this.queueEased(jitterMs) ? "queue" : this.lossEased() ? "loss" : "not ours";
  }

  private queueEased(jitterMs: number): boolean {
    const queues = (readings: readonly Reading[]): number[] => readings.map(({ queueMs }) => queueMs);
    const outsideMs = Math.min(...queues(this.before.readings.slice(-2)), this.highestAfterMs);
    return outsideMs - Math.min(...queues(this.during)) > 0.4 * TRIAL_HOLD_MS + jitterMs / 2;
  }

  private lossEased(): boolean {
    const during = new Stretch(this.during);
    const expected = Math.min(this.before.loss, new Stretch(this.after).loss) * during.sent;
    return expected >= TELLING_LOSSES && during.lost <= expected / 8;
  }
}
