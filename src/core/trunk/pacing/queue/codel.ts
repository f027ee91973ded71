export interface CoDelTuning {
  /** The wait that may stand, and for how long a longer one is borne. */
  targetMs: number;
  intervalMs: number;
}

/** RFC 8289: drops ever more often for as long as one flow's packets keep waiting too long. */
export class CoDel {
  private firstAboveTime = Infinity;
  private dropping = false;
  private dropNext = -Infinity;
  private count = 0;
  private lastCount = 0;

  /** Judges the packet at the head of the queue. A flow's last packet is never dropped. */
  drops(sojournMs: number, isLast: boolean, { targetMs, intervalMs }: CoDelTuning, now: number): boolean {
    if (sojournMs < targetMs || isLast) {
      this.firstAboveTime = Infinity;
      return (this.dropping = false);
    }
    if (this.dropping) {
      if (now < this.dropNext) return false;
      this.dropNext += intervalMs / Math.sqrt(++this.count);
      return true;
    }
    this.firstAboveTime = Math.min(this.firstAboveTime, now + intervalMs);
    if (now < this.firstAboveTime) return false;
    // A flow that was tamed a moment ago resumes at the rate that did it (§5.5).
    const delta = this.count - this.lastCount;
    this.lastCount = this.count = delta > 1 && now - this.dropNext < 16 * intervalMs ? delta : 1;
    this.dropNext = now + intervalMs / Math.sqrt(this.count);
    return (this.dropping = true);
  }
}
