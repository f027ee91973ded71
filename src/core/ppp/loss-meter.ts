/** How fast old reports fade from the share. */
const TIME_CONSTANT_MS = 8000;
/** The most weight that one report has, so that a corrupted count is soon forgotten. */
const MAX_SAMPLE_PACKETS = 2000;
/** The most packets that can plausibly overtake a report, or be overtaken by it. */
const MAX_REORDERED = 64;

/** One direction's loss, from successive readings of the sender's and the receiver's 32-bit counters. */
export class LossMeter {
  /** The smoothed share of packets lost, or null until two readings are in. */
  share: number | null = null;
  /** Only ever rises. */
  lost = 0;

  private last: { sent: number; received: number; at: number } | null = null;
  private weightedSent = 0;
  private weightedLost = 0;
  /** Packets that came in beyond those sent. They were late or early, and are set against the next shortfall. */
  private surplus = 0;

  read(sent: number, received: number, now: number): void {
    const { last } = this;
    if (last && sent === last.sent) return;
    this.last = { sent, received, at: now };
    if (!last) return;
    const newlySent = (sent - last.sent) | 0;
    const newlyReceived = (received - last.received) | 0;
    // A counter that runs backwards was reset or corrupted: this reading only starts the next interval.
    if (newlySent < 0 || newlyReceived < 0) return;

    const shortfall = newlySent - newlyReceived - this.surplus;
    const newlyLost = Math.max(shortfall, 0);
    this.surplus = Math.min(Math.max(-shortfall, 0), MAX_REORDERED);
    this.lost += newlyLost;

    const fade = Math.exp((last.at - now) / TIME_CONSTANT_MS);
    const weight = Math.min(1, MAX_SAMPLE_PACKETS / newlySent);
    this.weightedSent = this.weightedSent * fade + newlySent * weight;
    this.weightedLost = this.weightedLost * fade + newlyLost * weight;
    this.share = this.weightedLost / this.weightedSent;
  }
}
