import { copyBytes } from "../../packet/bytes.js";
import type { FrameBuffer } from "../../packet/frame-buffer.js";
import { type ParsedPacket, RTP_CSRC_COUNT } from "../../packet/parsed-packet.js";
import * as Pid from "../../ppp/protocols.js";
import type { DirectionTerms, NetworkTerms } from "../../ppp/types.js";
import { Multiplexer } from "../../pppmux/multiplexer.js";
import type { CostCause } from "../flows/cost.js";
import type { Flow } from "../flows/flow.js";
import { IdPool } from "../flows/id-pool.js";
import { type Encoder, NO_ROOM, type PathState } from "../scheme.js";
import { CompressedHeader } from "./compressed-header.js";
import { CompressorContext, ID, ID_DELTA, SEQUENCE, TIMESTAMP, TIMESTAMP_DELTA } from "./compressor-context.js";
import type { ComplaintQueue } from "./context-state.js";
import { FULL_HAS_SEQUENCE, FULL_HDRCKSUM, FULL_WIDE_CID, headersChecksum, MAX_SHORT_CID } from "./formats.js";
import { RepeatPolicy } from "./repeat-policy.js";
import { RunPlanner } from "./run-planner.js";

/** A steady COMPRESSED_RTP header after its CID: the flags and a checksum. */
const STEADY_HEADER_BYTES = 3;
const NO_CHECKSUM = -1;
/** Packets after which a flow's first updates are over. */
const SETTLED_PACKETS = 8;

/** The standard sender: ECRTP, CRTP or no compression, as PPP agreed, inside PPPMux. */
export class EcrtpEncoder implements Encoder {
  readonly plainOverhead = 2;
  private ipv4: NetworkTerms | null = null;
  private ipv6: NetworkTerms | null = null;
  private readonly mux: Multiplexer;
  private readonly policy: RepeatPolicy;
  private readonly planner: RunPlanner;
  private readonly cids = new IdPool();
  private readonly contexts: CompressorContext[] = [];
  private readonly header = new CompressedHeader();

  constructor(
    private readonly frame: FrameBuffer,
    private readonly path: PathState,
    private readonly complaints: ComplaintQueue,
    sequenced: boolean,
  ) {
    this.mux = new Multiplexer(frame);
    this.policy = new RepeatPolicy(path);
    this.planner = new RunPlanner(path, sequenced);
  }

  get room(): number {
    return this.mux.full ? 0 : this.frame.limit - this.frame.length;
  }

  get feedbackDue(): number {
    return this.complaints.due;
  }

  get repeat(): number {
    return this.policy.repeat;
  }

  /** To be called only while the frame is empty. */
  configure(terms: DirectionTerms, repeat: "auto" | number, timerMs: number): void {
    // A peer that negotiates again may have forgotten every context, or read them by other rules.
    if (terms.ipv4?.compression !== this.ipv4?.compression || terms.ipv6?.compression !== this.ipv6?.compression) {
      for (const context of this.contexts) context.fixed = null;
    }
    this.ipv4 = terms.ipv4;
    this.ipv6 = terms.ipv6;
    this.mux.defaultPid = terms.defaultPid;
    this.mux.shortProtocol = terms.shortProtocol;
    this.policy.setting = repeat;
    this.planner.timerMs = timerMs;
  }

  add(packet: ParsedPacket, flow: Flow | null, now: number): number {
    const terms = packet.ipv4 ? this.ipv4 : this.ipv6;
    if (flow === null) return this.addPlain(packet, null, "no_compression");
    // Much UDP is one question and one answer, which is not worth a CID.
    if (!packet.fixed.rtp && flow.packets === 1) return this.addPlain(packet, flow, "new_flow");
    const context = terms !== null && mayCompress(terms, packet) ? this.contextOf(flow, terms.maxCid) : null;
    if (context === null) return this.addPlain(packet, flow, "no_compression");

    const enhanced = terms!.compression === "ecrtp";
    if (!this.planner.prepare(context, flow, enhanced ? this.policy.repeat : 0, this.frame.number, now)) {
      const bytes = this.addPlain(packet, flow, "uneven_timing");
      if (bytes !== NO_ROOM) this.planner.noteOverrun(context, now);
      return bytes;
    }
    const checksum = packet.fixed.checksummed
      ? packet.udpChecksum
      : enhanced
        ? headersChecksum(packet.fixed.udpSum, packet.view, packet.dataAt, packet.end)
        : NO_CHECKSUM;
    const before = this.frame.end;
    const added =
      context.fullHeadersLeft > 0
        ? this.addFullHeader(context, packet, flow, checksum)
        : this.addCompressed(context, packet, flow, checksum);
    if (!added) return NO_ROOM;
    this.planner.noteSent(context, this.frame.number);
    return this.frame.end - before;
  }

  finish(now: number): void {
    if (this.complaints.due <= now) {
      const bytes = this.complaints.packetBytes;
      if (this.mux.fits(Pid.PID_CONTEXT_STATE, bytes)) {
        const at = this.mux.add(Pid.PID_CONTEXT_STATE, bytes);
        this.complaints.write(this.frame.view, at, now);
      }
    }
    this.mux.finish();
    this.policy.review(now);
  }

  /** The peer's decompressor has given up on a context. */
  invalidate(cid: number, generation: number, now: number): void {
    const context = this.contexts[cid];
    if (!context?.fixed || context.fullHeadersLeft > 0) return;
    // A complaint about an older generation may have crossed the run that answers it.
    if (generation !== context.generation && now - context.runStartedAt < this.path.rttMs + 3 * this.planner.timerMs)
      return;
    context.refreshWanted = true;
    this.policy.noteRefresh();
  }

  private contextOf(flow: Flow, maxCid: number): CompressorContext | null {
    const known = flow.context;
    if (known instanceof CompressorContext && known.owner === this && known.cid <= maxCid) return known;
    known?.release();
    const cid = this.cids.take(maxCid);
    const context = cid < 0 ? null : (this.contexts[cid] ??= new CompressorContext(this, cid, this.cids));
    if (context !== null) this.planner.adopt(context);
    return (flow.context = context);
  }

  private addPlain(packet: ParsedPacket, flow: Flow | null, cause: CostCause): number {
    const protocol = packet.ipv4 ? Pid.PID_IPV4 : Pid.PID_IPV6;
    if (!this.mux.fits(protocol, packet.length)) return NO_ROOM;
    const before = this.frame.end;
    const at = this.mux.add(protocol, packet.length);
    packet.copyTo(this.frame.view, at);
    flow?.blame(cause, packet.payloadAt - packet.start);
    return this.frame.end - before;
  }

  private addFullHeader(context: CompressorContext, packet: ParsedPacket, flow: Flow, checksum: number): boolean {
    if (!this.mux.fits(Pid.PID_FULL_HEADER, packet.length)) return false;
    const at = this.mux.add(Pid.PID_FULL_HEADER, packet.length);
    const { view } = this.frame;
    packet.copyTo(view, at);
    const dataAt = at + packet.fixed.length;
    const standIn = !packet.fixed.checksummed && checksum !== NO_CHECKSUM;
    if (standIn) view.setUint16(dataAt - 2, checksum);
    const linkBits = (standIn ? FULL_HDRCKSUM : 0) | context.link;
    const wide = context.cid > MAX_SHORT_CID;
    const first = FULL_HAS_SEQUENCE | (context.generation << 8) | (wide ? FULL_WIDE_CID | linkBits : context.cid);
    view.setUint16(at + (packet.ipv4 ? 2 : 4), first);
    view.setUint16(dataAt - 4, wide ? context.cid : linkBits);

    // A FULL_HEADER's surprises count too: the peer may have had only the one before it.
    context.advance(packet, context.surprises(packet), 1, 0);
    context.fullHeadersLeft--;
    if (context.guard > 0) context.guard--;
    flow.blame(context.runCause, packet.payloadAt - packet.start);
    return true;
  }

  private addCompressed(context: CompressorContext, packet: ParsedPacket, flow: Flow, checksum: number): boolean {
    const { header, mux } = this;
    let changes = context.surprises(packet);
    let send = changes;
    if (context.repeat === 0) {
      header.differential(context, packet, send, checksum);
    } else {
      changes |= context.outdatedDeltas(flow);
      send = changes | context.recentChanges();
      header.idDelta = changes & ID_DELTA ? flow.usualIdStep : context.idDelta;
      header.timestampDelta = changes & TIMESTAMP_DELTA ? flow.usualTimestampStep : context.timestampDelta;
      header.absolute(context, packet, send, checksum);
    }

    // Staying with 16-bit CIDs is cheaper than changing the subframe's protocol and changing it back.
    const wideProtocol = header.isRtp ? Pid.PID_COMPRESSED_RTP_16 : Pid.PID_COMPRESSED_UDP_16;
    const wide = context.cid > MAX_SHORT_CID || (mux.lastPid === wideProtocol && this.cids.span > MAX_SHORT_CID + 1);
    const protocol = wide ? wideProtocol : header.isRtp ? Pid.PID_COMPRESSED_RTP_8 : Pid.PID_COMPRESSED_UDP_8;
    const cidBytes = wide ? 2 : 1;
    const bytes = cidBytes + header.length + packet.end - header.restAt;
    if (!mux.fits(protocol, bytes)) return false;
    const at = mux.add(protocol, bytes);
    const { view } = this.frame;
    if (wide) view.setUint16(at, context.cid);
    else view.setUint8(at, context.cid);
    header.copyTo(view, at + cidBytes);
    copyBytes(packet.view, header.restAt, packet.end, view, at + cidBytes + header.length);

    context.advance(packet, changes, header.idDelta, header.timestampDelta);
    if (send !== 0) {
      const excess = header.length - STEADY_HEADER_BYTES + Math.max(0, packet.payloadAt - header.restAt);
      flow.blame(flow.packets <= SETTLED_PACKETS ? "new_flow" : causeOf(send), Math.max(1, excess));
    }
    return true;
  }
}

function mayCompress(terms: NetworkTerms, packet: ParsedPacket): boolean {
  const headerBytes = packet.payloadAt - packet.start + 4 * (packet.rtpFlags & RTP_CSRC_COUNT);
  return terms.compression !== "none" && headerBytes <= terms.maxHeader;
}

function causeOf(send: number): CostCause {
  if (send & SEQUENCE) return "sequence_gaps";
  if (send & TIMESTAMP) return "timestamp_jumps";
  return send & ~(ID | ID_DELTA) ? "header_changes" : "irregular_ip_id";
}
