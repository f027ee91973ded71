const WINDOW_MS = 250;

/** How fast a queue fills, and from that how long the packets of a backlog have waited, where no timestamp tells. */
export class ArrivalRate {
  private perMs = 0;
  private windowStart = 0;
  private windowCount = 0;

  note(count: number, now: number): void {
    if (now - this.windowStart >= WINDOW_MS) {
      this.perMs = this.windowCount / (now - this.windowStart);
      this.windowStart = now;
      this.windowCount = 0;
    }
    this.windowCount += count;
  }

  /**
   * Voice comes evenly, so its packets are the clock: `isVoice` has an entry for each packet that gathered between
   * `from` and `now`. If they are fewer than the earlier rate would give, the queue overflowed or the calls ended,
   * and even the last one is old.
   */
  waitsOf(isVoice: readonly boolean[], from: number, now: number): number[] {
    const stallMs = now - from;
    const voicePackets = isVoice.filter(Boolean).length;
    const perMs = from - this.windowStart < 2 * WINDOW_MS ? this.perMs : 0;
    // The rate stands for the next stall, which may follow at once.
    this.windowStart = now;
    this.windowCount = 0;
    let voiceSoFar = 0;
    return isVoice.map((voice, index) => {
      if (voice) voiceSoFar++;
      return stallMs - Math.min((stallMs * voiceSoFar) / (voicePackets || 1), (index + 1) / perMs);
    });
  }
}
