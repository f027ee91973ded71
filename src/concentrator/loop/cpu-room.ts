import type { CoderRoom } from "../../core/compression/dense/versions.js";

/** A few reads of the TUN device, and short beside the delay that a call can bear. */
const WINDOW_MS = 15;
/** The shares of its time in which the loop is at work: past the first it codes less, and past the second not at all. */
const BUSY = 0.7;
const BEHIND = 0.9;
/** Below this there is room for much more coding. */
const AT_EASE = 0.55;
/** From none to all takes this long, and a quarter of it when at ease. */
const RECOVERY_MS = 2000;

export interface LoopClock {
  now(): number;
  /** All the time that the loop has spent waiting. */
  idleMs(): number;
}

const REAL_CLOCK: LoopClock = { now: () => performance.now(), idleMs: () => performance.nodeTiming.idleTime };

/** Coding voice is the only work that the packet loop can leave undone at no cost to a call, so it goes first. */
export class CpuRoom implements CoderRoom {
  private present = 1;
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
    return this.present;
  }

  private review(now: number): void {
    const idleMs = this.clock.idleMs();
    const elapsedMs = now - this.reviewedAt;
    const load = 1 - (idleMs - this.idleThen) / elapsedMs;
    this.reviewedAt = now;
    this.idleThen = idleMs;
    // One busy window may be a pause of the machine, which less coding would not have shortened.
    if (load > BEHIND) this.present = this.wasBusy ? 0 : this.present * 0.75;
    else if (load > BUSY) this.present *= this.wasBusy ? 0.75 : 1;
    else this.present = Math.min(1, this.present + ((load < AT_EASE ? 4 : 1) * elapsedMs) / RECOVERY_MS);
    this.wasBusy = load > BUSY;
  }
}
