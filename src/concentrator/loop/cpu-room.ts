import type { CoderRoom } from "../../core/compression/dense/versions.js";

/** A few reads of the TUN device, and short beside the delay that a call can bear. */
const WINDOW_MS = 15;
/** The share of its time in which the loop should be at work. It codes less above this, and more below. */
const BUSY = 0.7;
/** At work for this share of a window, the loop has packets waiting. */
const BEHIND = 0.9;
/** A load that is a tenth off its aim for this long moves the share by a tenth. */
const SETTLING_MS = 50;
/** What is left of the lasting share each time that the loop falls behind. */
const SETBACK = 0.75;

export interface LoopClock {
  now(): number;
  /** All the time that the loop has spent waiting. */
  idleMs(): number;
}

const REAL_CLOCK: LoopClock = { now: () => performance.now(), idleMs: () => performance.nodeTiming.idleTime };

/** Coding voice is the only work that the packet loop can leave undone at no cost to a call, so it goes first. */
export class CpuRoom implements CoderRoom {
  /** What the loop can keep up. */
  private lasting = 1;
  /** While it works off a backlog, it codes nothing. Most backlogs are pauses of the machine, and soon over. */
  private catchingUp = false;
  private reviewedAt: number;
  private idleThen: number;
  private wasBusy = false;

  constructor(private readonly clock = REAL_CLOCK) {
    this.reviewedAt = clock.now();
    this.idleThen = clock.idleMs();
  }

  get share(): number {
    const now = this.clock.now();
    if (now - this.reviewedAt >= WINDOW_MS) this.review(now);
    return this.catchingUp ? 0 : this.lasting;
  }

  private review(now: number): void {
    const idleMs = this.clock.idleMs();
    const elapsedMs = now - this.reviewedAt;
    const load = 1 - (idleMs - this.idleThen) / elapsedMs;
    this.reviewedAt = now;
    this.idleThen = idleMs;
    // One busy window may be a pause of the machine, which less coding would not have shortened.
    const behind = load > BEHIND && this.wasBusy;
    if (behind && !this.catchingUp) this.lasting *= SETBACK;
    this.wasBusy = load > BUSY;
    this.catchingUp = this.wasBusy && (behind || this.catchingUp);
    this.lasting = Math.min(1, Math.max(0, this.lasting + ((BUSY - load) * elapsedMs) / SETTLING_MS));
  }
}
