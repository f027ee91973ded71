/** What is left to control traffic and the peer's feedback: a share of the plain bytes, and a steady rate. */
export const PLAIN_SHARE = 0.97;
const CONTROL = { bytesPerMs: 0.4, longestPauseMs: 5000 };
/** The rest is for control traffic and signalling. */
const RATE_SHARE = 0.9;
/** Savings from long ago must not pay for a burst of repair now, nor old debts prevent it. */
const MAX_SAVED_BYTES = 16_384;
const MAX_OWED_BYTES = 65_536;
const RATE_BURST_MS = 20;
const RATE_DEBT_MS = 200;

/** Keeps a session's voice and its repair within what the same packets would take without a trunk. */
export class PlainCeiling {
  private savedBytes = 0;
  private at = Infinity;

  account(plainBytes: number, wanBytes: number, now: number): void {
    const controlBytes = CONTROL.bytesPerMs * Math.min(Math.max(0, now - this.at), CONTROL.longestPauseMs);
    const saved = this.savedBytes + PLAIN_SHARE * plainBytes - wanBytes - controlBytes;
    this.at = now;
    this.savedBytes = Math.max(-MAX_OWED_BYTES, Math.min(MAX_SAVED_BYTES, saved));
  }

  allows(bytes: number): boolean {
    return bytes <= this.savedBytes;
  }
}

/** Keeps repair within the rate that all of a tunnel's voice leaves over. Other traffic yields to both. */
export class RateCeiling {
  private roomBytes = 0;
  private spentBytes = 0;
  private at = -Infinity;

  /** `spentBytes` counts all the voice and repair that the tunnel has ever sent. */
  allows(bytes: number, bytesPerMs: number, spentBytes: number, now: number): boolean {
    if (bytesPerMs === Infinity) return true;
    const rate = RATE_SHARE * bytesPerMs;
    const earned = this.at === -Infinity ? 0 : rate * (now - this.at) - (spentBytes - this.spentBytes);
    const room = Math.min(this.roomBytes + earned, bytes + RATE_BURST_MS * rate);
    this.roomBytes = Math.max(-RATE_DEBT_MS * rate, room);
    this.spentBytes = spentBytes;
    this.at = now;
    return bytes <= this.roomBytes;
  }
}
