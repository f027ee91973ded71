import type { PathGauge } from "./path-gauge.js";
import { type Reading, Stretch } from "./readings.js";
import type { Load, Throttle } from "./throttle.js";
import { Trial, TRIAL_HOLD_MS, type TrialVerdict } from "./trial.js";

/** With the path's jitter on top, a queue of this length stands. */
const STANDING_MS = 5;
/** A queue that is longer by this much is more than a gentle climb would cause. */
const NOTABLE_MS = 20;
/** And this one, if it grows, is more than a radio link's delay wanders. */
const DEEP_MS = 100;
const HISTORY = 48;
/** Readings that are further apart than this do not show what lay between them. */
const MAX_READING_GAP_MS = 2500;
/** A delay that stays level for so long, with no loss to it, is the path's own. */
const LEVEL_MS = 3000;
const MAX_DRAIN_MS = 1500;
const CALM_MS = 1000;
/** Loss without delay is worth a trial from here up. It may be a policer, or a queue that stood before we measured. */
const HEAVY_LOSS = 0.15;
const NOISE_FRAMES = 400;
const MAX_NOISE = 0.3;
const TRIAL_PAUSE_MS = { first: 1000, last: 16_000 };
/** The least share of the traffic that can be held back in a trial. */
const TRIAL_SHARE = 0.15;
/** The limit starts at this share of the rate found, and is back at that rate after so many seconds of use. */
const CLIMB = { from: 0.9, seconds: 6, beyond: 0.008 };
/** The limit is lifted once it has climbed to this many times the rate found, or has been of no use for so long. */
const LIFT = { gain: 4, unusedMs: 30_000 };
/** 16 kbit/s. */
const MIN_BYTES_PER_MS = 2;

interface Rate {
  /** What the path delivered when it was last full. Infinity if it has not been. */
  readonly found: number;
  /** For how long the limit has since been in use, with no queue on the path. */
  readonly climbedMs: number;
}

const NO_RATE: Rate = { found: Infinity, climbedMs: 0 };

/** Turns readings into a limit: it cuts to what a full path delivers, and then climbs until the path is full again. */
export class RateFinder {
  congested = false;
  private rate = NO_RATE;
  private history: Reading[] = [];
  /** How many of the newest readings show a standing queue. */
  private standing = 0;
  /** The share of frames lost while no queue stands. */
  private noise = 0;
  private noiseFrames = 0;
  /** Whether this path drops frames before it delays them. */
  private policed = false;
  /** Cuts since the path was last calm, with the rate and the queue before the first of them. */
  private cuts: { count: number; rate: Rate; queueMs: number } | null = null;
  /** Frames that left before then do not show the effect of the last cut. */
  private settledAt = -Infinity;
  private troubledAt = -Infinity;
  private usedAt = 0;
  private trial: Trial | null = null;
  private trialAt = -Infinity;
  private trialPauseMs = TRIAL_PAUSE_MS.first;

  constructor(
    private readonly gauge: PathGauge,
    private readonly throttle: Throttle,
  ) {}

  /** The best guess at the path's rate, or Infinity. */
  get bytesPerMs(): number {
    return this.rate.found * Math.max(1, this.gain);
  }

  get queueMs(): number {
    return Math.max(0, this.history.at(-1)?.queueMs ?? 0);
  }

  /** Whether something is afoot that needs frequent readings. */
  get alert(): boolean {
    return this.congested || this.trial !== null || (this.standing > 0 && this.queueMs > this.standingMs + NOTABLE_MS);
  }

  get onTrial(): boolean {
    return this.trial !== null;
  }

  get deadline(): number {
    if (this.trial !== null) return this.throttle.limited ? this.trial.endsAt : this.trial.endsAt + LIFT.unusedMs;
    if (this.congested) return this.troubledAt + MAX_READING_GAP_MS + CALM_MS + MAX_DRAIN_MS;
    return this.rate === NO_RATE ? Infinity : this.usedAt + LIFT.unusedMs;
  }

  /** Without readings the limit stays where it is, for as long as packets wait for it. */
  tick(waiting: boolean, now: number): void {
    if (now < this.deadline) return;
    if (this.trial !== null && this.throttle.limited) this.throttle.setRate(Infinity, now);
    else if (this.trial !== null) this.trial = null;
    else if (this.congested) this.congested = false;
    else if (waiting) this.usedAt = now;
    else this.setRate(NO_RATE, now);
  }

  take(reading: Reading, load: Load, now: number): void {
    const previous = this.history.at(-1) ?? reading;
    if (reading.arrivedAt - previous.arrivedAt > MAX_READING_GAP_MS) [this.history, this.standing] = [[], 0];
    this.history = [...this.history.slice(1 - HISTORY), reading];
    const stands = reading.queueMs > this.standingMs;
    if (load.atLimit || this.congested) this.usedAt = now;
    if (this.trial !== null) return this.conclude(this.trial.judge(reading, this.gauge.jitterMs), load, now);
    if (reading.sentAt < this.settledAt) return this.forgetReadings();

    this.standing = stands ? Math.min(this.standing + 1, this.history.length) : 0;
    if (stands) this.judgeQueue(new Stretch(this.history.slice(-this.standing)), load, now);
    else this.judgeCalm(new Stretch([previous, reading]), load, now);
  }

  private get standingMs(): number {
    return STANDING_MS + this.gauge.jitterMs;
  }

  /** Slowly up to the rate found, where the queue is expected, and ever faster once that is behind. */
  private get gain(): number {
    const seconds = this.rate.climbedMs / 1000;
    const beyond = Math.max(0, seconds - CLIMB.seconds);
    return CLIMB.from + ((1 - CLIMB.from) * seconds) / CLIMB.seconds + CLIMB.beyond * beyond ** 3;
  }

  private judgeQueue(run: Stretch, load: Load, now: number): void {
    if (this.congested) this.troubledAt = now;
    const notable = run.last.queueMs > this.standingMs + NOTABLE_MS;
    if (run.length < (notable || !load.atLimit ? 3 : 2)) return;
    const recent = run.tail(500, 3);
    const level = Math.abs(run.tail(LEVEL_MS).riseMs) < this.standingMs;

    if (this.overflows(run, load)) this.cut(this.capacityIn(recent), true, load, now);
    else if (load.atLimit) this.easeOff(run, level, load, now);
    else if (notable && this.mayTry(load, now)) this.startTrial(recent, now);
    else if (level && run.ms >= LEVEL_MS) this.acceptDelay(run, now);
  }

  /** A queue that keeps growing, or that has stopped because frames are dropped. */
  private overflows(run: Stretch, load: Load): boolean {
    if (run.length < 3) return false;
    const recent = run.tail(500, 3);
    const deep = run.last.queueMs > this.standingMs + (load.atLimit ? NOTABLE_MS : DEEP_MS);
    if (deep && recent.keepsRising(this.standingMs)) return true;
    const draining = recent.riseMs < -this.standingMs - NOTABLE_MS;
    const notable = run.last.queueMs > this.standingMs + NOTABLE_MS || run.loss > this.noise + HEAVY_LOSS;
    return notable && !draining && run.losesMoreThan(this.noise) && !run.lossLeftGaps;
  }

  /** The climb has passed the path's rate, unless the last cut made no difference. */
  private easeOff(run: Stretch, level: boolean, load: Load, now: number): void {
    const { cuts } = this;
    if (cuts !== null && run.length < 5) return;
    if (cuts !== null && level && Math.abs(run.last.queueMs - cuts.queueMs) < this.standingMs + cuts.queueMs / 4) {
      return this.acceptDelay(run, now);
    }
    const limit = this.rate.found * this.gain;
    const capacity = this.capacityIn(new Stretch(this.history).tail(600));
    this.cut(Math.min(Math.max(capacity, CLIMB.from * limit), this.bytesPerMs), false, load, now);
  }

  private judgeCalm(step: Stretch, load: Load, now: number): void {
    const recent = new Stretch(this.history).tail(600, 3);
    if (this.policed && load.atLimit && recent.losesMoreThan(this.noise)) return this.obeyPolicer(recent, load, now);
    if (recent.length >= 3) this.cuts = null;
    if (now >= this.troubledAt + CALM_MS) this.congested = false;
    if (!this.policed) this.noteNoise(step);

    if (load.atLimit) this.climb(step, now);
    else if (recent.length >= 3 && recent.loss >= HEAVY_LOSS && this.mayTry(load, now)) this.startTrial(recent, now);
  }

  private obeyPolicer(recent: Stretch, load: Load, now: number): void {
    if (recent.length < 3) return;
    // A policer relents when it is offered less. Noise does not.
    if (this.cuts !== null && this.cuts.count >= 2) this.setRate(NO_RATE, now);
    else this.cut(this.capacityIn(recent), recent.loss >= HEAVY_LOSS, load, now);
  }

  private noteNoise(step: Stretch): void {
    const lost = step.last.lost - step.first.lost;
    this.noiseFrames = Math.min(this.noiseFrames + step.sent, Math.max(NOISE_FRAMES, step.sent));
    const noise = this.noise + (lost - this.noise * step.sent) / Math.max(1, this.noiseFrames);
    this.noise = Math.min(Math.max(0, noise), MAX_NOISE);
  }

  /** A long path answers late, so it is climbed more slowly. A sinking floor shows an older queue still draining. */
  private climb(step: Stretch, now: number): void {
    if (step.last.queueMs < -STANDING_MS / 2) return;
    const slowness = Math.max(1, Math.sqrt((now - step.last.sentAt) / 200));
    this.setRate({ ...this.rate, climbedMs: this.rate.climbedMs + Math.min(step.ms, 400) / slowness }, now);
    if (this.gain >= LIFT.gain) this.setRate(NO_RATE, now);
  }

  /** Frames that noise destroyed took their share of the link too. */
  private capacityIn(stretch: Stretch): number {
    return stretch.deliveredBytesPerMs / (1 - Math.min(this.noise, stretch.loss));
  }

  private cut(capacity: number, overflowing: boolean, load: Load, now: number): void {
    const { queueMs } = this;
    const found = Math.max(MIN_BYTES_PER_MS, capacity);
    this.cuts ??= { count: 0, rate: this.rate, queueMs };
    this.cuts.count++;
    this.setRate({ found, climbedMs: 0 }, now);
    this.throttle.holdBack(queueMs * found);
    this.settledAt = now + Math.min(MAX_DRAIN_MS, queueMs / Math.max(0.01, CLIMB.from - load.urgentBytesPerMs / found));
    this.congested ||= overflowing;
    this.troubledAt = this.usedAt = now;
    this.forgetReadings();
  }

  /** The delay is not of our making, so the cuts that it caused are undone. */
  private acceptDelay(run: Stretch, now: number): void {
    this.gauge.raiseFloors(run.last.queueMs);
    if (this.cuts !== null) this.setRate(this.cuts.rate, now);
    this.cuts = null;
    this.congested = false;
    this.forgetReadings();
  }

  private mayTry(load: Load, now: number): boolean {
    return this.rate === NO_RATE && now >= this.trialAt && load.bulkShare >= TRIAL_SHARE;
  }

  private startTrial(before: Stretch, now: number): void {
    const bytesPerMs = Math.max(MIN_BYTES_PER_MS, before.deliveredBytesPerMs);
    this.trial = new Trial(before, now);
    this.throttle.setRate(bytesPerMs, now);
    this.throttle.holdBack(TRIAL_HOLD_MS * bytesPerMs);
  }

  private conclude(verdict: TrialVerdict | null, load: Load, now: number): void {
    if (verdict === null) return;
    const { before } = this.trial!;
    const after = new Stretch(this.history.slice(-3));
    this.trial = null;
    if (verdict !== "not ours") {
      this.trialPauseMs = TRIAL_PAUSE_MS.first;
      if (before.loss >= HEAVY_LOSS) this.noise = this.noiseFrames = 0;
      this.policed = verdict === "loss";
      return this.cut(this.capacityIn(this.policed ? before : after), true, load, now);
    }
    this.trialAt = now + this.trialPauseMs;
    this.trialPauseMs = Math.min(2 * this.trialPauseMs, TRIAL_PAUSE_MS.last);
    this.standing = 0;
    if (Math.abs(after.last.queueMs - before.last.queueMs) < this.standingMs) this.acceptDelay(after, now);
  }

  private setRate(rate: Rate, now: number): void {
    this.rate = rate;
    this.throttle.setRate(rate.found * this.gain, now);
    if (rate !== NO_RATE) return;
    this.congested = this.policed = false;
    this.cuts = null;
  }

  /** The newest stays, for the status and for the next step's totals. */
  private forgetReadings(): void {
    this.history = this.history.slice(-1);
    this.standing = 0;
  }
}
