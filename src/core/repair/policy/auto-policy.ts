import { WINDOW_MS } from "../code/encoding-window.js";
import type { RepairReport } from "../repair-report.js";
import { autoRepairShare } from "./auto-share.js";
import { FullLinkGuard, type Spending } from "./full-link-guard.js";

/** A peer that has had so much voice and told of no loss has none. Silence does not count. */
const REPORT_LIFE_MS = 5000;
const GAP_SMOOTHING = 1 / 16;

/** Turns the peer's reports into the repair that `auto` wants for one session. */
export class AutoPolicy {
  /** The peer's latest, while it holds. */
  report: RepairReport | null = null;
  private guard: FullLinkGuard | null = null;
  private wanted = 0;
  private unreportedMs = 0;
  private lastFrameAt = -Infinity;
  private frameGapMs = 20;

  /** Repair frames for each frame of voice. */
  get share(): number {
    return this.guard === null ? 0 : Math.min(this.wanted, this.guard.limit);
  }

  get backedOff(): boolean {
    return this.guard !== null && this.guard.holding && this.guard.limit < this.wanted;
  }

  voiceFrameLeft(now: number): void {
    const gapMs = Math.min(now - this.lastFrameAt, WINDOW_MS);
    this.lastFrameAt = now;
    this.frameGapMs += GAP_SMOOTHING * (gapMs - this.frameGapMs);
    if (this.report === null || (this.unreportedMs += gapMs) < REPORT_LIFE_MS) return;
    this.report = null;
    this.wanted = 0;
  }

  receive(report: RepairReport, spending: Spending, now: number): void {
    this.report = report;
    this.unreportedMs = 0;
    this.wanted = autoRepairShare(report.loss, report.burst, 1000 / this.frameGapMs);
    (this.guard ??= new FullLinkGuard()).observe(report, spending, now);
  }
}
