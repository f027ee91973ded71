const MIN_SAMPLE_MS = 200;
/** Samples fade over so many frames, or on a quiet path over so long. */
const WINDOW_FRAMES = 200;
const WINDOW_MS = 6000;
/** However busy or quiet the path, the window holds at least this many samples. */
const MIN_BUSY_SAMPLES = 5;
const MIN_QUIET_SAMPLES = 12;
const LOSSY_FROM = 0.05;
const LOSSY_UNTIL = 0.02;
/** One burst, or a socket that overflowed while its process stood still, spoils one sample or two. */
const MIN_LOSSY_SAMPLES = 2.5;

/** The loss on one path towards this end, from the count of frames that each of the peer's probes bears. */
export class PathLoss {
  share: number | null = null;
  lossy = false;
  /** The frames that have come, probes among them. */
  received = 0;
  private last: { sent: number; received: number; at: number } | null = null;
  private weightedSent = 0;
  private weightedLost = 0;
  private lossySamples = 0;

  /** What has been lost since the last reading is not to count. */
  skip(): void {
    this.last = null;
  }

  read(sent: number, now: number): void {
    const { last, received } = this;
    if (last !== null && now - last.at < MIN_SAMPLE_MS) return;
    this.last = { sent, received, at: now };
    const newlySent = last === null ? 0 : (sent - last.sent) | 0;
    if (last === null || newlySent <= 0) return;

    // Frames that overtook a probe make this negative, and so cancel the shortfall of the sample beside it.
    const newlyLost = Math.max(-newlySent, newlySent - (received - last.received));
    const frames = Math.min(newlySent, WINDOW_FRAMES / MIN_BUSY_SAMPLES);
    const age = Math.max(frames / WINDOW_FRAMES, Math.min((now - last.at) / WINDOW_MS, 1 / MIN_QUIET_SAMPLES));
    const fade = Math.exp(-age);
    this.weightedSent = this.weightedSent * fade + frames;
    this.weightedLost = this.weightedLost * fade + (newlyLost * frames) / newlySent;
    this.lossySamples = this.lossySamples * fade + Number(newlyLost > 0);
    this.share = Math.min(1, Math.max(0, this.weightedLost / this.weightedSent));
    this.lossy = this.lossy
      ? this.share > LOSSY_UNTIL
      : this.share >= LOSSY_FROM && this.lossySamples >= MIN_LOSSY_SAMPLES;
  }
}
