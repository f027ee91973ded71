import { LIVENESS_IDENTIFIERS } from "./liveness.js";

/** What nearly every path carries, and so what is used until more is known. */
const BASE_MTU = 1280;
/** A probe costs a full packet, so a tunnel with small frames is in no hurry. */
const FIRST_SEARCH_MS = 30_000;
const FIRST_RAISE_MS = 20_000;
const LAST_RAISE_MS = 600_000;
const MIN_VERIFY_PAUSE_MS = 2000;
const MAX_FAILURES = 5;
const WITNESS = 255;

export interface ProbeIo {
  /** Sends an echo as an IP packet of that length that may not be fragmented, or the shortest one for zero. */
  sendProbe(identifier: number, ipBytes: number, now: number): void;
  roundTripMs(): number;
  changed(now: number): void;
}

interface Probe {
  readonly size: number;
  readonly identifier: number;
  failures: number;
  witnessed: boolean;
}

/**
 * Finds and follows the path MTU with padded echoes, in the manner of RFC 8899, so it needs no ICMP.
 * A short echo follows each probe as its witness: a probe has failed only if its witness came back.
 */
export class PathMtu {
  mtu: number;
  deadline: number;
  /** Whether a search has ended, and none is under way. */
  settled = false;
  /** The largest size known to pass, and the smallest known not to. */
  private good: number;
  private bad: number;
  private probe: Probe | null = null;
  private probes = 0;
  private probedAt = -Infinity;
  private raiseAfterMs = FIRST_RAISE_MS;

  constructor(
    readonly floor: number,
    readonly ceiling: number,
    private readonly io: ProbeIo,
    now: number,
  ) {
    this.good = Math.min(floor, ceiling);
    this.bad = ceiling + 1;
    this.mtu = Math.min(BASE_MTU, ceiling);
    this.deadline = now + FIRST_SEARCH_MS;
  }

  /** A frame is large enough for the answer to matter. */
  needed(now: number): void {
    if (this.probes === 0 && !this.settled) this.deadline = Math.min(this.deadline, now);
  }

  /** Large frames were lost, which may be because the path has shrunk. */
  doubt(now: number): void {
    if (this.probe !== null || this.mtu <= this.floor || now - this.probedAt < MIN_VERIFY_PAUSE_MS) return;
    this.start(this.mtu, now);
  }

  /** An ICMP error or the host names a limit. Neither is trusted further than a probe confirms. */
  limitedTo(claimed: number, now: number): void {
    const limit = Math.max(claimed, this.floor);
    if (limit >= Math.max(this.mtu, this.probe?.size ?? 0)) return;
    this.bad = limit + 1;
    this.settled = false;
    if (limit < this.good) this.good = this.floor;
    this.use(Math.min(this.mtu, limit), now);
    this.start(limit, now);
  }

  answered(identifier: number, now: number): void {
    const { probe } = this;
    if (probe === null) return;
    if (identifier === WITNESS) probe.witnessed = true;
    if (identifier !== probe.identifier) return;
    const grew = probe.size > this.good;
    this.good = probe.size;
    this.use(Math.max(this.mtu, probe.size), now);
    if (grew && this.settled) {
      this.bad = this.ceiling + 1;
      this.settled = false;
    }
    this.search(now);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    const { probe } = this;
    if (probe === null) return this.settled ? this.start(this.mtu + 1, now) : this.search(now);
    if (probe.witnessed) probe.failures++;
    if (probe.failures < MAX_FAILURES) return this.send(probe, now);
    this.bad = probe.size;
    if (probe.size <= this.mtu) {
      if (probe.size <= this.good) this.good = this.floor;
      this.settled = false;
      this.raiseAfterMs = FIRST_RAISE_MS;
      this.use(this.good, now);
    } else if (this.settled) {
      this.raiseAfterMs = Math.min(2 * this.raiseAfterMs, LAST_RAISE_MS);
    }
    this.search(now);
  }

  private search(now: number): void {
    const { good, bad } = this;
    if (bad - good > 1) {
      return this.start(bad > this.ceiling ? this.ceiling : this.mtu > good ? this.mtu : (good + bad) >> 1, now);
    }
    this.probe = null;
    this.settled = true;
    this.deadline = this.mtu < this.ceiling ? now + this.raiseAfterMs : Infinity;
  }

  private start(size: number, now: number): void {
    const identifier = LIVENESS_IDENTIFIERS + (this.probes++ % (WITNESS - LIVENESS_IDENTIFIERS));
    this.send((this.probe = { size, identifier, failures: 0, witnessed: true }), now);
  }

  private send(probe: Probe, now: number): void {
    // If even the witness was lost, the path is in no state for more.
    this.deadline = now + 1.5 * this.io.roundTripMs() + (probe.witnessed ? 50 : 400);
    this.probedAt = now;
    probe.witnessed = false;
    this.io.sendProbe(probe.identifier, probe.size, now);
    this.io.sendProbe(WITNESS, 0, now);
  }

  private use(mtu: number, now: number): void {
    if (mtu === this.mtu) return;
    this.mtu = mtu;
    this.io.changed(now);
  }
}
