import type { Load, Throttle } from "../throttle.js";
import type { PathGauge } from "./path-gauge.js";
import { PathHabits } from "./path-habits.js";
import { Rate, START_GAIN } from "./rate.js";
import { DEEP_MS, HEAVY_LOSS, type Reading, Stretch } from "./readings.js";
import { canHoldBack, type Finding, Trials } from "./trials.js";

/** With the path's jitter on top, a queue of this length stands. */
const STANDING_MS = 5;
/** A queue that is longer by this much is more than a gentle climb would cause. */
const NOTABLE_MS = 20;
const HISTORY = 48;
/** Readings that are further apart than this do not show what lay between them. */
const MAX_READING_GAP_MS = 2500;
/** A delay that stays level for so long, with no loss to it, is the path's own. */
const LEVEL_MS = 3000;
const MAX_DRAIN_MS = 1500;
const CALM_MS = 1000;
/** A limit that has been of no use for so long is lifted. */
const UNUSED_MS = 30_000;

/** Turns readings into a limit: it cuts to what a full path delivers, and then climbs until the path is full again. */
export class RateFinder {
  congested = false;
  private rate = Rate.NONE;
  private readonly habits = new PathHabits();
  private history: Reading[] = [];
  /** How many of the newest readings show a standing queue. */
  private standing = 0;
  /** Whether this path drops frames before it delays them. */
  private policed = false;
  /** Cuts since the path was last calm, with the rate and the queue before the first of them. */
  private cuts: { count: number; rate: Rate; queueMs: number; forLoss: boolean } | null = null;
  /** Frames that left before then do not show the effect of the last cut. */
  private settledAt = -Infinity;
  private troubledAt = -Infinity;
  private usedAt = 0;
  private readonly trials: Trials;

  constructor(
    private readonly gauge: PathGauge,
    private readonly throttle: Throttle,
  ) {
    this.trials = new Trials(throttle);
  }

  /** The best guess at the path's rate, or Infinity. */
  get bytesPerMs(): number {
    return this.rate.bytesPerMs;
  }

  get queueMs(): number {
    return Math.max(0, this.history.at(-1)?.queueMs ?? 0);
  }

  /** Whether something is afoot that needs frequent readings. */
  get alert(): boolean {
    return this.congested || this.onTrial || (this.standing > 0 && this.queueMs > this.standingMs + NOTABLE_MS);
  }

  get onTrial(): boolean {
    return this.trials.running;
  }

  get deadline(): number {
    if (this.onTrial) return this.trials.deadline;
    if (this.congested) return this.troubledAt + MAX_READING_GAP_MS + CALM_MS + MAX_DRAIN_MS;
    return this.rate === Rate.NONE ? Infinity : this.usedAt + UNUSED_MS;
  }

  /** Without readings the limit stays where it is, for as long as packets wait for it. */
  tick(waiting: boolean, now: number): void {
    if (now < this.deadline) return;
    if (this.onTrial) this.trials.tick(now);
    else if (this.congested) this.congested = false;
    else if (waiting) this.usedAt = now;
    else this.setRate(Rate.NONE, now);
  }

  take(reading: Reading, load: Load, now: number): void {
    const previous = this.history.at(-1) ?? reading;
    if (reading.arrivedAt - previous.arrivedAt > MAX_READING_GAP_MS) [this.history, this.standing] = [[], 0];
    this.history = [...this.history.slice(1 - HISTORY), reading];
    if (load.atLimit || this.congested) this.usedAt = now;
    if (this.onTrial) {
      const finding = this.trials.take(reading, this.gauge.jitterMs, now);
      if (finding !== null) this.conclude(finding, load, now);
      return;
    }
    if (reading.sentAt < this.settledAt) return this.forgetReadings();

    const stands = reading.queueMs > this.standingMs;
    this.standing = stands ? Math.min(this.standing + 1, this.history.length) : 0;
    if (stands) this.judgeQueue(new Stretch(this.history.slice(-this.standing)), load, now);
    else this.judgeCalm(new Stretch([previous, reading]), load, now);
  }

  /** A smaller change of the delay is no change. */
  private get steadyMs(): number {
    return STANDING_MS + this.gauge.jitterMs;
  }

  private get standingMs(): number {
    return this.steadyMs + this.habits.wanderMs;
  }

  private judgeQueue(run: Stretch, load: Load, now: number): void {
    if (this.congested) this.troubledAt = now;
    const notable = run.last.queueMs > this.standingMs + NOTABLE_MS;
    if (run.length < (notable || !load.atLimit ? 3 : 2)) return;
    const recent = run.tail(500, 3);
    const lossIsNoise = run.lossLeftGaps || run.lost <= 2 * this.habits.noise * run.sent;
    const level = lossIsNoise && Math.abs(run.tail(LEVEL_MS).riseMs) < this.steadyMs;

    if (this.isExcused(run)) this.standing = 0;
    else if (this.overflows(run, load)) this.cut(this.habits.capacityIn(recent), true, load, now);
    else if (load.atLimit) this.easeOff(run, level, load, now);
    else if (notable && recent.riseMs > -this.standingMs && this.mayTry(load, now)) this.trials.start(recent, now);
    else if (level && run.ms >= LEVEL_MS) this.acceptDelay(run, now);
  }

  private isExcused(run: Stretch): boolean {
    const isNew =
      run.length <= 3 && run.last.queueMs < DEEP_MS + this.habits.wanderMs && !run.losesMoreThan(this.habits.noise);
    return isNew && this.rate.isCautious && !this.congested && this.habits.excuses();
  }

  /** A queue that keeps growing, or that has stopped because frames are dropped. */
  private overflows(run: Stretch, load: Load): boolean {
    if (run.length < 3) return false;
    const recent = run.tail(500, 3);
    const deep = run.last.queueMs > this.standingMs + (load.atLimit ? NOTABLE_MS : DEEP_MS);
    if (deep && recent.keepsRising(this.standingMs)) return true;
    const draining = recent.riseMs < -this.standingMs - NOTABLE_MS;
    const notable = run.last.queueMs > this.standingMs + NOTABLE_MS || run.loss > this.habits.noise + HEAVY_LOSS;
    return notable && !draining && run.losesMoreThan(this.habits.noise) && !run.lossLeftGaps;
  }

  /** The climb has passed the path's rate, unless the last cut made no difference. */
  private easeOff(run: Stretch, level: boolean, load: Load, now: number): void {
    const { cuts } = this;
    // With little to hold back, a cut cannot empty the queue, and only time tells.
    if (cuts !== null && (canHoldBack(load) ? run.length < 5 : run.ms < LEVEL_MS)) return;
    if (cuts !== null && level && Math.abs(run.last.queueMs - cuts.queueMs) < this.steadyMs + cuts.queueMs / 4) {
      return this.acceptDelay(run, now);
    }
    const capacity = this.habits.capacityIn(new Stretch(this.history).tail(600));
    this.cut(Math.min(Math.max(capacity, START_GAIN * this.rate.limit), this.bytesPerMs), false, load, now);
  }

  private judgeCalm(step: Stretch, load: Load, now: number): void {
    const recent = new Stretch(this.history).tail(600, 3);
    const suspectLoss = this.policed || this.cuts?.forLoss || recent.loss >= this.habits.noise + HEAVY_LOSS;
    if (suspectLoss && load.atLimit && recent.losesMoreThan(this.habits.noise)) return this.heedLoss(recent, load, now);
    if (recent.length >= 5) this.cuts = null;
    if (now >= this.troubledAt + CALM_MS) this.congested = false;
    this.habits.calm(step, step.last.queueMs <= this.steadyMs, !this.policed);
    if (this.rate !== Rate.NONE) this.believeDelivery(recent, load, now);

    if (load.atLimit) this.climb(step, now);
    else if (recent.length >= 3 && recent.loss >= HEAVY_LOSS && this.mayTry(load, now)) this.trials.start(recent, now);
  }

  /** Loss without delay. A policer relents when it is offered less, and noise does not. */
  private heedLoss(recent: Stretch, load: Load, now: number): void {
    if (recent.length < 4) return;
    if (this.cuts?.forLoss && this.cuts.count >= 2) {
      this.habits.setNoise(recent.loss);
      this.policed = false;
      return this.undoCuts(now);
    }
    this.cut(this.habits.capacityIn(recent), this.policed && recent.loss >= HEAVY_LOSS, load, now);
    this.cuts!.forLoss = true;
  }

  /** A long path answers late, so it is climbed more slowly. A sinking floor shows an older queue still draining. */
  private climb(step: Stretch, now: number): void {
    if (step.last.queueMs < -STANDING_MS / 2) return;
    const slowness = Math.max(1, Math.sqrt((now - step.last.sentAt) / 200));
    this.setRate(this.rate.climbed(Math.min(step.ms, 400) / slowness), now);
  }

  /** Calls are never held back, so they can show that the path has become faster before the climb does. */
  private believeDelivery(recent: Stretch, load: Load, now: number): void {
    const carried = Math.min(recent.deliveredBytesPerMs, load.urgentBytesPerMs);
    const wasCalm = recent.length >= 3 && recent.readings.every(({ queueMs }) => queueMs <= this.standingMs);
    if (wasCalm && START_GAIN * carried > this.bytesPerMs) this.setRate(Rate.of(carried), now);
  }

  private cut(capacity: number, overflowing: boolean, load: Load, now: number): void {
    const { queueMs } = this;
    const rate = Rate.of(capacity);
    const found = rate.bytesPerMs;
    this.cuts ??= { count: 0, rate: this.rate, queueMs, forLoss: false };
    this.cuts.count++;
    this.setRate(rate, now);
    this.throttle.holdBack(queueMs * found);
    this.settledAt = now + Math.min(MAX_DRAIN_MS, queueMs / Math.max(0.01, START_GAIN - load.urgentBytesPerMs / found));
    this.congested ||= overflowing;
    this.troubledAt = this.usedAt = now;
    this.forgetReadings();
  }

  /** The delay is not of our making, so the cuts that it caused are undone. */
  private acceptDelay(run: Stretch, now: number): void {
    this.gauge.raiseFloors(run.last.queueMs);
    this.undoCuts(now);
  }

  private undoCuts(now: number): void {
    if (this.cuts !== null) this.setRate(this.cuts.rate, now);
    this.cuts = null;
    this.congested = false;
    this.forgetReadings();
  }

  private mayTry(load: Load, now: number): boolean {
    return this.rate === Rate.NONE && this.trials.mayStart(load, now);
  }

  private conclude({ verdict, before, after }: Finding, load: Load, now: number): void {
    this.standing = 0;
    if (verdict !== "not ours") {
      if (before.loss >= HEAVY_LOSS) this.habits.setNoise(0);
      this.policed = verdict === "loss";
      this.cut(this.habits.capacityIn(this.policed ? before : after), true, load, now);
    } else if (Math.abs(after.last.queueMs - before.last.queueMs) < this.standingMs) this.acceptDelay(after, now);
  }

  private setRate(rate: Rate, now: number): void {
    this.rate = rate;
    this.throttle.setRate(rate.limit, now);
    if (rate !== Rate.NONE) return;
    this.congested = this.policed = false;
    this.cuts = null;
  }

  /** The newest stays, for the status and for the next step's totals. */
  private forgetReadings(): void {
    this.history = this.history.slice(-1);
    this.standing = 0;
  }
}
