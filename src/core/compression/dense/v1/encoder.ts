import { copyBytes } from "../../../packet/bytes.js";
import type { FrameBuffer } from "../../../packet/frame-buffer.js";
import type { ParsedPacket } from "../../../packet/parsed-packet.js";
import { PID_DENSE_1 } from "../../../ppp/protocols.js";
import type { CostCause } from "../../flows/cost.js";
import type { Flow, FlowContext } from "../../flows/flow.js";
import { IdPool } from "../../flows/id-pool.js";
import { type Encoder, NO_ROOM, type PathState } from "../../scheme.js";
import type { Acknowledgements } from "../acknowledgements.js";
import { Envelope } from "../envelope.js";
import { DescriptorWriter } from "./descriptor-writer.js";
import * as D from "./descriptor.js";
import { avoidableBits, describe, readMotion } from "./differences.js";
import * as Format from "../format.js";
import type { Receipts } from "../receipts.js";
import { Reference } from "./reference.js";
import { Slot } from "../slot.js";

/** The slot width and the longest descriptor of a packet that is sent whole and defines a reference. */
const WHOLE_DESCRIPTOR_BYTES = 12;
/** Packets after which a flow's first updates are over. */
const SETTLED_PACKETS = 8;

class FlowSlot extends Slot<Reference> implements FlowContext {
  constructor(
    readonly owner: Encoder,
    number: number,
    pool: IdPool,
    epoch: number,
  ) {
    super(number, pool, epoch, Reference);
  }

  touch(): number {
    const { reference } = this;
    return this.regret ^ (reference === null ? 0 : reference.stride ^ reference.id ^ reference.digest);
  }
}

/** The sender of version 1, which is for a peer that has no later one. */
export class Dense1Encoder implements Encoder {
  readonly plainOverhead: number;
  readonly receipts: Receipts;
  private readonly envelope: Envelope;
  private readonly slots = new IdPool();
  private readonly writer = new DescriptorWriter();
  private readonly descriptor = new D.Descriptor();
  private packets = 0;
  private full = false;
  private hash = 0;

  constructor(
    private readonly frame: FrameBuffer,
    path: PathState,
    private readonly acknowledgements: Acknowledgements,
    sequenced: boolean,
  ) {
    this.envelope = new Envelope(PID_DENSE_1, frame, path, acknowledgements, { sequenced, sealed: false });
    this.receipts = this.envelope.receipts;
    this.plainOverhead = this.envelope.headerBytes + WHOLE_DESCRIPTOR_BYTES + this.envelope.trailerBytes;
  }

  get room(): number {
    return this.full ? 0 : this.spareBytes;
  }

  get feedbackDue(): number {
    return this.acknowledgements.due;
  }

  private get spareBytes(): number {
    return this.frame.limit - this.frame.length - this.writer.bits.bytes - this.envelope.trailerBytes;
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
    const { acknowledgements, packets } = this;
    const blockBytes = acknowledgements.blockBytes(packets > 0 ? this.spareBytes : Infinity);
    if (packets === 0) {
      if (blockBytes === 0) return;
      this.open(now);
    }
    this.envelope.close(this.writer.bits, blockBytes, this.hash, now);
    this.packets = 0;
    this.full = false;
  }

  private open(now: number): void {
    this.envelope.open(now);
    this.hash = 0;
    this.writer.open(this.slots.span);
  }

  private slotOf(flow: Flow, now: number): FlowSlot | null {
    const { receipts } = this;
    const slot = flow.context;
    if (slot instanceof FlowSlot && slot.owner === this) {
      if (slot.epoch !== receipts.epoch) slot.forget(receipts.epoch);
      if (slot.awaited) slot.review(receipts, now);
      return slot;
    }
    slot?.release();
    const number = this.slots.take(Format.MAX_SLOT);
    return (flow.context = number < 0 ? null : new FlowSlot(this, number, this.slots, receipts.epoch));
  }

  private addWhole(packet: ParsedPacket, flow: Flow | null, slot: FlowSlot | null, now: number): number {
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

  private addCompressed(packet: ParsedPacket, flow: Flow, slot: FlowSlot, reference: Reference, now: number): number {
    const { descriptor, receipts } = this;
    describe(descriptor, packet, reference, this.envelope.clock);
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

  private define(slot: FlowSlot, packet: ParsedPacket, flow: Flow): void {
    slot.spare.define(packet, flow.fixed, this.descriptor.motion, this.frame.number, this.envelope.clock);
    slot.noteDefinition();
  }
}

function causeOf(layout: number, descriptor: D.Descriptor): CostCause {
  if (descriptor.octets !== D.NO_OCTETS) return "header_changes";
  if (D.classOf(D.TIMESTAMP, layout) > 0 || descriptor.skip !== 0) return "timestamp_jumps";
  return D.classOf(D.ID, layout) > 0 ? "irregular_ip_id" : "uneven_timing";
}
