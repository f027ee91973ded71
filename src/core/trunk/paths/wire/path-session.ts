import type { FrameKind } from "../../../compression/scheme.js";
import { ReplayWindow } from "../../../encryption/frames/replay-window.js";
import { SessionSeal } from "../../../encryption/session-seal.js";
import { dataHeaderBytes, writeDataHeader } from "../../../l2tp/data/data-header.js";
import type { Session } from "../../../l2tp/types.js";
import type { DropCounters, DropReason } from "../../../packet/drops.js";
import { FrameBuffer, type SendStep } from "../../../packet/frame-buffer.js";
import { DSCP_CS6 } from "../../../packet/ip.js";
import { PID_LCP, PID_PATH_PROBE } from "../../../ppp/protocols.js";
import type { TrafficCounters } from "../../counters/traffic-counters.js";
import type { TrunkIo } from "../../io.js";
import { CookieEntrance, type Entrance, type ReceiveStep, SealedEntrance } from "../../receive/entrances.js";
import { outerHeaderBytes, type Wan } from "../../send/wan.js";
import { l2tpSettingsOf, type TrunkSettings } from "../../settings.js";
import type { PathAddress } from "../path-address.js";
import { type PathMessage, readMessage, SIZE_BYTES, type SizeMessage, writeSizeMessage } from "./messages.js";
import { Signature } from "./signature.js";

/** Above the 64 traffic classes, which name the lanes' sessions. */
export const PATH_SESSION_END_ID = 0x100;
const PROTOCOL_BYTES = 2;
const NUMBER_BYTES = 4;
const ADDRESS_AND_CONTROL = 0xff03;

/** What the paths need of their trunk. */
export interface PathParts {
  readonly io: TrunkIo;
  readonly drops: DropCounters;
  readonly wan: Wan;
  readonly counters: TrafficCounters;
  settings(): TrunkSettings;
}

export interface NumberedMessage {
  readonly message: PathMessage;
  /** Rises with each packet that the peer sends, on whichever path. */
  readonly number: number;
}

/**
 * The L2TP session that carries the probes. It is not a lane, because a probe that a dead or slow path swallows must
 * leave no gap among the frames of calls: repair, pacing and the compressors would all take that for loss.
 */
export class PathSession implements ReceiveStep {
  private readonly frame = new FrameBuffer();
  private readonly seal: SessionSeal | null;
  private readonly signature: Signature | null;
  private readonly first: SendStep;
  private readonly entrance: Entrance;
  private readonly window = new ReplayWindow();
  private to: PathAddress = { host: "", port: 0 };
  private sentBytes = 0;
  private arrival: NumberedMessage | "lcp" | null = null;

  constructor(
    readonly session: Session,
    private readonly parts: PathParts,
  ) {
    const { wan, drops, counters, io } = parts;
    const { seeds, inbound, outbound } = session;
    const ids = { inboundId: inbound.sessionId, outboundId: outbound.sessionId };
    const exit = { addedBytes: dataHeaderBytes(wan.transport, outbound), send: () => this.leave() };
    const limits = parts.settings().keyLimits;
    this.seal = seeds && new SessionSeal({ seeds, ...ids, limits, counters, log: io.keyLog?.bind(io) }, exit);
    this.signature = this.seal
      ? null
      : new Signature(ids.inboundId, ids.outboundId, () => l2tpSettingsOf(parts.settings()).secrets);
    this.first = this.seal?.sealer ?? exit;
    this.entrance = this.seal
      ? new SealedEntrance(wan.transport, this.seal.opener, drops, this)
      : new CookieEntrance(wan.transport, inbound, drops, this);
  }

  /** Returns the IP bytes that it took. */
  send(packet: Buffer, to: PathAddress, now: number): number {
    const { frame } = this;
    const numbered = Buffer.concat([Buffer.alloc(NUMBER_BYTES), packet]);
    numbered.writeUInt32BE(frame.number >>> 0);
    const information = this.signature?.sign(numbered) ?? numbered;
    const at = frame.extend(PROTOCOL_BYTES + information.length);
    frame.view.setUint16(at, PID_PATH_PROBE);
    frame.bytes.set(information, at + PROTOCOL_BYTES);
    this.to = to;
    this.first.send(frame, DSCP_CS6, 0, now);
    return this.sentBytes;
  }

  /** Pads the message so that it is an IP packet of `ipBytes`, if that is more than it needs. */
  sendSized(message: SizeMessage, ipBytes: number, to: PathAddress, now: number): number {
    const headerBytes = outerHeaderBytes(this.parts.wan.transport, to) + this.first.addedBytes + PROTOCOL_BYTES;
    const bareBytes = headerBytes + NUMBER_BYTES + SIZE_BYTES + (this.signature?.addedBytes ?? 0);
    return this.send(writeSizeMessage(message, Math.max(0, ipBytes - bareBytes)), to, now);
  }

  /** Takes a whole IP or UDP payload. "lcp" comes from a peer that takes this session for a lane. Null was counted. */
  receive(bytes: Buffer, start: number, end: number, now: number): NumberedMessage | "lcp" | null {
    this.arrival = null;
    this.seal?.tick(now);
    this.entrance.receive(bytes, start, end, now);
    return this.arrival;
  }

  /** The peer has answered a probe. Probes never pause for long, so it is within reach of our newest key. */
  confirm(): void {
    this.seal?.sealer.confirm(this.frame.number - 1);
  }

  close(): void {
    this.seal?.erase();
  }

  readFrame(bytes: Buffer, start: number, end: number): FrameKind {
    const at = start + (end - start >= 2 && bytes.readUInt16BE(start) === ADDRESS_AND_CONTROL ? 2 : 0);
    if (end - at < PROTOCOL_BYTES) return this.refuse("malformed_frame");
    const protocol = bytes.readUInt16BE(at);
    if (protocol === PID_LCP) {
      this.arrival = "lcp";
      return "control";
    }
    if (protocol !== PID_PATH_PROBE) return this.refuse("unexpected_protocol");

    const information = bytes.subarray(at + PROTOCOL_BYTES, end);
    const numbered = this.signature ? this.signature.verify(information) : information;
    if (numbered === null) return this.refuse("bad_digest");
    const message = readMessage(numbered.subarray(NUMBER_BYTES));
    if (message === null) return this.refuse("malformed_frame");
    const { window } = this;
    const number = window.newest + ((numbered.readUInt32BE(0) - window.newest) | 0);
    if (!window.isFresh(number)) return this.refuse("duplicate_frame");
    window.accept(number);
    this.arrival = { message, number };
    return "control";
  }

  private leave(): void {
    const { frame } = this;
    const { wan } = this.parts;
    const { end } = frame;
    const start = writeDataHeader(frame.view, frame.start, wan.transport, this.session.outbound, frame.number);
    frame.advance();
    this.sentBytes = wan.send(frame.bytes, start, end, this.to, DSCP_CS6, 0, 0, false);
  }

  private refuse(reason: DropReason): FrameKind {
    this.parts.drops[reason]++;
    return "refused";
  }
}
