/** Below this, about 160 calls, waking for each packet costs little and keeps their arrival times exact. */
const BUSY_PACKETS_PER_MS = 8;
const WINDOW_MS = 20;
const LONGEST_REST_MS = 5;
const SHORTEST_REST_MS = 0.5;

/** Decides how long the TUN device may go unread. A packet waits for timer T anyway, so it may as well wait there. */
export class ReadPace {
  private readonly timers = new Map<object, number>();
  private allowedMs: number | undefined = undefined;
  private busy = false;
  private windowStart = 0;
  private windowPackets = 0;

  setTimer(tunnel: object, timerMs: number | undefined): void {
    if (timerMs === undefined) this.timers.delete(tunnel);
    else this.timers.set(tunnel, timerMs);
    this.allowedMs = undefined;
  }

  /** Zero means that the next packet should wake us. */
  restAfter(packets: number, now: number): number {
    this.windowPackets += packets;
    if (now - this.windowStart >= WINDOW_MS) {
      this.busy = this.windowPackets >= BUSY_PACKETS_PER_MS * (now - this.windowStart);
      this.windowStart = now;
      this.windowPackets = 0;
    }
    this.allowedMs ??= Math.min(LONGEST_REST_MS, Math.min(...this.timers.values()) / 2);
    return this.busy && this.allowedMs >= SHORTEST_REST_MS ? this.allowedMs : 0;
  }
}
