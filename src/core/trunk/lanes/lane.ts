import { type CoderRoom, type DenseSession, denseSession } from "../../compression/dense/versions.js";
import { ComplaintQueue } from "../../compression/ecrtp/context-state.js";
import { EcrtpEncoder } from "../../compression/ecrtp/encoder.js";
import type { FrameKind, PathState } from "../../compression/scheme.js";
import { SessionSeal } from "../../encryption/session-seal.js";
import { VENDOR_NAME } from "../../l2tp/messages/message.js";
import type { PeerAddress, PeerIdentity, Session } from "../../l2tp/types.js";
import type { DropCounters } from "../../packet/drops.js";
import { FrameBuffer } from "../../packet/frame-buffer.js";
import { isLinkControl, PppLink } from "../../ppp/link.js";
import { PID_LQR, PID_REPAIR, PID_REPAIR_REPORT } from "../../ppp/protocols.js";
import type { TrunkIo } from "../io.js";
import type { Pacer } from "../pacing/pacer.js";
import { ASSUMED_ROUND_TRIP_MS } from "../paths/liveness.js";
import { CookieEntrance, type Entrance, SealedEntrance } from "../receive/entrances.js";
import { RepairReader } from "../receive/repair-reader.js";
import { SessionReader } from "../receive/session-reader.js";
import { LaneSender, type Outlet } from "../send/lane-sender.js";
import { RepairSender } from "../send/repair-sender.js";
import { SessionExit } from "../send/session-exit.js";
import type { Wan } from "../send/wan.js";
import type { TrunkSettings } from "../settings.js";
import type { Negotiated } from "../status.js";
import { LaneReports } from "./lane-reports.js";
import { pppSettingsOf } from "./ppp-settings.js";

/** The Code, Identifier, Length and Magic-Number of an echo. */
const ECHO_BYTES = 8;
/** How long a repair report waits for the open frame to leave. */
const REPORT_PATIENCE_MS = 20;
const AMPLE_ROOM: CoderRoom = { share: 1 };

/** What a lane needs from the connection that it belongs to. */
export interface LaneOwner extends Outlet {
  readonly io: TrunkIo;
  readonly drops: DropCounters;
  readonly wan: Wan;
  readonly pacer: Pacer;
  /** Takes a control packet that concerns the whole tunnel. False if its protocol is unknown. */
  readonly receiveExtension: (protocol: number, packet: Buffer, now: number) => boolean;
  readonly identity: PeerIdentity;
  readonly settings: TrunkSettings;
  readonly address: PeerAddress;
  readonly pathMtu: number;
  termsChanged(now: number): void;
  linkFinished(lane: Lane, reason: string, now: number): void;
  echoReply(identifier: number, now: number): void;
  largeFramesLost(now: number): void;
}

/**
 * One L2TP session, with its PPP link and its contexts. Each traffic class has a lane of its own, since the
 * WAN's queues reorder classes against each other by more than one sequence space could bear.
 *
 *     out: sender -> repair -> pacer's tap -> sealer, if sealed -> exit
 *     in:  entrance (cookie, or tag) -> pacer's tap -> repair -> reader
 */
export class Lane {
  readonly sealed: boolean;
  readonly link: PppLink;
  readonly sender: LaneSender;
  readonly reports: LaneReports;
  readonly repairSender: RepairSender;
  readonly repairReader: RepairReader;
  private carriesIpv4 = false;
  private carriesIpv6 = false;
  private readonly path: PathState = { rttMs: ASSUMED_ROUND_TRIP_MS, loss: 0 };
  private readonly standard: EcrtpEncoder;
  private readonly dense: DenseSession | null;
  private readonly seal: SessionSeal | null;
  private readonly exit: SessionExit;
  private readonly entrance: Entrance;
  private readonly reader: SessionReader;

  constructor(
    readonly session: Session,
    private readonly owner: LaneOwner,
    now: number,
  ) {
    const peerIsTcrtp = owner.identity.vendorName === VENDOR_NAME;
    this.exit = new SessionExit(session.outbound, owner.wan);
    this.seal = sealOf(session, owner, this.exit);
    this.sealed = this.seal !== null;
    const frame = new FrameBuffer();
    const complaints = new ComplaintQueue(this.path);
    this.standard = new EcrtpEncoder(frame, this.path, complaints, this.sequenced);
    const { denseVersion } = owner.identity;
    const framing = { sequenced: this.sequenced, sealed: this.sealed };
    const room = owner.io.coderRoom ?? AMPLE_ROOM;
    const { sent, received } = owner.counters;
    this.dense =
      denseVersion === null
        ? null
        : denseSession(denseVersion, { frame, path: this.path, framing, room, sent, received });
    const paced = owner.pacer.sendStep(session.outbound.sessionId, this.seal?.sealer ?? this.exit);
    this.repairSender = new RepairSender(() => this.sender, paced, owner, this.sealed);
    this.sender = new LaneSender(frame, this.dense?.encoder ?? this.standard, this.repairSender, owner);
    this.reader = new SessionReader(
      { sublayer: session.inbound.sublayer, senderIsTcrtp: peerIsTcrtp, sealed: this.sealed },
      owner.io.restored,
      owner.drops,
      (protocol, packet, at) => this.receiveControl(protocol, packet, at),
      {
        complaints,
        invalidate: (cid, generation, at) => this.standard.invalidate(cid, generation, at),
        dense: this.dense,
      },
    );
    this.repairReader = new RepairReader(this.reader, {
      drops: owner.drops,
      counters: owner.counters.repair,
      sealed: this.sealed,
      report: (packet, peerRepairs, at) => {
        if (this.mayUse(PID_REPAIR_REPORT, peerRepairs)) this.sender.sendControl(PID_REPAIR_REPORT, packet, at);
      },
    });
    const inward = owner.pacer.receiveStep(session.inbound.sessionId, peerIsTcrtp ? this.repairReader : this.reader);
    this.entrance = this.seal
      ? new SealedEntrance(owner.wan.transport, this.seal.opener, owner.drops, inward)
      : new CookieEntrance(owner.wan.transport, session.inbound, owner.drops, inward);
    this.link = new PppLink(pppSettingsOf(owner.settings, owner.identity), {
      random: (length) => owner.io.random(length),
      transmit: (protocol, packet, at) => this.sender.sendControl(protocol, packet, at),
      termsChanged: (_, at) => {
        this.configure(at);
        owner.termsChanged(at);
      },
      finished: (reason, at) => owner.linkFinished(this, reason, at),
      echoReply: (identifier, at) => owner.echoReply(identifier, at),
      protocolRejected: (_, at) => this.configure(at),
    });
    this.reports = new LaneReports(this.link, this.sender, now);
    this.configure(now);
  }

  get ready(): boolean {
    return this.link.terms.ready;
  }

  get deadline(): number {
    const reportAt = this.sender.flushAt === Infinity ? this.reports.deadline : Infinity;
    const repairAt = Math.min(this.repairSender.deadline, this.repairReader.deadline, this.repairReportAt);
    return Math.min(this.sender.deadline, this.link.deadline, reportAt, repairAt, this.seal?.deadline ?? Infinity);
  }

  get negotiated(): Omit<Negotiated, "sessions"> {
    const { send } = this.link.terms;
    const dense = this.dense !== null;
    const scheme = dense ? "dense" : ((send.ipv4 ?? send.ipv6)?.compression ?? "none");
    return {
      scheme,
      denseVersion: this.owner.identity.denseVersion,
      codesVoice: this.dense?.voice?.enabled ?? false,
      multiplexing: dense || send.defaultPid !== null,
      encrypted: this.sealed,
      cookieBytes: this.session.outbound.cookie.length,
      sequencing: this.sequenced,
      repeat: scheme === "ecrtp" ? this.standard.repeat : null,
    };
  }

  /** Whether the frames that we send bear their number. */
  private get sequenced(): boolean {
    return this.sealed || this.session.outbound.sublayer;
  }

  private get repairReportAt(): number {
    return this.repairReader.reportDue + (this.sender.flushAt === Infinity ? 0 : REPORT_PATIENCE_MS);
  }

  set roundTripMs(roundTripMs: number) {
    this.path.rttMs = this.link.roundTripMs = roundTripMs;
  }

  /**
   * Whether one of our own protocols may go to this peer. Version 2 of the dense scheme vouches for them all. Under a
   * standard scheme, one that a setting has `named` is tried on another tcrtp until that rejects it.
   */
  mayUse(protocol: number, named: boolean): boolean {
    const { denseVersion, vendorName } = this.owner.identity;
    if (denseVersion !== null) return denseVersion >= 2;
    return named && vendorName === VENDOR_NAME && !this.link.hasRejected(protocol);
  }

  carries(ipv4: boolean): boolean {
    return ipv4 ? this.carriesIpv4 : this.carriesIpv6;
  }

  /** Follows a change of the settings, the path or PPP's terms. */
  configure(now: number): void {
    const { settings, address, pathMtu } = this.owner;
    const { send, receive, ready, linkUp } = this.link.terms;
    this.sender.flush("order", now);
    this.exit.configure(address, pathMtu);
    this.sender.configure(settings, pathMtu, send.mru);
    // A receiver knows a lost frame by its number.
    this.repairSender.configure(settings.repair, this.sequenced && this.mayUse(PID_REPAIR, settings.repair !== "auto"));
    this.standard.configure(send, settings.compression.repeat, settings.mux.timerMs);
    if (this.dense?.voice) this.dense.voice.enabled = settings.compression.payload === "auto";
    this.carriesIpv4 = ready && send.ipv4 !== null;
    this.carriesIpv6 = ready && send.ipv6 !== null;
    const agreedMs = this.link.reportingPeriodMs;
    const periodMs = this.seal ? Math.min(agreedMs ?? Infinity, this.seal.reportPeriodMs) : agreedMs;
    this.reports.periodMs = linkUp ? periodMs : null;
    this.reader.admitsData = this.link.admitsData;
    if (receive.defaultPid !== null) this.reader.defaultPid = receive.defaultPid;
    const network = receive.ipv4 ?? receive.ipv6;
    if (network !== null) this.reader.enhanced = network.compression === "ecrtp";
  }

  /** Takes a whole IP or UDP payload that bears this session's ID. */
  receive(bytes: Buffer, start: number, end: number, now: number): FrameKind {
    const kind = this.entrance.receive(bytes, start, end, now);
    if (kind !== "refused") this.reports.frameArrived(end - start - this.entrance.guardBytes);
    if (kind === "data") this.reports.dataArrived();
    return kind;
  }

  tick(now: number): void {
    this.sender.tick(now);
    this.repairSender.tick(now);
    this.repairReader.tick(now);
    if (now >= this.repairReportAt) this.repairReader.sendReport(now);
    this.link.tick(now);
    this.reports.tick(now);
    this.seal?.tick(now);
    if (this.seal?.sealer.outOfReach) this.owner.linkFinished(this, "the session's frames have long gone unheard", now);
  }

  /** Returns the packets that can no longer be sent. */
  close(): number {
    this.seal?.erase();
    return this.sender.abandon();
  }

  /** Pads the echo so that it is an IP packet of `ipBytes`, if that is more than it needs. */
  sendEcho(identifier: number, ipBytes: number, now: number): void {
    this.link.sendEcho(identifier, Math.max(0, ipBytes - this.sender.controlFrameBytes(ECHO_BYTES)), now);
  }

  private receiveControl(protocol: number, packet: Buffer, now: number): void {
    const { drops } = this.owner;
    if (isLinkControl(protocol)) {
      if (!this.link.receive(protocol, packet, now)) drops.malformed_frame++;
    } else if (protocol === PID_LQR) {
      if (this.reports.receive(packet, now)) this.owner.largeFramesLost(now);
      this.seal?.sealer.confirm(this.sender.frame.number - 1 - this.reports.framesAfter(packet));
      this.path.loss = this.reports.monitor.outboundLoss ?? 0;
    } else if (protocol === PID_REPAIR_REPORT && this.owner.identity.vendorName === VENDOR_NAME) {
      if (!this.repairSender.receiveReport(packet, now)) drops.malformed_frame++;
    } else if (!this.owner.receiveExtension(protocol, packet, now)) {
      drops.unexpected_protocol++;
      this.link.rejectProtocol(protocol, packet, now);
    }
  }
}

function sealOf({ seeds, inbound, outbound }: Session, owner: LaneOwner, exit: SessionExit): SessionSeal | null {
  if (seeds === null) return null;
  const { settings, counters, io } = owner;
  const ids = { inboundId: inbound.sessionId, outboundId: outbound.sessionId };
  return new SessionSeal({ seeds, ...ids, limits: settings.keyLimits, counters, log: io.keyLog?.bind(io) }, exit);
}
