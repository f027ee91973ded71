import type { L2tpEndpoint } from "../../l2tp/endpoint.js";
import type { PeerAddress, PeerIdentity, Session } from "../../l2tp/types.js";
import type { DropCounters } from "../../packet/drops.js";
import { DSCP_EF, IPV6_MIN_MTU } from "../../packet/ip.js";
import type { TrafficCounters } from "../counters/traffic-counters.js";
import type { TrunkIo } from "../io.js";
import type { Pacer } from "../pacing/pacer.js";
import { Liveness, LIVENESS_IDENTIFIERS, ASSUMED_ROUND_TRIP_MS } from "../paths/liveness.js";
import { PathMtu } from "../paths/path-mtu.js";
import type { Admission } from "../send/admission.js";
import { isIpv6, type Wan } from "../send/wan.js";
import { hasSingleSession, MIN_PATH_MTU, type TrunkSettings } from "../settings.js";
import { Diagnosis } from "./diagnosis.js";
import { Lane, type LaneOwner } from "./lane.js";

const CLASSES = 64;
/** The peer may open as many again. */
const MAX_LANES = 8;
/** A session costs a handshake, which a few stray packets of some class are not worth. */
const PACKETS_WORTH_A_LANE = 32;
const ASK_AGAIN_MS = 30_000;
/** The end that dialled opens the first sessions. The other does so only if it does not. */
const FIRST_LANE_PATIENCE_MS = 2000;
const SETUP_TIMEOUT_MS = 15_000;

/** What outlives a connection. */
export interface TrunkParts {
  readonly io: TrunkIo;
  readonly drops: DropCounters;
  readonly wan: Wan;
  readonly counters: TrafficCounters;
  readonly admission: Admission;
  readonly l2tp: L2tpEndpoint;
  readonly pacer: Pacer;
  readonly receiveExtension: LaneOwner["receiveExtension"];
}

/** The data plane of one control connection: its lanes, and what is known of the path that they share. */
export class Lanes implements LaneOwner {
  readonly io: TrunkIo;
  readonly drops: DropCounters;
  readonly wan: Wan;
  readonly counters: TrafficCounters;
  readonly admission: Admission;
  readonly pacer: Pacer;
  readonly receiveExtension: LaneOwner["receiveExtension"];
  all: readonly Lane[] = [];
  /** The lane for echoes, and for classes that have none of their own. Null until one is ready. */
  primary: Lane | null = null;
  readonly liveness: Liveness;
  path: PathMtu;

  private readonly l2tp: L2tpEndpoint;
  private readonly diagnosis: Diagnosis;
  private lastSetback: string;
  private readonly byClass = new Array<Lane | null>(CLASSES).fill(null);
  private readonly demand = new Map<number, { packets: number; askedAt: number }>();
  private waitingSince: number;
  private firstLaneAt: number;

  constructor(
    parts: TrunkParts,
    public settings: TrunkSettings,
    readonly identity: PeerIdentity,
    public address: PeerAddress,
    initiator: boolean,
    now: number,
  ) {
    ({ io: this.io, drops: this.drops, wan: this.wan, counters: this.counters, admission: this.admission } = parts);
    ({ l2tp: this.l2tp, pacer: this.pacer, receiveExtension: this.receiveExtension } = parts);
    this.liveness = new Liveness(initiator, now);
    this.path = this.newPath(now);
    this.waitingSince = now;
    const { placeSessions } = settings.l2tp;
    this.firstLaneAt = placeSessions === "always" ? now : now + FIRST_LANE_PATIENCE_MS;
    this.diagnosis = new Diagnosis(this.drops);
    this.lastSetback =
      placeSessions === "never"
        ? "the peer places no session, and l2tp.placeSessions is never"
        : "negotiating the link";
  }

  /** What is known to keep the peer from fitting. */
  get misfit(): string | null {
    return this.diagnosis.of(this.all, this.settings);
  }

  /** Why no lane is ready. */
  get obstacle(): string {
    return this.misfit ?? this.lastSetback;
  }

  set obstacle(reason: string) {
    this.lastSetback = reason;
  }

  get pathMtu(): number {
    return this.path.mtu;
  }

  get deadline(): number {
    let deadline =
      this.primary !== null
        ? Math.min(this.liveness.deadline, this.path.deadline)
        : Math.min(this.waitingSince + SETUP_TIMEOUT_MS, this.firstLaneAt);
    for (let index = 0; index < this.all.length; index++) deadline = Math.min(deadline, this.all[index]!.deadline);
    return deadline;
  }

  openUsualLanes(now: number): void {
    this.place(0, now);
    if (!hasSingleSession(this.settings)) this.place(DSCP_EF, now);
  }

  add(session: Session, now: number): void {
    const lane = new Lane(session, this, now);
    if (this.liveness.roundTripMs !== null) lane.roundTripMs = this.liveness.roundTripMs;
    if (session.numbering) lane.sender.frame.number = session.numbering.next;
    this.all = [...this.all, lane];
    lane.link.open(now);
  }

  remove(session: Session, reason: string, now: number): void {
    const lane = this.all.find((each) => each.session === session);
    if (lane === undefined) return;
    this.drops.tunnel_down += lane.close();
    if (session.numbering) session.numbering.next = lane.sender.frame.number;
    this.all = this.all.filter((each) => each !== lane);
    this.obstacle = reason;
    this.assignClasses(now);
    if (this.primary !== null || lane.ready) return;
    this.diagnosis.keep(lane, this.settings);
    this.l2tp.explainFailure(this.misfit, now);
  }

  withSession(sessionId: number): Lane | null {
    for (let index = 0; index < this.all.length; index++) {
      if (this.all[index]!.session.inbound.sessionId === sessionId) return this.all[index]!;
    }
    return null;
  }

  ofClass(dscp: number): Lane | null {
    return this.byClass[dscp] as Lane | null;
  }

  /** A packet had no lane of its own class. A call gets one at once. */
  noteDemand(dscp: number, isCall: boolean, now: number): void {
    let demand = this.demand.get(dscp);
    if (demand === undefined) this.demand.set(dscp, (demand = { packets: 0, askedAt: -Infinity }));
    const worthIt = ++demand.packets >= PACKETS_WORTH_A_LANE || isCall;
    if (!worthIt || now - demand.askedAt < ASK_AGAIN_MS) return;
    const pending = [...this.demand].filter(
      ([other, { askedAt }]) => now - askedAt < ASK_AGAIN_MS && !this.byClass[other],
    );
    demand.askedAt = now;
    if (this.all.length + pending.length < MAX_LANES) this.place(dscp, now);
  }

  reconfigure(settings: TrunkSettings, address: PeerAddress, now: number): void {
    const pathIsNew = settings.mtu !== this.settings.mtu || address.host !== this.address.host;
    this.settings = settings;
    this.address = address;
    if (pathIsNew) this.path = this.newPath(now);
    for (const lane of this.all) lane.configure(now);
  }

  flush(now: number): void {
    for (const lane of this.all) lane.sender.flush("order", now);
  }

  /** Returns why the connection must end, if it must. */
  tick(now: number): string | null {
    for (let index = 0; index < this.all.length; index++) this.all[index]!.tick(now);
    const { primary, liveness } = this;
    if (primary === null) {
      // The control connection has a limit of its own, which is a setting.
      if (this.all.length === 0 && this.l2tp.retransmitting) this.waitingSince = now;
      if (now >= this.waitingSince + SETUP_TIMEOUT_MS) return `the link did not come up: ${this.obstacle}`;
      if (now < this.firstLaneAt) return null;
      this.firstLaneAt = now + FIRST_LANE_PATIENCE_MS;
      if (this.all.length === 0) this.place(0, now);
      return null;
    }
    if (liveness.isDead(now)) return "the peer stopped answering";
    if (now >= liveness.deadline) primary.sendEcho(liveness.ask(now), 0, now);
    this.path.tick(now);
    return null;
  }

  termsChanged(now: number): void {
    this.assignClasses(now);
  }

  linkFinished(lane: Lane, reason: string, now: number): void {
    this.l2tp.closeSession(lane.session, reason, now);
  }

  echoReply(identifier: number, now: number): void {
    if (identifier >= LIVENESS_IDENTIFIERS) return this.path.answered(identifier, now);
    this.liveness.answered(identifier, now);
    for (const lane of this.all) lane.roundTripMs = this.liveness.roundTripMs ?? ASSUMED_ROUND_TRIP_MS;
  }

  largeFrameLeft(now: number): void {
    this.path.needed(now);
  }

  largeFramesLost(now: number): void {
    if (this.primary !== null) this.path.doubt(now);
  }

  private place(dscp: number, now: number): void {
    if (this.settings.l2tp.placeSessions !== "never") this.l2tp.openSession(dscp, now);
  }

  private assignClasses(now: number): void {
    const single = hasSingleSession(this.settings);
    const ready = this.all.filter((lane) => lane.ready);
    // A flow that changes lanes must not overtake itself.
    for (const lane of ready) lane.sender.flush("order", now);
    for (let dscp = 0; dscp < CLASSES; dscp++) {
      this.byClass[dscp] = ready.find(({ session }) => single || session.endId === dscp) ?? null;
    }
    if (this.primary !== null && ready.length === 0) {
      this.waitingSince = now;
      this.firstLaneAt = now + FIRST_LANE_PATIENCE_MS / 8;
    }
    this.primary = this.byClass[0] ?? ready[0] ?? null;
    if (this.primary === null) return;
    this.diagnosis.forget();
    this.l2tp.explainFailure(null, now);
    if (this.path.ceiling === this.largestProbe) return;
    this.path = this.newPath(now);
    for (const lane of this.all) lane.configure(now);
  }

  /** An echo may not exceed the peer's MRU (RFC 1661 §5), and nor will any other frame. */
  private get largestProbe(): number {
    const { primary, settings } = this;
    return Math.min(settings.mtu, primary?.sender.controlFrameBytes(primary.link.terms.send.mru) ?? Infinity);
  }

  private newPath(now: number): PathMtu {
    return new PathMtu(
      isIpv6(this.address) ? IPV6_MIN_MTU : MIN_PATH_MTU,
      this.largestProbe,
      {
        sendProbe: (identifier, ipBytes, at) => this.primary?.sendEcho(identifier, ipBytes, at),
        roundTripMs: () => this.liveness.roundTripMs ?? ASSUMED_ROUND_TRIP_MS,
        changed: (at) => {
          for (const lane of this.all) lane.configure(at);
          this.io.event?.({ type: "pathMtu", mtu: this.path.mtu });
        },
      },
      now,
    );
  }
}
