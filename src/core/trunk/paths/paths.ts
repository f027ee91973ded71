import { isConnectionRequest } from "../../l2tp/data/data-header.js";
import type { L2tpEndpoint } from "../../l2tp/endpoint.js";
import { VENDOR_NAME } from "../../l2tp/messages/message.js";
import type { PeerAddress, Session } from "../../l2tp/types.js";
import { viewOf } from "../../packet/bytes.js";
import { PID_PATH_PROBE } from "../../ppp/protocols.js";
import type { Lanes } from "../lanes/lanes.js";
import { hasSingleSession, type TrunkSettings } from "../settings.js";
import { Dialler } from "./dialler.js";
import { Multipath } from "./multipath.js";
import type { ListedPath, PathAddress } from "./path-address.js";
import { PathList } from "./path-list.js";
import { PATH_SESSION_END_ID, type PathParts, PathSession } from "./wire/path-session.js";

const ASK_AGAIN_MS = 5000;
const TOO_OLD = "the peer is an earlier release of tcrtp, which knows only one path";

/** A tunnel's ways to its peer. Until either end lists a second, it only dials, and `multipath` is null. */
export class Paths {
  readonly list = new PathList();
  multipath: Multipath | null = null;
  /** The ID that the path session's frames come with, or zero. */
  sessionId = 0;
  private readonly dialler: Dialler;
  private lanes: Lanes | null = null;
  private initiator = false;
  private openAt = 0;
  private refusal: string | null = null;
  private closed = false;

  constructor(
    private readonly parts: PathParts,
    private readonly l2tp: L2tpEndpoint,
  ) {
    this.dialler = new Dialler(this.list, l2tp);
  }

  get deadline(): number {
    if (this.multipath !== null) return this.multipath.deadline;
    if (this.list.further.length === 0 || this.closed) return Infinity;
    return this.lanes === null ? this.dialler.deadline : this.wantsSession ? this.openAt : Infinity;
  }

  /** Why the connection that there is has only one path, if it will have no more. */
  get unusedBecause(): string | null {
    const { lanes } = this;
    if (this.refusal !== null || !lanes?.primary || lanes.primary.mayUse(PID_PATH_PROBE, true)) return this.refusal;
    return lanes.identity.vendorName === VENDOR_NAME ? TOO_OLD : "the peer is not tcrtp, and knows only one path";
  }

  set(own: ListedPath | null, further: readonly ListedPath[], now: number): void {
    this.list.set(own, further);
    this.dialler.restart(now);
    this.multipath?.relist(now);
    this.conclude(now);
  }

  /** The settings for the lanes, whose frames must fit every path. */
  forLanes(settings: TrunkSettings): TrunkSettings {
    const { multipath, lanes } = this;
    const mtu = multipath && lanes ? multipath.sizes.narrowest(settings.mtu, lanes.address) : settings.mtu;
    return mtu === settings.mtu ? settings : { ...settings, mtu };
  }

  connected(lanes: Lanes, initiator: boolean, now: number): void {
    this.lanes = lanes;
    this.initiator = initiator;
    this.openAt = now;
    this.refusal = hasSingleSession(lanes.settings) ? "the tunnel has one session, and none to probe paths in" : null;
  }

  disconnected(now: number): void {
    this.lanes = null;
    this.dialler.resume(now);
  }

  close(): void {
    this.closed = true;
  }

  /** False if the session is a lane's. */
  sessionUp(session: Session, now: number): boolean {
    const { lanes, parts } = this;
    if (session.endId !== PATH_SESSION_END_ID || lanes?.identity.vendorName !== VENDOR_NAME) return false;
    if (hasSingleSession(parts.settings())) return false;
    const pathSession = new PathSession(session, parts);
    this.multipath = new Multipath(pathSession, this.list, lanes, parts, this.initiator, now);
    parts.wan.router = this.multipath.spreader;
    this.sessionId = session.inbound.sessionId;
    this.refusal = null;
    return true;
  }

  sessionDown(session: Session, now: number): boolean {
    if (session !== this.multipath?.session.session) return false;
    this.multipath.session.close();
    this.multipath = this.parts.wan.router = null;
    this.sessionId = 0;
    if (this.lanes !== null) this.lanes.liveness.slowestPathMs = 0;
    this.fitLanes(now);
    return true;
  }

  sendControl(datagram: Buffer, to: PeerAddress): void {
    // A half-open connection may lead to the same address, but never with the same object.
    if (this.multipath !== null && to === this.l2tp.peer) this.multipath.spreader.sendControl(datagram);
    else this.parts.wan.sendControl(datagram, this.dialler.destination(to));
  }

  /** Where L2TP is to believe that a control message came from. The probes follow the peer, so its locator need not. */
  controlSource(datagram: Buffer, from: PathAddress): PeerAddress {
    const isRequest = isConnectionRequest(this.parts.wan.transport, viewOf(datagram), 0, datagram.length);
    return (this.multipath !== null && !isRequest ? this.l2tp.peer : null) ?? this.dialler.source(from, isRequest);
  }

  /** The same for a frame, on a connection with one path. */
  frameSource(from: PathAddress): PeerAddress {
    return this.dialler.source(from, true);
  }

  /** Takes a frame of the path session. True if it was the peer's, and new. */
  receive(
    bytes: Buffer,
    start: number,
    end: number,
    from: PathAddress,
    ipBytes: number,
    at: number,
    now: number,
  ): boolean {
    const multipath = this.multipath!;
    const arrival = multipath.session.receive(bytes, start, end, now);
    if (arrival === null) return false;
    if (arrival !== "lcp") {
      multipath.receive(arrival, from, ipBytes, at, now);
      this.conclude(now);
      return true;
    }
    // LCP is not signed, so it is not believed of a peer that has sent probes.
    if (multipath.table.theirs !== null) {
      this.parts.drops.unexpected_protocol++;
    } else {
      this.refusal = TOO_OLD;
      this.l2tp.closeSession(multipath.session.session, "this session was for probing paths", now);
    }
    return false;
  }

  /** Passes on a limit that the host or a router has named. True if it concerns the path in use. */
  limitedTo(mtu: number, host: string | undefined, now: number): boolean {
    const { multipath } = this;
    multipath?.sizes.limitedTo(mtu, host, now);
    multipath?.review(now);
    return host === undefined || host === (multipath?.table.current.to ?? this.lanes?.address)?.host;
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    if (this.multipath !== null) {
      this.multipath.tick(now);
      this.conclude(now);
    } else if (this.lanes === null) {
      this.dialler.tick(now);
    } else {
      this.openAt = now + ASK_AGAIN_MS;
      this.l2tp.openSession(PATH_SESSION_END_ID, now);
    }
  }

  private get wantsSession(): boolean {
    return this.refusal === null && (this.lanes?.primary?.mayUse(PID_PATH_PROBE, true) ?? false);
  }

  private conclude(now: number): void {
    const { multipath } = this;
    if (multipath === null) return;
    if (multipath.isSuperfluous(now)) this.l2tp.closeSession(multipath.session.session, "one path is left", now);
    else this.fitLanes(now);
  }

  private fitLanes(now: number): void {
    const { lanes } = this;
    const settings = this.forLanes(this.parts.settings());
    if (lanes !== null && settings.mtu !== lanes.settings.mtu) lanes.reconfigure(settings, lanes.address, now);
  }
}
