import type { Hearing } from "../wire/messages.js";

/** A talking end leaves no longer gap on its current path. */
export const HEARTBEAT_MS = 40;
/** The gap that raises suspicion. It grows on a path whose jitter or loss makes such gaps usual, and shrinks again. */
const MIN_PATIENCE_MS = 70;
const MAX_PATIENCE_MS = 160;
const PATIENCE_FADE_MS_PER_MS = 0.005;
/** Where probes follow each other closely, one that is lost means nothing. */
const MIN_PROBE_WAIT_MS = 600;
/** Frames that only seem to take a path cannot keep it alive for longer than this many probes. */
const MAX_MISSED_PROBES = 3;
/** For how long, beyond this path's round trip, the peer must be heard elsewhere before the silence is a verdict. */
const WITNESSED_MS = 400;
/** The most that one witness counts, since the time before it may have been a pause of either process. */
const MAX_WITNESS_STEP_MS = 100;

/**
 * Whether the peer is heard on one path. Time alone makes a path only overdue, as a process that stands still would.
 * It is silent once the peer has gone on speaking on another.
 */
export class SilenceWatch {
  private heardAt: number;
  private probedAt: number;
  private probeWaitMs = MIN_PROBE_WAIT_MS;
  /** From when the peer's heartbeat should be arriving, or Infinity. */
  private beatsFrom = Infinity;
  private patienceMs = MIN_PATIENCE_MS;
  private witnessedMs = 0;
  private witnessAt: number | null = null;

  constructor(
    public hearing: Hearing,
    now: number,
  ) {
    this.heardAt = this.probedAt = now;
  }

  get deadline(): number {
    if (this.hearing !== "heard") return Infinity;
    return Math.min(
      Math.max(this.heardAt, this.beatsFrom) + this.patienceMs,
      this.heardAt + this.probeWaitMs,
      this.probedAt + MAX_MISSED_PROBES * this.probeWaitMs,
    );
  }

  /** The word that a heartbeat has begun may have come by a quicker path, `leadMs` ahead of the first beat. */
  expectHeartbeat(expected: boolean, leadMs: number, now: number): void {
    if (!expected) this.beatsFrom = Infinity;
    else if (this.beatsFrom === Infinity) this.beatsFrom = now + leadMs;
  }

  frameArrived(now: number): void {
    const gapMs = now - this.heardAt;
    if (this.heardAt >= this.beatsFrom && gapMs < 2 * MAX_PATIENCE_MS) {
      const faded = this.patienceMs - gapMs * PATIENCE_FADE_MS_PER_MS;
      this.patienceMs = Math.min(MAX_PATIENCE_MS, Math.max(MIN_PATIENCE_MS, faded, 1.25 * gapMs));
    }
    this.heardAt = now;
  }

  /** Only a probe ends a suspicion, as only a probe names the path that it took. */
  probeArrived(nextMs: number, now: number): void {
    this.frameArrived(now);
    this.hearing = "heard";
    this.probedAt = now;
    this.probeWaitMs = Math.max(MIN_PROBE_WAIT_MS, 1.15 * nextMs + 100);
  }

  /** A probe came on another path. */
  witness(roundTripMs: number, now: number): void {
    if (this.hearing !== "overdue") return;
    this.witnessedMs += Math.min(now - (this.witnessAt ?? now), MAX_WITNESS_STEP_MS);
    this.witnessAt = now;
    if (this.witnessedMs >= WITNESSED_MS + roundTripMs) this.hearing = "silent";
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    this.hearing = "overdue";
    this.witnessedMs = 0;
    this.witnessAt = null;
  }
}
