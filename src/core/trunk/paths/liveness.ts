/** A little longer than the pause between a busy peer's Link-Quality-Reports, so that calls need no echoes. */
const QUIET_MS = 1200;
/** The end that was called waits a little longer, so that one echo serves both. */
const DEFERENCE_MS = 100;
/** Echoes follow each other closely, so that a lossy path is not taken for a dead one. */
const RETRY_MS = 125;
/** This leaves the host time to move its routes within three seconds. */
const DEAD_MS = 2650;
/** If it was this process that stood still, the peer has not been asked yet. */
const MIN_UNANSWERED = 4;
/** The round trip is measured less and less often while it stays the same. */
const FIRST_MEASURE_PAUSE_MS = 1000;
const LAST_MEASURE_PAUSE_MS = 10_000;
/** Assumed until the first echo is back. */
export const ASSUMED_ROUND_TRIP_MS = 100;
/** Echo identifiers below this are ours. The rest probe the path MTU. */
export const LIVENESS_IDENTIFIERS = 32;

/** Decides when to send an LCP echo, when the peer is dead, and how far away it is. */
export class Liveness {
  /** As the echoes find it. */
  measuredMs: number | null = null;
  /** Where frames take several paths, the longest round trip among them. */
  slowestPathMs = 0;
  private unanswered = 0;
  private askedAt = -Infinity;
  private measureAt: number;
  private measurePauseMs = FIRST_MEASURE_PAUSE_MS / 2;
  private identifier = 0;
  private readonly sentAt = new Float64Array(LIVENESS_IDENTIFIERS).fill(NaN);

  private readonly quietMs: number;

  constructor(
    initiator: boolean,
    private heardAt: number,
  ) {
    this.quietMs = initiator ? QUIET_MS : QUIET_MS + DEFERENCE_MS;
    this.measureAt = heardAt;
  }

  /** The round trip for the lanes to reckon with. */
  get roundTripMs(): number | null {
    return this.slowestPathMs > 0 ? Math.max(this.slowestPathMs, this.measuredMs ?? 0) : this.measuredMs;
  }

  get deadline(): number {
    // On a very slow path, the question must go earlier for the answer to be in time.
    const quietMs = Math.min(this.quietMs, DEAD_MS - 1.5 * (this.measuredMs ?? 0));
    const ask = Math.max(Math.min(this.heardAt + quietMs, this.measureAt), this.askedAt + RETRY_MS);
    return this.unanswered >= MIN_UNANSWERED ? Math.min(ask, this.heardAt + DEAD_MS) : ask;
  }

  /** Any valid frame is a sign of life. */
  heard(now: number): void {
    this.heardAt = now;
    this.unanswered = 0;
  }

  /** Calls have moved to a path with that round trip. An echo that is on its way would tell of the old one. */
  pathChanged(roundTripMs: number | null): void {
    this.measuredMs = roundTripMs;
    this.sentAt.fill(NaN);
  }

  isDead(now: number): boolean {
    return this.unanswered >= MIN_UNANSWERED && now >= this.heardAt + DEAD_MS;
  }

  /** Returns the identifier for an echo that is being sent. */
  ask(now: number): number {
    this.unanswered++;
    this.askedAt = now;
    this.measureAt = now + QUIET_MS;
    this.identifier = (this.identifier + 1) % LIVENESS_IDENTIFIERS;
    this.sentAt[this.identifier] = now;
    return this.identifier;
  }

  answered(identifier: number, now: number): void {
    const sample = now - this.sentAt[identifier]!;
    if (!(sample >= 0)) return;
    this.sentAt[identifier] = NaN;
    const old = this.measuredMs ?? sample;
    const same = Math.abs(sample - old) < 5 + old / 4;
    this.measurePauseMs = same ? Math.min(2 * this.measurePauseMs, LAST_MEASURE_PAUSE_MS) : FIRST_MEASURE_PAUSE_MS;
    this.measureAt = now + this.measurePauseMs;
    // An estimate that is too low makes feedback impatient, so it rises faster than it falls.
    this.measuredMs = old + (sample - old) * (sample > old ? 0.75 : 0.5);
  }
}
