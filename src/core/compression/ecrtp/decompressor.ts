import type { FrameWindow } from "../../l2tp/data/frame-window.js";
import type { PacketBatch } from "../../packet/batch.js";
import { copyBytes } from "../../packet/bytes.js";
import type { DropReason } from "../../packet/drops.js";
import { MAX_IP_LENGTH } from "../../packet/ip.js";
import { UNSEQUENCED } from "../scheme.js";
import type { ComplaintQueue } from "./context-state.js";
import { DecompressorContext } from "./decompressor-context.js";
import { DecompressorState } from "./decompressor-state.js";
import * as Format from "./formats.js";
import { HeaderChain } from "./header-chain.js";
import { framesForALap, MAX_GAP_IN_RUN, paceOf, safeDistance } from "./pace.js";
import { checkHolds, Restorer } from "./restorer.js";

/** Lost packets that the link sequence cannot see. */
const LAP = Format.LINK_MASK + 1;
const MAX_REPEAT = 14;
/** Without frame numbers, a gap this long is more likely a late packet or a duplicate. */
const LOOKS_LATE = 11;
/** Without a pace to lean on, this many refusals in a row end a context. */
const MAX_UNPACED_REFUSALS = 3;
const NON_TCP_WIDE_CID = 0x80;
const NON_TCP_HAS_DATA = 0x40;

/** Decides which state may restore a packet. Each method returns why the packet was dropped, or null. */
export class Decompressor {
  /** The number of the frame being read, or UNSEQUENCED, and the time. */
  frame = UNSEQUENCED;
  now = 0;
  /** RFC 2508 alone repeats nothing, so its FULL_HEADERs are not counted. */
  enhanced = true;
  private readonly contexts: (DecompressorContext | undefined)[] = [];
  private readonly restorer: Restorer;
  private readonly fresh = new DecompressorState();

  /** Our own compressor keeps to a pace, and compresses no packet whose checksums are wrong. */
  constructor(
    private readonly batch: PacketBatch,
    private readonly window: FrameWindow,
    private readonly complaints: ComplaintQueue,
    private readonly senderIsTcrtp: boolean,
  ) {
    this.restorer = new Restorer(batch);
  }

  fullHeader(source: DataView, start: number, end: number): DropReason | null {
    const chain = HeaderChain.read(source, start, end);
    const length = end - start;
    if (chain === null || length > MAX_IP_LENGTH) return "malformed_frame";
    const [first = 0, second = 0] = chain.lengthFields(source, start).map((at) => source.getUint16(start + at));
    const wide = (first & Format.FULL_WIDE_CID) !== 0;
    const linkBits = wide ? first : second;

    const { batch, fresh } = this;
    batch.reserve(1, length);
    const { view, used } = batch;
    copyBytes(source, start, end, view, used);
    chain.writeLengths(view, used, length);
    const dataAt = used + chain.length;
    const checksum = chain.udp ? view.getUint16(dataAt - 2) : 0;
    fresh.chain = chain;
    fresh.check = chain.udp && linkBits & Format.FULL_HDRCKSUM ? "headers" : checksum === 0 ? "none" : "udp";
    if (fresh.check !== "none" && !checkHolds(fresh, view, dataAt, used + length, checksum)) {
      if (this.senderIsTcrtp || fresh.check === "headers") return "bad_checksum";
      fresh.check = "opaque";
    }
    const intact = chain.ipChecksumsHold(view, used);
    if (this.senderIsTcrtp && !(intact && chain.udp)) return "bad_checksum";
    if (fresh.check === "headers") view.setUint16(dataAt - 2, 0);
    fresh.link = linkBits & Format.LINK_MASK;
    fresh.id = chain.hasId ? view.getUint16(used + chain.ipOffsets.at(-1)! + 4) : 0;
    fresh.readRtp(view, dataAt, used + length);
    batch.commit(length);

    // A header that fails its checksum must not give later packets a good one.
    if (!intact) fresh.chain = null;
    if (chain.reusable)
      this.establish(this.contextOf(wide ? second : first & 0xff), (first >> 8) & Format.GENERATION_MASK);
    return null;
  }

  /** COMPRESSED_RTP or COMPRESSED_UDP. */
  compressed(isRtp: boolean, cidBytes: number, view: DataView, start: number, end: number): DropReason | null {
    const at = start + cidBytes;
    if (at >= end) return "malformed_frame";
    const context = this.contextOf(cidBytes === 1 ? view.getUint8(start) : view.getUint16(start));
    const link = view.getUint8(at) & Format.LINK_MASK;
    const { restorer } = this;
    if (this.isLate(context)) {
      const state = context.stateForLate(this.frame, link);
      const failure = state === null ? "late_packet" : restorer.restore(state, isRtp, view, at, end);
      if (failure === null) this.batch.commit(restorer.length);
      return failure;
    }

    const { state } = context;
    if (state.chain === null) return this.refuse(context, "no_context");
    const gap = state.gapTo(link);
    if (gap > context.repeat) {
      return this.refuse(context, this.frame === UNSEQUENCED && gap >= LOOKS_LATE ? "late_packet" : "context_stale");
    }
    const failure = restorer.restore(state, isRtp, view, at, end);
    if (failure !== null) return this.refuse(context, failure);
    if (!this.mayTrust(context, gap)) return this.refuse(context, "context_stale");
    this.batch.commit(restorer.length);
    context.commit(restorer.next, this.frame, gap);
    context.inRun = false;
    return null;
  }

  /** COMPRESSED_NON_TCP (RFC 2507 §6), which we never send. It builds on the generation alone. */
  nonTcp(view: DataView, start: number, end: number): DropReason | null {
    const flags = end - start < 2 ? 0 : view.getUint8(start + 1);
    const at = start + 2 + (flags & NON_TCP_WIDE_CID ? 1 : 0) + (flags & NON_TCP_HAS_DATA ? 1 : 0);
    if (at > end || this.senderIsTcrtp) return "malformed_frame";
    const high = view.getUint8(start);
    const context = this.contextOf(flags & NON_TCP_WIDE_CID ? (high << 8) | view.getUint8(start + 2) : high);
    if (context.state.chain === null || context.generation !== (flags & Format.GENERATION_MASK)) {
      return this.isLate(context) ? "late_packet" : this.refuse(context, "no_context");
    }
    const { restorer } = this;
    const failure = restorer.restoreNonTcp(context.state, view, at, end);
    if (failure !== null) return failure;
    this.batch.commit(restorer.length);
    if (flags & NON_TCP_HAS_DATA) restorer.next.link = view.getUint8(at - 1) & Format.LINK_MASK;
    if (!this.isLate(context)) context.commit(restorer.next, this.frame, 0);
    return null;
  }

  private establish(context: DecompressorContext, generation: number): void {
    // A late FULL_HEADER is a whole packet, but it must not roll the context back.
    if (this.isLate(context)) return;
    const { state } = context;
    const gap = state.gapTo(this.fresh.link);
    const follows = state.chain !== null && (!this.isPaced() || this.gapIsProven(context));
    const sameGeneration = follows && generation === context.generation;
    if (sameGeneration && this.frame === UNSEQUENCED && context.repeat > 0 && gap >= LOOKS_LATE) return;
    context.commit(this.fresh, this.frame, follows ? Math.min(gap, context.repeat + 1) : 0);
    const sameRun = this.enhanced && sameGeneration && context.inRun && gap <= MAX_GAP_IN_RUN;
    context.repeat = sameRun ? Math.min(MAX_REPEAT, context.repeat + gap + 1) : 0;
    context.generation = generation;
    context.inRun = true;
  }

  /** Whether the packet just restored, after a gap within N, is certain. */
  private mayTrust(context: DecompressorContext, gap: number): boolean {
    const { restorer } = this;
    if (this.senderIsTcrtp && context.state.check === "udp" && !restorer.verified) return false;
    if (this.isPaced()) return this.gapIsProven(context);
    if (gap > 0 && (!restorer.verified || restorer.idIsAmbiguous)) return false;
    // A lap may have been lost unseen. The checksum would show it only in an inferred sequence number.
    const missing = this.frame === UNSEQUENCED ? 0 : this.window.missingBetween(context.frame, this.frame, LAP);
    return missing + context.refused < LAP || (restorer.verified && restorer.sequenceIsInferred);
  }

  /** Whether fewer than sixteen packets can lie between the context's state and this frame. */
  private gapIsProven(context: DecompressorContext): boolean {
    const pace = paceOf(context.generation);
    if (this.frame - context.frame < safeDistance(pace)) return true;
    const needed = framesForALap(pace);
    const missing = this.window.missingBetween(context.frame, this.frame, needed + 1);
    return missing === 0 ? context.refused < LAP : missing + context.refused < needed;
  }

  /** The state is kept, since late packets may yet close the gap. */
  private refuse(context: DecompressorContext, reason: DropReason): DropReason {
    context.refused = Math.min(context.refused + 1, LAP);
    context.refusedInFrame = Math.max(context.refusedInFrame, this.frame);
    if (!this.isPaced() && context.refused >= MAX_UNPACED_REFUSALS) context.state.chain = null;
    // One damaged packet leaves a gap that N covers.
    const harmless =
      (reason === "bad_checksum" || reason === "late_packet") && context.refused === 1 && context.repeat > 0;
    if (!harmless) this.complaints.add(context, this.now);
    return reason;
  }

  private isPaced(): boolean {
    return this.senderIsTcrtp && this.frame !== UNSEQUENCED;
  }

  private isLate(context: DecompressorContext): boolean {
    return this.frame !== UNSEQUENCED && this.frame < context.frame;
  }

  private contextOf(cid: number): DecompressorContext {
    return (this.contexts[cid] ??= new DecompressorContext(cid));
  }
}
