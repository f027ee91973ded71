import { NoiseKeying } from "../encryption/handshake/noise-keying.js";
import { sessionIdOf } from "../l2tp/data/data-header.js";
import { L2tpEndpoint } from "../l2tp/endpoint.js";
import type { KeyedIo } from "../l2tp/key-exchange.js";
import type { ControlMessage } from "../l2tp/messages/message.js";
import { sameAddress } from "../l2tp/peer-locator.js";
import type { PeerAddress } from "../l2tp/types.js";
import { ViewCache } from "../packet/bytes.js";
import { type DropCounters, newDropCounters } from "../packet/drops.js";
import { PID_PACING_REPORT } from "../ppp/protocols.js";
import { FlowBook } from "./counters/flow-book.js";
import { TrafficCounters } from "./counters/traffic-counters.js";
import { callPath, directionStatus, connectionStatus, overheads } from "./describe.js";
import { explainMissing, Families, familiesCarriedBy, familiesIn } from "./families.js";
import { IdRegistry } from "./ids.js";
import { Intake } from "./intake.js";
import type { SendResult, TrunkIo } from "./io.js";
import { Lanes } from "./lanes/lanes.js";
import { repairStatus } from "./lanes/repair-status.js";
import { VoiceSpotter } from "./paths/frames/voice-spotter.js";
import type { ListedPath, PathAddress } from "./paths/path-address.js";
import { pathStatuses } from "./paths/path-report.js";
import { Paths } from "./paths/paths.js";
import { PATH_SESSION_END_ID } from "./paths/wire/path-session.js";
import { Arrivals } from "./receive/arrivals.js";
import { Admission } from "./send/admission.js";
import { outerHeaderBytes, Wan } from "./send/wan.js";
import {
  isPastUse,
  l2tpSettingsOf,
  needsRenegotiation,
  type TrunkOptions,
  type TrunkSettings,
  withDefaults,
} from "./settings.js";
import type { FlowPage, FlowQuery, TrunkState, TrunkStatus } from "./status.js";

const HOUSEKEEPING_MS = 1000;

/**
 * One end of one tunnel (RFC 4170). It opens no socket and reads no clock: each method takes the time, in
 * milliseconds on a clock that never goes back, and `deadline` says when to call `tick`.
 */
export class Trunk {
  readonly drops: DropCounters = newDropCounters();
  state: TrunkState = "down";
  deadline = Infinity;

  private current: TrunkSettings;
  private readonly counters = new TrafficCounters();
  private readonly admission = new Admission(() => overheads(this.current, this.lanes));
  private readonly book: FlowBook;
  private readonly wan: Wan;
  private readonly intake: Intake;
  private readonly arrivals: Arrivals;
  private readonly l2tp: L2tpEndpoint;
  private readonly paths: Paths;
  private readonly spotter: VoiceSpotter;
  private readonly views = new ViewCache();
  /** Null without a control connection. */
  private lanes: Lanes | null = null;
  /** Why the last connection or attempt ended. */
  private failure: string | null = null;
  /** The IP versions that `routes` holds, and those that can cross. */
  private needed: number;
  private carried: number = Families.none;
  private upSince = 0;
  private downCount = 0;
  private housekeepingAt = Infinity;

  constructor(
    options: TrunkOptions,
    private readonly io: TrunkIo,
  ) {
    const settings = (this.current = withDefaults(options));
    this.book = new FlowBook(io.random);
    this.wan = new Wan(settings.transport, io, this.counters.sent);
    this.intake = new Intake(this.book.sent, this.admission, this.counters.sent, this.drops);
    this.arrivals = new Arrivals(this.book.received, this.counters.received, this.drops);
    this.arrivals.setRoutes(settings.routes);
    this.needed = familiesIn(settings.routes);
    this.admission.setCap(settings.maxKbps, [], 0);
    this.l2tp = new L2tpEndpoint(l2tpSettingsOf(settings), this.l2tpIo());
    const { drops, wan, counters } = this;
    this.paths = new Paths({ io, drops, wan, counters, settings: () => this.current }, this.l2tp);
    this.spotter = new VoiceSpotter(this.book.sent);
  }

  get settings(): Readonly<TrunkSettings> {
    return this.current;
  }

  /** The address at which the peer is expected. Null if it may call from several. */
  get dialled(): PeerAddress | null {
    return this.paths.list.further.length > 0 ? null : this.l2tp.dialled;
  }

  /** The address at which the connection was made, or to which it has moved. */
  get peer(): PeerAddress | null {
    return this.l2tp.peer;
  }

  /** Whether this end lists further paths, or is probing the peer's. */
  get hasSeveralPaths(): boolean {
    return this.paths.list.further.length > 0 || this.paths.multipath !== null;
  }

  /** The connected peer's Host Name. */
  get peerName(): string | undefined {
    return this.lanes?.identity.hostName;
  }

  /** True after `close`, once the peer has been told. */
  get closed(): boolean {
    return this.l2tp.closed;
  }

  /** The MTU to tell a sender whose packet was too big. */
  get innerMtu(): number {
    return this.lanes?.primary?.sender.fittingPacketBytes ?? this.current.mtu;
  }

  /** One IP version may cross while the state is not "up" for want of the other. A change is told as a state event. */
  carries(version: 4 | 6): boolean {
    return (this.carried & Families[version]) !== 0;
  }

  /** Dials, and redials for ever. Without it, the trunk waits to be called. */
  dial(peer: PeerAddress, now: number): void {
    this.setPaths(this.paths.list.further, now, { peer: peer.host, host: peer.host, port: peer.port });
  }

  /** Lists further ways to the peer, and dials them in turn with its `own`. Running calls are not disturbed. */
  setPaths(further: readonly ListedPath[], now: number, own: ListedPath | null = this.paths.list.own): void {
    this.paths.set(own, further, now);
    this.settle(now);
  }

  /** Takes one IP packet for the far end. `bytes` may be reused at once. `waitedMs` is how long it lay unread. */
  send(bytes: Buffer, start: number, end: number, now: number, waitedMs = 0): SendResult {
    const { lanes } = this;
    if (lanes === null) return "tunnel_down";
    const { multipath } = this.paths;
    if (multipath !== null) this.spotter.before(multipath.spreader, bytes, start, end);
    const result = this.intake.take(lanes, bytes, start, end, now, isPastUse(this.current, waitedMs));
    const isVoice = multipath !== null && this.spotter.after(multipath.spreader, lanes, result === "sent");
    if ((isVoice && multipath.noteVoice(now)) || this.intake.stirred) this.settle(now);
    return result;
  }

  /** Takes the payload of one IP packet of protocol 115, or of one UDP datagram. */
  receive(bytes: Buffer, start: number, end: number, from: PathAddress, now: number, waitedMs = 0): void {
    const { transport } = this.current;
    this.arrivals.stale = isPastUse(this.current, waitedMs);
    const { received } = this.counters;
    received.trunkPackets++;
    const ipBytes = outerHeaderBytes(transport, from) + end - start;
    received.trunkBytes += ipBytes;
    const sessionId = sessionIdOf(transport, this.views.of(bytes), start, end);
    if (sessionId <= 0) this.receiveControl(bytes.subarray(start, end), from, ipBytes, now);
    else if (sessionId !== this.paths.sessionId) this.receiveFrame(sessionId, bytes, start, end, from, ipBytes, now);
    else if (this.paths.receive(bytes, start, end, from, ipBytes, now - waitedMs, now)) this.heard(now);
    this.settle(now);
  }

  tick(now: number): void {
    const failure = this.lanes?.tick(now) ?? null;
    if (failure !== null) this.l2tp.drop(failure, now);
    if (now >= this.intake.deadline) this.intake.tick(this.lanes, now);
    this.paths.tick(now);
    if (now >= this.l2tp.deadline) this.l2tp.tick(now);
    if (now >= this.housekeepingAt) {
      this.housekeepingAt = Infinity;
      this.book.expire(now, callPath(this.current, this.lanes), this.io.flowEnded?.bind(this.io));
      this.admission.review(this.book.sent.flows, now);
    }
    this.settle(now);
  }

  /** The host, or an ICMP error, says that the path in use, or any to `host`, carries no more than `mtu`. */
  pathMtuExceeded(mtu: number, now: number, host?: string): void {
    if (this.paths.limitedTo(mtu, host, now) && this.lanes?.primary) this.lanes.path.limitedTo(mtu, now);
    this.settle(now);
  }

  /** Only a change of what was negotiated interrupts the tunnel. */
  update(options: TrunkOptions, now: number): void {
    const settings = withDefaults(options);
    this.arrivals.setRoutes(settings.routes);
    if (needsRenegotiation(this.current, settings)) this.interrupt("the settings changed", now);
    this.current = settings;
    this.needed = familiesIn(settings.routes);
    this.wan.transport = settings.transport;
    this.l2tp.update(l2tpSettingsOf(settings));
    this.lanes?.reconfigure(this.paths.forLanes(settings), this.lanes.address, now);
    this.paths.multipath?.review(now);
    this.admission.setCap(settings.maxKbps, this.book.sent.flows, now);
    this.settle(now);
  }

  restart(now: number): void {
    this.interrupt("an operator restarted the tunnel", now);
    this.settle(now);
  }

  close(now: number): void {
    this.lanes?.flush(now);
    this.paths.close();
    this.l2tp.close(now);
    this.failure = "closed";
    this.settle(now);
  }

  /** Whether a request to connect was signed with this tunnel's secret. */
  authenticates(request: ControlMessage): boolean {
    return this.l2tp.authenticates(request);
  }

  status(now: number): TrunkStatus {
    const status: Omit<TrunkStatus, "paths"> = {
      state: this.state,
      reason: this.reason,
      uptimeSeconds: this.state === "up" ? (now - this.upSince) / 1000 : null,
      downCount: this.downCount,
      ...connectionStatus(this.lanes, this.paths.multipath?.table.current.to ?? null),
      sent: directionStatus("sent", this.counters, this.book, this.lanes, now),
      received: directionStatus("received", this.counters, this.book, this.lanes, now),
      ...this.counters.frames(),
      callsRefused: this.admission.callsRefused,
      keyChanges: this.counters.keyChanges,
      repair: repairStatus(this.counters.repair, this.lanes?.all ?? []),
      pacing: this.intake.status(now),
      drops: { ...this.drops },
    };
    return { ...status, paths: pathStatuses(this.paths, this.lanes?.address ?? null, status) };
  }

  flows(query: FlowQuery, now: number): FlowPage {
    return this.book.page(query, callPath(this.current, this.lanes), now);
  }

  private get reason(): string {
    if (this.lanes?.primary === null) return this.lanes.obstacle;
    const missing = this.needed & ~this.carried;
    if (this.lanes !== null) return missing ? (this.lanes.misfit ?? explainMissing(missing)) : "established";
    const { dialled } = this.l2tp;
    const waits = dialled === null || !this.current.l2tp.dial;
    return this.failure ?? (waits ? "waiting for the peer to dial" : `dialling ${dialled.host}`);
  }

  private receiveControl(datagram: Buffer, from: PathAddress, ipBytes: number, now: number): void {
    this.paths.multipath?.gatherer.countBytes(from, ipBytes);
    if (this.l2tp.receive(datagram, this.paths.controlSource(datagram, from), now)) this.lanes?.liveness.heard(now);
  }

  private receiveFrame(
    id: number,
    bytes: Buffer,
    start: number,
    end: number,
    from: PathAddress,
    ipBytes: number,
    now: number,
  ): void {
    const { lanes, arrivals } = this;
    const lane = lanes === null ? null : lanes.withSession(id);
    if (lanes === null || lane === null) return void this.drops.unknown_session++;
    const gatherer = this.paths.multipath?.gatherer;
    if (gatherer?.isCopy(bytes, start, end, from, ipBytes, now)) return;

    arrivals.now = now;
    this.io.restored.screenWith(arrivals);
    const kind = lane.receive(bytes, start, end, now);
    this.io.restored.screenWith(null);
    if (kind === "refused") return;
    if (kind === "data") this.counters.received.dataFrames++;
    this.heard(now);
    if (gatherer !== undefined) gatherer.accept(ipBytes, now);
    else if (!sameAddress(from, lanes.address)) this.l2tp.sawDataFrom(this.paths.frameSource(from), now);
  }

  private heard(now: number): void {
    this.lanes?.liveness.heard(now);
    this.l2tp.heard(now);
  }

  private readonly receiveExtension = (protocol: number, packet: Buffer, now: number): boolean => {
    if (protocol !== PID_PACING_REPORT) return false;
    if (this.lanes !== null) this.intake.receiveReport(this.lanes, packet, now);
    return true;
  };

  private interrupt(reason: string, now: number): void {
    this.lanes?.flush(now);
    this.l2tp.drop(reason, now);
  }

  /** Brings `state` and `deadline` up to date. */
  private settle(now: number): void {
    const { lanes } = this;
    if (this.housekeepingAt === Infinity && !this.book.empty) this.housekeepingAt = now + HOUSEKEEPING_MS;
    this.deadline = Math.min(
      this.l2tp.deadline,
      this.intake.deadline,
      this.paths.deadline,
      this.housekeepingAt,
      lanes === null ? Infinity : lanes.deadline,
    );
    const carried = familiesCarriedBy(lanes);
    if (lanes === null) this.enter(this.failure === null && this.l2tp.connecting ? "connecting" : "down", carried, now);
    else this.enter(carried === Families.none || this.needed & ~carried ? "connecting" : "up", carried, now);
  }

  private enter(state: TrunkState, carried: number, now: number): void {
    if (state === this.state && carried === this.carried) return;
    if (this.state === "up" && state !== "up") this.downCount++;
    if (this.state !== "up" && state === "up") this.upSince = now;
    this.carried = carried;
    this.state = state;
    this.io.event?.({ type: "state", state, reason: this.reason });
  }

  private l2tpIo(): KeyedIo {
    const { io, drops, wan, counters, admission } = this;
    return {
      random: io.random,
      ids: io.ids ?? new IdRegistry<Trunk>(io.random).sourceFor(this),
      drops,
      keying: new NoiseKeying(() => l2tpSettingsOf(this.current), io.random),
      transmit: (datagram, to) => this.paths.sendControl(datagram, to),
      connected: (identity, initiator, now) => {
        const parts = {
          io,
          drops,
          wan,
          counters,
          admission,
          l2tp: this.l2tp,
          pacer: this.intake.pacer,
          receiveExtension: this.receiveExtension,
        };
        this.intake.pacer.pathChanged(now);
        this.lanes = new Lanes(parts, this.current, identity, this.l2tp.peer!, initiator, now);
        this.paths.connected(this.lanes, initiator, now);
        if (initiator) this.lanes.openUsualLanes(now);
      },
      disconnected: (reason, now) => {
        this.lanes = null;
        this.paths.disconnected(now);
        this.intake.abandon();
        this.failure = reason;
        this.enter("down", Families.none, now);
      },
      attemptFailed: (reason) => {
        this.failure = reason;
        io.event?.({ type: "attemptFailed", reason });
      },
      peerMoved: (to, now) => {
        this.lanes?.reconfigure(this.paths.forLanes(this.current), to, now);
        io.event?.({ type: "peerMoved", to: { host: to.host, port: to.port } });
      },
      sessionUp: (session, now) => {
        if (!this.paths.sessionUp(session, now)) this.lanes?.add(session, now);
      },
      sessionDown: (session, reason, now) => {
        if (!this.paths.sessionDown(session, now)) this.lanes?.remove(session, reason, now);
      },
      sessionRefused: (endId, reason) => {
        if (this.lanes !== null && endId !== PATH_SESSION_END_ID) this.lanes.obstacle = reason;
      },
    };
  }
}
