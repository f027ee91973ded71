import { type FrameWindow, REFUSED } from "../../l2tp/data/frame-window.js";
import type { PacketBatch } from "../../packet/batch.js";
import { copyBytes } from "../../packet/bytes.js";
import type { DropCounters, DropReason } from "../../packet/drops.js";
import { ipLength, ipVersion } from "../../packet/ip.js";
import * as Pid from "../../ppp/protocols.js";
import { demultiplex, type SubframeSink } from "../../pppmux/demultiplex.js";
import { MAX_SHORT_LENGTH } from "../../pppmux/subframe.js";
import { type Decoder, type FrameKind, UNSEQUENCED } from "../scheme.js";
import { type ComplaintQueue, readContextState } from "./context-state.js";
import { Decompressor } from "./decompressor.js";

const PROTOCOLS = new Set([
  Pid.PID_MUX,
  Pid.PID_IPV4,
  Pid.PID_IPV6,
  Pid.PID_FULL_HEADER,
  Pid.PID_COMPRESSED_NON_TCP,
  Pid.PID_COMPRESSED_RTP_8,
  Pid.PID_COMPRESSED_RTP_16,
  Pid.PID_COMPRESSED_UDP_8,
  Pid.PID_COMPRESSED_UDP_16,
  Pid.PID_CONTEXT_STATE,
]);

export interface EcrtpDecoderIo {
  restored: PacketBatch;
  drops: DropCounters;
  window: FrameWindow;
  complaints: ComplaintQueue;
  /** The peer asks for one of our contexts to be refreshed. */
  invalidate(cid: number, generation: number, now: number): void;
  /** A subframe of some other protocol. */
  other(protocol: number, view: DataView, start: number, end: number, now: number): void;
}

/** The standard receiver: PPPMux, then plain IP, CRTP or ECRTP. */
export class EcrtpDecoder implements Decoder, SubframeSink {
  defaultPid = Pid.PID_COMPRESSED_RTP_8;
  readonly decompressor: Decompressor;

  constructor(
    private readonly io: EcrtpDecoderIo,
    senderIsTcrtp: boolean,
  ) {
    this.decompressor = new Decompressor(io.restored, io.window, io.complaints, senderIsTcrtp);
  }

  handles(protocol: number): boolean {
    return PROTOCOLS.has(protocol);
  }

  decode(protocol: number, view: DataView, start: number, end: number, sequence: number, now: number): FrameKind {
    const frame = sequence === UNSEQUENCED ? UNSEQUENCED : this.io.window.admit(sequence, false);
    if (sequence !== UNSEQUENCED && frame === REFUSED) return "refused";
    this.decompressor.frame = frame;
    this.decompressor.now = now;
    if (protocol !== Pid.PID_MUX) this.subframe(protocol, view, start, end);
    else if (!demultiplex(view, start, end, this.defaultPid, this)) this.io.drops.malformed_frame++;
    return protocol === Pid.PID_CONTEXT_STATE ? "control" : "data";
  }

  subframe(protocol: number, view: DataView, start: number, end: number): void {
    const { restored } = this.io;
    const { used } = restored;
    const failure = this.dispatch(protocol, view, start, end);
    if (failure !== null) this.io.drops[failure]++;
    else if (restored.used !== used && restored.count > 0) restored.charge(withLengthField(end - start));
  }

  private dispatch(protocol: number, view: DataView, start: number, end: number): DropReason | null {
    const { decompressor } = this;
    switch (protocol) {
      case Pid.PID_COMPRESSED_RTP_8:
      case Pid.PID_COMPRESSED_RTP_16:
      case Pid.PID_COMPRESSED_UDP_8:
      case Pid.PID_COMPRESSED_UDP_16:
        return decompressor.compressed(
          (protocol & 0xff) === Pid.PID_COMPRESSED_RTP_8,
          protocol > 0xff ? 2 : 1,
          view,
          start,
          end,
        );
      case Pid.PID_FULL_HEADER:
        return decompressor.fullHeader(view, start, end);
      case Pid.PID_COMPRESSED_NON_TCP:
        return decompressor.nonTcp(view, start, end);
      case Pid.PID_IPV4:
      case Pid.PID_IPV6:
        return this.plain(protocol === Pid.PID_IPV4 ? 4 : 6, view, start, end);
      case Pid.PID_CONTEXT_STATE:
        return this.contextState(view, start, end);
      default:
        this.io.other(protocol, view, start, end, decompressor.now);
        return null;
    }
  }

  /** PPP may pad a packet (RFC 1661 §2), so its own length counts. */
  private plain(version: number, view: DataView, start: number, end: number): DropReason | null {
    const length = ipLength(view, start, end);
    if (length === 0 || start + length > end || ipVersion(view, start) !== version) return "malformed_frame";
    const { restored } = this.io;
    restored.reserve(1, length);
    copyBytes(view, start, start + length, restored.view, restored.used);
    restored.commit(length);
    return null;
  }

  private contextState(view: DataView, start: number, end: number): DropReason | null {
    const invalid = (cid: number, generation: number): void =>
      this.io.invalidate(cid, generation, this.decompressor.now);
    return readContextState(view, start, end, invalid) ? null : "malformed_frame";
  }
}

function withLengthField(bytes: number): number {
  return bytes + (bytes > MAX_SHORT_LENGTH ? 2 : 1);
}
