import { sameAddress } from "../../l2tp/peer-locator.js";
import type { Lanes } from "../lanes/lanes.js";
import { Chooser, type Move } from "./chooser.js";
import { Gatherer } from "./frames/gatherer.js";
import { Spreader } from "./frames/spreader.js";
import { ASSUMED_ROUND_TRIP_MS } from "./liveness.js";
import { PathSizes } from "./measures/path-sizes.js";
import { type PathAddress, sameEnds } from "./path-address.js";
import type { PathList } from "./path-list.js";
import { PathTable } from "./path-table.js";
import { Prober } from "./measures/prober.js";
import type { Outlook, Probe } from "./wire/messages.js";
import type { NumberedMessage, PathParts, PathSession } from "./wire/path-session.js";

/** A pause in speech shorter than this is bridged by heartbeats. */
const TALK_LINGER_MS = 300;
/** Beyond its round trip, how long a path that has been left may still deliver frames. */
const DRAIN_MS = 1000;

/**
 * A connection whose paths are being probed. Suspicion acts at once and costs only bytes: frames take every path. A
 * move waits for a verdict, and is made by the leading end, which the other follows.
 */
export class Multipath {
  readonly table: PathTable;
  readonly spreader: Spreader;
  readonly gatherer: Gatherer;
  readonly sizes: PathSizes;
  private readonly prober: Prober;
  private readonly chooser: Chooser;
  private newestProbe = -1;
  private talking = false;
  private voiceAt = -Infinity;
  /** When there was last more than one path, and when the peer last copied frames or moved them. */
  private severalAt = -Infinity;
  private spreadAt = -Infinity;
  private slowest = { roundTripMs: 0, until: -Infinity };

  constructor(
    readonly session: PathSession,
    private readonly list: PathList,
    private readonly lanes: Lanes,
    private readonly parts: PathParts,
    private readonly initiator: boolean,
    now: number,
  ) {
    const { io, wan } = parts;
    this.table = new PathTable(list, lanes.address, initiator, now);
    this.spreader = new Spreader(this.table, wan);
    this.sizes = new PathSizes(this.table, session);
    this.prober = new Prober(this.table, session, (length) => io.random(length), now);
    this.gatherer = new Gatherer(this.table, io.random(4).readInt32BE());
    this.chooser = new Chooser((path, health) => io.event?.({ type: "pathState", path: path.name, ...health }));
  }

  get deadline(): number {
    const { all } = this.table;
    const talkEnd = this.talking ? this.voiceAt + TALK_LINGER_MS : Infinity;
    let deadline = Math.min(this.prober.deadline, this.sizes.deadline, talkEnd);
    for (let index = 0; index < all.length; index++) deadline = Math.min(deadline, all[index]!.watch.deadline);
    return deadline;
  }

  /** An end that lists no further paths does as the other. */
  get duplicates(): boolean {
    return this.lists ? this.parts.settings().pathMode === "duplicate" : (this.table.theirs?.duplicates ?? false);
  }

  /** Whether both ends are down to the path that L2TP knows. A late frame on another would make L2TP move there. */
  isSuperfluous(now: number): boolean {
    const { all, theirs, current } = this.table;
    if (this.lists || all.length > 1 || theirs?.lists !== false || theirs.entries.length > 1) this.severalAt = now;
    return now - this.severalAt >= 2 * DRAIN_MS && sameAddress(current.to!, this.lanes.address);
  }

  relist(now: number): void {
    this.table.relist(now);
    this.prober.stir(now);
    this.review(now);
  }

  /** True if that starts the heartbeat, and so moves the deadline. */
  noteVoice(now: number): boolean {
    this.voiceAt = now;
    if (this.talking) return false;
    this.review(now);
    return true;
  }

  receive({ message, number }: NumberedMessage, from: PathAddress, ipBytes: number, at: number, now: number): void {
    if (message.kind === "probe") {
      this.receiveProbe(message, number, from, ipBytes, at, now);
    } else {
      this.gatherer.countBytes(from, ipBytes);
      this.sizes.receive(message, now);
    }
    this.review(now);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    // Not in `review`, which also runs between two frames that have waited in a socket together.
    for (const { watch } of this.table.all) watch.tick(now);
    this.review(now);
  }

  /** Draws the conclusions from what is known now, and tells the peer of any that are new. */
  review(now: number): void {
    const { table, spreader, chooser } = this;
    chooser.judge(table.all, now);
    const move = this.leads ? chooser.choose(table.all, table.current, now) : this.follow();
    if (move !== null) this.move(move, now);
    if (table.lacksRoom) table.relist(now);
    else table.prune();

    spreader.plan(this.duplicates, now);
    this.talking = now < this.voiceAt + TALK_LINGER_MS;
    this.prober.run(this.outlook, now);
    this.sizes.tick(this.parts.settings().mtu, now);
    this.allowForSlowest(now);
  }

  private get lists(): boolean {
    return this.list.further.length > 0;
  }

  private get leads(): boolean {
    return this.lists === (this.table.theirs?.lists ?? false) ? this.initiator : this.lists;
  }

  private get outlook(): Outlook {
    const { table, lists, talking } = this;
    const entries = table.all.map((path) => ({
      id: path.id,
      hearing: path.hearing,
      listed: path.listed !== null,
      current: path === table.current,
      lossy: path.loss.lossy,
    }));
    return { lists, duplicates: lists && this.duplicates, talking, copying: this.spreader.others.length > 0, entries };
  }

  private receiveProbe(
    probe: Probe,
    number: number,
    from: PathAddress,
    ipBytes: number,
    at: number,
    now: number,
  ): void {
    const { table } = this;
    const { theirCurrent } = table;
    if (number > this.newestProbe) table.hear(probe.outlook);
    if (probe.outlook.copying || table.theirCurrent !== theirCurrent) this.spreadAt = now;
    this.newestProbe = Math.max(this.newestProbe, number);
    const path = table.pathOf(probe, from, now);
    if (path === null) return;
    path.tally.receivedBytes += ipBytes;
    path.loss.received++;
    if (number < path.newestProbe) return;
    path.newestProbe = number;

    const { to, heardFrom, proven } = path;
    const twins = table.all.some((other) => other !== path && other.heardFrom && sameEnds(other.heardFrom, from));
    if (path.takeProbe(probe, from, !twins || now - this.spreadAt > DRAIN_MS, at, now)) this.session.confirm();
    if (heardFrom === null || (!sameEnds(heardFrom, from) && path.inDoubt)) this.prober.stir(now);
    if (proven && !sameAddress(to!, path.to!)) {
      this.parts.io.event?.({ type: "peerMoved", to: { host: path.to!.host, port: path.to!.port } });
    }
    this.sizes.noteLoss(path, now);

    const ownMs = path.roundTrip.smoothedMs ?? 0;
    for (const other of table.all) {
      const roundTripMs = other.roundTrip.smoothedMs ?? 0;
      const beats = table.theirs!.talking && other.theirs?.current === true;
      other.watch.expectHeartbeat(beats, Math.max(0, roundTripMs - ownMs), now);
      other.watch.witness(roundTripMs, now);
    }
  }

  private follow(): Move | null {
    const { current, theirCurrent: to } = this.table;
    if (to === undefined || to === current || !to.proven) return null;
    return { to, reason: current.health.state === "up" ? "the peer chose it" : current.health.reason };
  }

  private move({ to, reason }: Move, now: number): void {
    const from = this.table.current;
    this.table.current = to;
    to.tally.moves++;
    this.chooser.moved(from, now);
    this.lanes.pacer.pathChanged(now);
    this.lanes.liveness.pathChanged(to.roundTrip.smoothedMs);
    this.parts.io.event?.({ type: "pathMoved", from: from.name, to: to.name, reason });
  }

  /** The lanes keep a replaced reference for two round trips, which must be those of the slowest frame on its way. */
  private allowForSlowest(now: number): void {
    const carriers = [this.table.current, ...this.spreader.others];
    const roundTripMs = Math.max(...carriers.map(({ roundTrip }) => roundTrip.smoothedMs ?? 0));
    if (roundTripMs < this.slowest.roundTripMs && now < this.slowest.until) return;
    this.slowest = { roundTripMs, until: now + roundTripMs + DRAIN_MS };
    const { liveness, all } = this.lanes;
    liveness.slowestPathMs = roundTripMs;
    for (const lane of all) lane.roundTripMs = liveness.roundTripMs ?? ASSUMED_ROUND_TRIP_MS;
  }
}
