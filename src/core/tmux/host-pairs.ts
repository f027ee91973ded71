// RFC 1692 §2.3.
const TIME_TO_LIVE_MS = 60_000;
const FIRST_BACK_OFF_MS = 15_000;
const MAX_BACK_OFF_MS = 3_600_000;

/** The receiver of one-way traffic sends an ENQ this often, so that two can be lost within the time to live. */
const REMINDER_MS = 15_000;
/** Where no reminders come, the sender asks before the time to live ends. */
const REFRESH_MS = TIME_TO_LIVE_MS - FIRST_BACK_OFF_MS + 5000;
/** An ENQ so soon after ours is taken for its answer. Not answering it is what prevents a loop (§6). */
const ANSWER_WAIT_MS = 5000;
/** While messages are leaving, the next one is answer enough. */
const BUSY_MS = 1000;
const IDLE_MS = 120_000;

export const MAX_HOST_PAIRS = 65_536;

/** A host behind us and a far one: whether the far one speaks TMux, and when to send it an ENQ. */
export class HostPair {
  private heardAt = -Infinity;
  private able = false;
  private messageSentAt = -Infinity;
  private enquirySentAt = -Infinity;
  private nextEnquiryAt = -Infinity;
  private backOffMs = FIRST_BACK_OFF_MS;

  /** The addresses are signed 32-bit numbers. */
  constructor(
    readonly local: number,
    readonly far: number,
  ) {}

  speaksTmux(now: number): boolean {
    return this.able && now - this.heardAt < TIME_TO_LIVE_MS;
  }

  /** The first segment after the time to live is still multiplexed, and only those after it are not (§2.3). */
  admitSegment(now: number): boolean {
    const { able } = this;
    this.able = this.speaksTmux(now);
    return able;
  }

  /** Called only when there is something to send, so an idle pair costs nothing. True if an ENQ is to go now. */
  takeTurnToEnquire(now: number): boolean {
    if (now < this.nextEnquiryAt) return false;
    this.backOff(now);
    return true;
  }

  /** A valid message or ENQ arrived. True if an ENQ is to go back. */
  heard(isEnquiry: boolean, now: number): boolean {
    this.able = true;
    this.heardAt = now;
    this.nextEnquiryAt = now + REFRESH_MS;
    this.backOffMs = FIRST_BACK_OFF_MS;
    if (isEnquiry) return now - this.enquirySentAt >= ANSWER_WAIT_MS && now - this.messageSentAt >= BUSY_MS;
    return now - Math.max(this.enquirySentAt, this.messageSentAt) >= REMINDER_MS;
  }

  sentMessage(now: number): void {
    this.messageSentAt = now;
  }

  sentEnquiry(now: number): void {
    this.enquirySentAt = now;
  }

  /** ICMP says that our datagrams are turned away, which is quicker news than the time to live. */
  refused(now: number): void {
    if (this.able) this.backOff(now);
    this.able = false;
    // Whoever enquires next has just started, and has seen nothing that we sent.
    this.messageSentAt = this.enquirySentAt = -Infinity;
  }

  /** An idle pair is kept for longer than its back-off, which would otherwise start again. */
  isIdle(now: number): boolean {
    return now > this.nextEnquiryAt + this.backOffMs + IDLE_MS;
  }

  private backOff(now: number): void {
    this.nextEnquiryAt = now + this.backOffMs;
    this.backOffMs = Math.min(2 * this.backOffMs, MAX_BACK_OFF_MS);
  }
}

/** Found by two addresses, without making a key. */
export class HostPairs {
  size = 0;
  private readonly byFar = new Map<number, Map<number, HostPair>>();

  find(local: number, far: number): HostPair | undefined {
    return this.byFar.get(far)?.get(local);
  }

  /** Undefined if the pair is new and the table is full. */
  findOrAdd(local: number, far: number): HostPair | undefined {
    const known = this.find(local, far);
    if (known !== undefined || this.size >= MAX_HOST_PAIRS) return known;
    const pair = new HostPair(local, far);
    this.byFar.set(far, (this.byFar.get(far) ?? new Map<number, HostPair>()).set(local, pair));
    this.size++;
    return pair;
  }

  countSpeaking(now: number): number {
    let count = 0;
    for (const pairs of this.byFar.values()) for (const pair of pairs.values()) if (pair.speaksTmux(now)) count++;
    return count;
  }

  forget(isOver: (pair: HostPair) => boolean): void {
    for (const [far, pairs] of this.byFar) {
      for (const pair of pairs.values()) if (isOver(pair) && pairs.delete(pair.local)) this.size--;
      if (pairs.size === 0) this.byFar.delete(far);
    }
  }
}
