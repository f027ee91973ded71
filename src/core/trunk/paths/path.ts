import { sameAddress } from "../../l2tp/peer-locator.js";
import { PathLoss } from "./measures/path-loss.js";
import { RoundTrip } from "./measures/round-trip.js";
import { SilenceWatch } from "./measures/silence-watch.js";
import { addressOf, type ListedPath, type PathAddress, replyAddress, sameEnds } from "./path-address.js";
import type { PathMtu } from "./path-mtu.js";
import { nameOf, type PathName, type PathState, PathTally } from "./path-status.js";
import type { Hearing, PathEntry, Probe } from "./wire/messages.js";

export interface Health {
  readonly state: Exclude<PathState, "unused">;
  readonly reason: string;
}

/** One way to the peer, and what is known of it. */
export class Path {
  /** Null unless this end lists it. */
  listed: ListedPath | null = null;
  tally = new PathTally();
  /** What the peer last said of it. Null until the two ends have paired their paths. */
  theirs: PathEntry | null = null;
  /** Where its frames go. Only probes do so until a round trip has `proven` the address. */
  to: PathAddress | null = null;
  proven = false;
  /** Where the peer's newest probe on it came from, and that probe's number. */
  heardFrom: PathAddress | null = null;
  newestProbe = -1;

  readonly watch: SilenceWatch;
  readonly loss = new PathLoss();
  readonly roundTrip = new RoundTrip();
  sentLoss: number | null = null;
  /** Whether a queue stands on it. Only a comparison with the other paths can tell that it matters. */
  slow = false;
  /** The search for its MTU, and what the last one found. */
  mtuSearch: PathMtu | null = null;
  mtu: number | null = null;

  sentFrames = 0;
  sentAt = -Infinity;
  probedAt = -Infinity;
  /** By when the peer has been promised the next probe. */
  promisedAt = Infinity;

  /** The `id` names it to the peer. The `slot` is small, and may be another's later. */
  constructor(
    readonly id: number,
    readonly slot: number,
    now: number,
  ) {
    this.watch = new SilenceWatch("silent", now);
  }

  get obstacle(): string | undefined {
    return this.listed?.obstacle;
  }

  /** Whether either end lists it. */
  get wanted(): boolean {
    return this.listed !== null || this.theirs?.listed === true;
  }

  /** As the peer is told it. A path that we cannot send on is of no use to it either. */
  get hearing(): Hearing {
    return this.obstacle === undefined ? this.watch.hearing : "silent";
  }

  /** Whether either end has missed the other on it, however briefly. */
  get inDoubt(): boolean {
    return this.hearing !== "heard" || (this.theirs !== null && this.theirs.hearing !== "heard");
  }

  get overdue(): boolean {
    return this.hearing === "overdue" || this.theirs?.hearing === "overdue";
  }

  /** Whether what we send on it may well arrive. */
  get reachesPeer(): boolean {
    return this.proven && this.obstacle === undefined && this.theirs?.hearing !== "silent";
  }

  get health(): Health {
    const down = (reason: string): Health => ({ state: "down", reason });
    const degraded = (reason: string): Health => ({ state: "degraded", reason });
    const [deaf, unheard] = [this.hearing === "silent", this.theirs?.hearing === "silent"];
    if (this.obstacle !== undefined) return down(this.obstacle);
    if (!this.proven) return down(deaf ? "the peer has not answered on it" : "the peer has heard nothing on it");
    if (deaf) return down(unheard ? "silent in both directions" : "nothing arrives from the peer");
    if (unheard) return down("nothing reaches the peer");
    if (this.loss.lossy) return degraded("it loses frames from the peer");
    if (this.theirs?.lossy) return degraded("it loses frames to the peer");
    return this.slow ? degraded("its delay has risen") : { state: "up", reason: "answering" };
  }

  get name(): PathName {
    return nameOf(this.listed, this.to ?? this.listed!);
  }

  /**
   * Where else the peer may be. They are tried only while the path is in doubt, so that a probe which was raced here
   * under a false address takes nothing from an address that works.
   */
  get alternatives(): PathAddress[] {
    const { to, heardFrom, listed } = this;
    if (to === null || (this.proven && !this.inDoubt)) return [];
    const found: PathAddress[] = [];
    const listedAddress = listed && addressOf(listed);
    if (listedAddress !== null && !sameEnds(listedAddress, to)) found.push(listedAddress);
    if (heardFrom === null) return found;
    const reply = replyAddress(heardFrom, listed);
    // The host's own choice of source is overruled only where it fails, as it does towards a NAT.
    const hostChooses = sameAddress(reply, to) && !to.localAddress && this.reachesPeer;
    if (!hostChooses && ![to, ...found].some((each) => sameEnds(each, reply))) found.push(reply);
    return found;
  }

  /** The handshake has proved this address. */
  inherit(address: PathAddress): void {
    this.to = address;
    this.proven = true;
    this.watch.hearing = "heard";
  }

  list(listed: ListedPath | null): void {
    this.listed = listed;
    if (listed !== null && !this.proven) this.to = addressOf(listed);
  }

  /** True if it answers one of ours. With `countable` false, frames cannot be told from those of another path. */
  takeProbe(probe: Probe, from: PathAddress, countable: boolean, arrivedAt: number, now: number): boolean {
    // An outage is judged as silence, and must not count again as loss.
    if (this.watch.hearing === "silent" || !countable) this.loss.skip();
    this.loss.read(probe.frames, now);
    this.sentLoss = probe.loss;
    this.watch.probeArrived(probe.nextMs, now);
    this.roundTrip.noteNonce(probe.nonce, arrivedAt);
    this.heardFrom = from;
    const answeredAt = this.roundTrip.answered(probe.echo, probe.heldMs, arrivedAt);
    if (answeredAt !== null && (answeredAt.host === this.listed?.host || sameAddress(answeredAt, from))) {
      this.to = answeredAt;
      this.proven = true;
    } else if (this.to === null) {
      this.to = replyAddress(from, this.listed);
    } else if (!this.listed && this.to.localAddress === undefined && sameAddress(this.to, from)) {
      this.to = replyAddress(from, null);
    }
    return answeredAt !== null;
  }
}
