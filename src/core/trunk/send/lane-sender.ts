import { type Flow, isVoice } from "../../compression/flows/flow.js";
import { type Encoder, NO_ROOM } from "../../compression/scheme.js";
import type { FrameBuffer, SendStep } from "../../packet/frame-buffer.js";
import { DSCP_CS6, MAX_IP_LENGTH } from "../../packet/ip.js";
import type { ParsedPacket } from "../../packet/parsed-packet.js";
import type { LeaveReason, TrafficCounters } from "../counters/traffic-counters.js";
import { MIN_PATH_MTU, type TrunkSettings } from "../settings.js";
import type { Admission } from "./admission.js";

const CONTROL_PROTOCOL_BYTES = 2;

/** What the lanes of a tunnel share on the way out. */
export interface Outlet {
  readonly counters: TrafficCounters;
  readonly admission: Admission;
  largeFrameLeft(now: number): void;
}

/** Gathers one session's packets into frames, and sends each at MAX-SF-LEN or timer T (RFC 4170 §2.3.1). */
export class LaneSender {
  /** When the open frame must leave, or Infinity if there is none. */
  flushAt = Infinity;
  /** What each frame gains on its way out: the outer and L2TP headers, and the seal. */
  headerBytes = 0;
  /** The longest packet that crosses whole even uncompressed, and the longest that crosses at all. */
  fittingPacketBytes = 0;
  largestPacketBytes = 0;
  /** The longest frame that the path and the peer take. */
  capacity = 0;
  /** The length that the packets of the frame now leaving had on the LAN, if any of them is voice. Otherwise 0. */
  voiceBytes = 0;
  /** For the Link-Quality-Reports. */
  frames = 0;
  octets = 0;
  dataFrames = 0;
  largeFrames = 0;

  private packets = 0;
  private plainBytes = 0;
  private hasVoice = false;
  private gatherLimit = 0;
  /** The part of the open frame that counts against `maxKbps` already. */
  private chargedBytes = 0;
  private openedAt = 0;
  private dscp = 0;
  private timerMs = 0;

  constructor(
    readonly frame: FrameBuffer,
    readonly encoder: Encoder,
    private readonly next: SendStep,
    private readonly outlet: Outlet,
  ) {}

  get deadline(): number {
    return this.packets > 0 ? this.flushAt : this.encoder.feedbackDue;
  }

  /** To be called only while no frame is open, and after the steps that follow have been configured. */
  configure({ mux }: TrunkSettings, pathMtu: number, mru: number): void {
    const { frame, encoder } = this;
    this.timerMs = mux.timerMs;
    this.headerBytes = this.next.addedBytes;
    this.largestPacketBytes = Math.min(mru, MAX_IP_LENGTH - this.headerBytes - encoder.plainOverhead);
    this.fittingPacketBytes = Math.min(mru, pathMtu - this.headerBytes - encoder.plainOverhead);
    this.capacity = Math.min(mru, pathMtu - this.headerBytes);
    this.gatherLimit = Math.min(this.capacity, mux.maxSfLen ?? Infinity);
    this.limitFrames(Infinity);
    frame.maxSubframeBytes = mux.maxSubframeBytes ?? frame.limit;
  }

  /** Gathers no more than this into the frames to come. To be called only while no frame is open. */
  limitFrames(bytes: number): void {
    this.frame.pathLimit = Math.min(this.capacity, bytes);
    this.frame.limit = Math.min(this.gatherLimit, bytes);
  }

  /** Returns the bytes that the packet took. */
  add(packet: ParsedPacket, flow: Flow | null, dscp: number, now: number): number {
    const { encoder } = this;
    if (now >= this.flushAt) this.flush("timer", now);
    else if (dscp !== this.dscp) this.flush("order", now);
    let bytes = encoder.add(packet, flow, now);
    if (bytes === NO_ROOM) {
      this.flush("size", now);
      bytes = encoder.add(packet, flow, now);
    }
    this.outlet.admission.charge(bytes);
    this.chargedBytes += bytes;
    if (this.packets++ === 0) {
      this.openedAt = now;
      this.flushAt = now + this.timerMs;
      this.dscp = dscp;
      this.plainBytes = 0;
      this.hasVoice = false;
    }
    this.plainBytes += packet.length;
    this.hasVoice ||= packet.udp && isVoice(packet, flow);
    // If another packet like this one would not fit, waiting gains nothing.
    if (encoder.room < packet.end - (flow === null ? packet.start : packet.payloadAt)) this.flush("size", now);
    else if (this.timerMs === 0) this.flush("timer", now);
    return bytes;
  }

  tick(now: number): void {
    if (now >= this.flushAt) this.flush("timer", now);
    if (this.packets > 0 || now < this.encoder.feedbackDue) return;
    this.encoder.finish(now);
    if (this.frame.length > 0) this.transmit(DSCP_CS6, 0, now);
  }

  flush(reason: LeaveReason, now: number): void {
    const { packets, frame } = this;
    if (packets === 0) return;
    this.packets = 0;
    this.flushAt = Infinity;
    this.encoder.finish(now);
    this.outlet.counters.dataFrameLeft(reason, Math.max(0, now - this.openedAt), frame.length / frame.limit);
    this.dataFrames++;
    this.noteSize(now);
    this.transmit(this.dscp, packets, now);
  }

  /** The packets of the open frame, which can no longer be sent. */
  abandon(): number {
    const { packets } = this;
    this.packets = 0;
    this.flushAt = Infinity;
    return packets;
  }

  /** The open frame leaves first, because it has the lower sequence number. */
  sendControl(protocol: number, packet: Buffer, now: number): void {
    const { frame } = this;
    this.flush("order", now);
    const at = frame.extend(CONTROL_PROTOCOL_BYTES + packet.length);
    frame.view.setUint16(at, protocol);
    frame.bytes.set(packet, at + CONTROL_PROTOCOL_BYTES);
    this.transmit(DSCP_CS6, 0, now);
  }

  /** The IP length of the frame for a control packet of that length. */
  controlFrameBytes(packetBytes: number): number {
    return this.headerBytes + CONTROL_PROTOCOL_BYTES + packetBytes;
  }

  /** Counts a frame that a later step has written, between two of ours, and is about to send. */
  account(now: number): void {
    this.noteSize(now);
    this.count();
  }

  private noteSize(now: number): void {
    if (this.headerBytes + this.frame.length <= MIN_PATH_MTU) return;
    this.largeFrames++;
    this.outlet.largeFrameLeft(now);
  }

  private transmit(dscp: number, packets: number, now: number): void {
    this.count();
    this.voiceBytes = packets > 0 && this.hasVoice ? this.plainBytes : 0;
    this.next.send(this.frame, dscp, packets, now);
  }

  private count(): void {
    const { frame } = this;
    this.frames++;
    this.octets += frame.length;
    this.outlet.admission.charge(this.headerBytes + frame.length - this.chargedBytes);
    this.chargedBytes = 0;
  }
}
