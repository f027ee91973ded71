import { SEQUENCE_MASK } from "../../l2tp/data/data-header.js";
import { copyBytes } from "../../packet/bytes.js";
import type { FrameBuffer } from "../../packet/frame-buffer.js";
import type { ParsedPacket } from "../../packet/parsed-packet.js";
import { PID_DENSE } from "../../ppp/protocols.js";
import type { CostCause } from "../flows/cost.js";
import type { Flow } from "../flows/flow.js";
import { IdPool } from "../flows/id-pool.js";
import { type Encoder, NO_ROOM, type PathState } from "../scheme.js";
import type { Acknowledgements } from "./acknowledgements.js";
import { crc32c } from "./crc32c.js";
import { DescriptorWriter } from "./descriptor-writer.js";
import * as D from "./descriptor.js";
import { avoidableBits, describe, readMotion } from "./differences.js";
import * as Format from "./format.js";
import { Receipts } from "./receipts.js";
import type { Reference } from "./reference.js";
import { Slot } from "./slot.js";

const TRAILER_BYTES = Format.HASH_BYTES + Format.CRC_BYTES;
/** The slot width and the longest descriptor of a packet that is sent whole and defines a reference. */
const WHOLE_DESCRIPTOR_BYTES = 12;
/** Packets after which a flow's first updates are over. */
const SETTLED_PACKETS = 8;

/** The dense scheme's sender. */
export class DenseEncoder implements Encoder {
  readonly plainOverhead: number;
  readonly receipts: Receipts;
  private readonly slots = new IdPool();
  private readonly writer = new DescriptorWriter();
  private readonly descriptor = new D.Descriptor();
  private readonly headerBytes: number;
  private packets = 0;
  private full = false;
  private clock = 0;
  private hash = 0;

  /** Without L2TP's sequence number, each frame carries its own. */
  constructor(
    private readonly frame: FrameBuffer,
    path: PathState,
    private readonly acknowledgements: Acknowledgements,
    private readonly sequenced: boolean,
  ) {
    this.receipts = new Receipts(frame, path);
    this.headerBytes = 1 + (sequenced ? 0 : Format.NUMBER_BYTES) + Format.FLAGS_BYTES;
    this.plainOverhead = this.headerBytes + WHOLE_DESCRIPTOR_BYTES + TRAILER_BYTES;
  }

  get room(): number {
    return this.full ? 0 : this.spareBytes;
  }

  get feedbackDue(): number {
    return this.acknowledgements.due;
  }

  private get spareBytes(): number {
    return this.frame.limit - this.frame.length - this.writer.bits.bytes - TRAILER_BYTES;
  }

  add(packet: ParsedPacket, flow: Flow | null, now: number): number {
    if (this.full) return NO_ROOM;
    if (this.packets === 0) this.open(now);
    // Much UDP is one question and one answer, which is not worth a slot.
    const slot = flow === null || (!flow.fixed.rtp && flow.packets === 1) ? null : this.slotOf(flow, now);
    const reference = slot === null ? null : slot.reference;
    if (reference === null || !reference.fixed.equals(flow!.fixed)) return this.addWhole(packet, flow, slot, now);
    return this.addCompressed(packet, flow!, slot!, reference, now);
  }

  finish(now: number): void {
    const { frame, acknowledgements, packets } = this;
    const blockBytes = acknowledgements.blockBytes(packets > 0 ? this.spareBytes : Infinity);
    if (packets === 0) {
      if (blockBytes === 0) return;
      this.open(now);
    }
    const { bits } = this.writer;
    const blockAt = frame.extend(bits.bytes + blockBytes + TRAILER_BYTES) + bits.bytes;
    const { view, start, end } = frame;
    bits.drainTo(view, blockAt);
    if (blockBytes > 0) acknowledgements.write(view, blockAt, blockBytes);

    const flags = (blockBytes > 0 ? Format.HAS_ACKNOWLEDGEMENTS : 0) | (this.receipts.takePoll(now) ? Format.POLL : 0);
    const sequence = frame.number & SEQUENCE_MASK;
    view.setUint8(start, PID_DENSE);
    if (!this.sequenced) Format.writeNumber(view, start + 1, sequence);
    const flagsAt = start + this.headerBytes - Format.FLAGS_BYTES;
    view.setUint16(flagsAt, flags | this.clock);
    view.setUint16(end - TRAILER_BYTES, this.hash >>> 16);
    view.setInt32(end - Format.CRC_BYTES, crc32c(sequence, view, flagsAt, end - Format.CRC_BYTES), true);
    this.packets = 0;
    this.full = false;
  }

  private open(now: number): void {
    this.frame.extend(this.headerBytes);
    this.clock = Math.floor(now / Format.CLOCK_TICK_MS) & Format.CLOCK_MASK;
    this.hash = 0;
    this.writer.open(this.slots.span);
  }

  private slotOf(flow: Flow, now: number): Slot | null {
    const { receipts } = this;
    const slot = flow.context;
    if (slot instanceof Slot && slot.owner === this) {
      if (slot.epoch !== receipts.epoch) slot.forget(receipts.epoch);
      if (slot.awaited) slot.review(receipts, now);
      return slot;
    }
    slot?.release();
    const number = this.slots.take(Format.MAX_SLOT);
    return (flow.context = number < 0 ? null : new Slot(this, number, this.slots, receipts.epoch));
  }

  private addWhole(packet: ParsedPacket, flow: Flow | null, slot: Slot | null, now: number): number {
    const { descriptor, receipts } = this;
    const defines = slot !== null && (!slot.awaited || slot.isOverdue(receipts, now));
    descriptor.layout = defines ? D.DEFINITION : D.VERBATIM;
    descriptor.length = packet.length;
    if (defines) {
      descriptor.slot = slot.number;
      descriptor.bank = slot.bank ^ 1;
      descriptor.rtp = flow!.fixed.rtp;
      readMotion(descriptor.motion, flow!);
    }
    const bytes = this.place();
    if (bytes === NO_ROOM) return NO_ROOM;
    packet.copyTo(this.frame.view, this.frame.end - packet.length);
    if (flow === null) return bytes;

    const headerBytes = packet.payloadAt - packet.start;
    flow.blame(slot === null || slot.reference === null ? "new_flow" : "header_changes", headerBytes);
    if (defines) this.define(slot, packet, flow);
    // A known codec is sure to go on, so its next packet is counted as wasted already.
    if (slot !== null && (flow.packets > 1 || flow.clockKhz > 0))
      receipts.noteWaste((flow.fixed.rtp ? 16 : 8) * headerBytes);
    return bytes;
  }

  private addCompressed(packet: ParsedPacket, flow: Flow, slot: Slot, reference: Reference, now: number): number {
    const { descriptor, receipts } = this;
    describe(descriptor, packet, reference, this.clock);
    descriptor.slot = slot.number;
    descriptor.bank = slot.bank;
    const needed = descriptor.layout;
    const avoidable = needed === D.STEADY ? 0 : avoidableBits(descriptor, flow);
    if (avoidable > 0 && slot.wantsReference(avoidable, receipts, now)) {
      readMotion(descriptor.motion, flow);
      descriptor.layout |= D.EXTRAS;
      descriptor.defines = true;
      descriptor.moves = !descriptor.motion.equals(reference);
    }
    const bytes = this.place();
    if (bytes === NO_ROOM) return NO_ROOM;
    copyBytes(
      packet.view,
      packet.end - descriptor.length,
      packet.end,
      this.frame.view,
      this.frame.end - descriptor.length,
    );

    const digest = descriptor.octets === D.NO_OCTETS ? reference.digest : reference.fixed.digest;
    const rtpWord = flow.fixed.rtp ? packet.view.getInt32(packet.dataAt) : 0;
    this.hash = Format.hashHeaders(this.hash, digest, packet.id, packet.udpChecksum, rtpWord, packet.timestamp);
    slot.notePacket(avoidable);
    if (needed === D.STEADY) return bytes;
    if (descriptor.defines) this.define(slot, packet, flow);
    if (slot.awaited) receipts.noteWaste(avoidable);
    flow.blame(flow.packets <= SETTLED_PACKETS ? "new_flow" : causeOf(needed, descriptor), D.FIELD_BITS[needed]! >> 3);
    return bytes;
  }

  /** Writes the descriptor and makes room for the packet's part. Returns the bytes that both take, or NO_ROOM. */
  private place(): number {
    const { frame, descriptor } = this;
    const { bits } = this.writer;
    const before = bits.bytes;
    bits.mark();
    this.writer.write(descriptor);
    const bytes = bits.bytes - before + descriptor.length;
    const alone = bytes > frame.maxSubframeBytes;
    if (this.packets > 0 && (alone || descriptor.length > this.spareBytes)) {
      bits.rewind();
      // The writer has moved on from the descriptor before, so nothing else can follow that.
      this.full = true;
      return NO_ROOM;
    }
    frame.extend(descriptor.length);
    this.full = ++this.packets === Format.MAX_PACKETS || alone;
    return bytes;
  }

  private define(slot: Slot, packet: ParsedPacket, flow: Flow): void {
    slot.spare.define(packet, flow.fixed, this.descriptor.motion, this.frame.number, this.clock);
    slot.noteDefinition();
  }
}

function causeOf(layout: number, descriptor: D.Descriptor): CostCause {
  if (descriptor.octets !== D.NO_OCTETS) return "header_changes";
  if (D.classOf(D.TIMESTAMP, layout) > 0 || descriptor.skip !== 0) return "timestamp_jumps";
  return D.classOf(D.ID, layout) > 0 ? "irregular_ip_id" : "uneven_timing";
}
