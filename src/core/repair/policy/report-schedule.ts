/** Less loss than this calls for no repair, and so for no report. */
const NOTABLE_LOSS = 0.0005;
const PERIOD_MS = 1000;
/** News is told several times in quick succession, since the link that it tells of may lose it. */
const NEWS = { periodMs: 200, reports: 4, ratio: 1.5 };

/** When a receiver reports its loss: never on a clean link, each second on a lossy one, and at once on a change. */
export class ReportSchedule {
  dueAt = Infinity;
  private toldLoss = 0;
  private toldAt = -Infinity;
  private repeats = 0;

  /** To be called while packets are coming in. */
  measured(loss: number, now: number): void {
    const notable = loss >= NOTABLE_LOSS;
    if (notable ? loss > NEWS.ratio * this.toldLoss : this.toldLoss > 0) this.repeats = NEWS.reports;
    if (!notable && this.repeats === 0) return;
    if (now >= this.toldAt + (this.repeats > 0 ? NEWS.periodMs : PERIOD_MS)) this.dueAt = Math.min(this.dueAt, now);
  }

  sent(loss: number, now: number): void {
    this.dueAt = Infinity;
    this.toldAt = now;
    this.toldLoss = loss >= NOTABLE_LOSS ? loss : 0;
    if (this.repeats > 0) this.repeats--;
  }
}
