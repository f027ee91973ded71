/** Below this, about 160 calls, waking for each packet costs little and keeps their arrival times exact. */
const BUSY_PACKETS_PER_MS = 8;
const WINDOW_MS = 20;
const LONGEST_REST_MS = 5;
const SHORTEST_REST_MS = 0.5;
/** A larger batch saves no more CPU, and its last packets wait for the work on its first, at both ends. */
const BATCH_BYTES = 20_000;

/** Decides how long the TUN device may go unread. A packet waits for timer T anyway, so it may as well wait there. */
export class ReadPace {
  private readonly timers = new Map<object, number>();
  private allowedMs: number | undefined = undefined;
  /** The rest that the traffic makes worth while. */
  private usefulMs = 0;
  private windowStart = 0;
  private windowPackets = 0;
  private windowBytes = 0;

  setTimer(tunnel: object, timerMs: number | undefined): void {
    if (timerMs === undefined) this.timers.delete(tunnel);
    else this.timers.set(tunnel, timerMs);
    this.allowedMs = undefined;
  }

  /** Zero means that the next packet should wake us. */
  restAfter(packets: number, bytes: number, now: number): number {
    this.windowPackets += packets;
    this.windowBytes += bytes;
    const elapsedMs = now - this.windowStart;
    if (elapsedMs >= WINDOW_MS) {
      const busy = this.windowPackets >= BUSY_PACKETS_PER_MS * elapsedMs;
      this.usefulMs = busy ? Math.max(SHORTEST_REST_MS, (BATCH_BYTES * elapsedMs) / this.windowBytes) : 0;
      this.windowStart = now;
      this.windowPackets = this.windowBytes = 0;
    }
    this.allowedMs ??= Math.min(LONGEST_REST_MS, Math.min(...this.timers.values()) / 2);
    return this.allowedMs >= SHORTEST_REST_MS ? Math.min(this.allowedMs, this.usefulMs) : 0;
  }
}
