import { ipLength } from "../../../../packet/ip.js";
import { PID_DENSE_2 } from "../../../../ppp/protocols.js";
import type { FrameKind, VoiceCounters } from "../../../scheme.js";
import { BitReader } from "../../bits.js";
import { MAX_PACKETS, MAX_RESTORED_BYTES, MAX_SLOT } from "../../format.js";
import { type DenseDecoderIo, FrameDecoder } from "../../frame-decoder.js";
import { ReferenceStore } from "../../reference-store.js";
import { ALL, type CodingShare } from "../coding-share.js";
import { Descriptor, NO_SLOT } from "../wire/descriptor.js";
import { readWhole } from "../wire/extras.js";
import * as L from "../wire/layout.js";
import type { Motion } from "../wire/motion.js";
import { readGolomb, readRice } from "../wire/numbers.js";
import { Reference } from "../wire/reference.js";
import { Restorer } from "./restorer.js";

/** RTP and other UDP number their slots apart. */
function placeOf(slot: number, bank: number, rtp: boolean): number {
  return 4 * slot + (rtp ? 0 : 2) + bank;
}

/** The receiver of version 2. */
export class Dense2Decoder extends FrameDecoder<Motion, Reference> {
  protected hash = 0;
  private readonly bits = new BitReader();
  private readonly layout = new L.Layout();
  private readonly descriptor = new Descriptor();
  private readonly restorer: Restorer;
  // Of the frame being read.
  private codingLimit = ALL;
  private slotWidth = 0;
  private partAt = 0;
  private roomEnd = 0;
  private codedPackets = 0;
  private savedBytes = 0;

  constructor(
    io: DenseDecoderIo,
    private readonly counters: VoiceCounters,
    private readonly share: CodingShare | null,
  ) {
    super(PID_DENSE_2, io, new ReferenceStore(Reference));
    this.restorer = new Restorer(io.restored);
  }

  override decode(protocol: number, view: DataView, start: number, end: number, given: number, now: number): FrameKind {
    const kind = super.decode(protocol, view, start, end, given, now);
    if (kind === "refused") return kind;
    this.counters.codedPackets += this.codedPackets;
    this.counters.payloadSavedBytes += this.savedBytes;
    this.share?.heard(this.codingLimit, kind === "data", this.codedPackets > 0, now);
    return kind;
  }

  protected readPackets(view: DataView, start: number, end: number, frame: number, clock: number): boolean {
    const { bits, restorer } = this;
    bits.open(view, start, end);
    restorer.open();
    this.partAt = start;
    this.roomEnd = this.io.restored.used + MAX_RESTORED_BYTES;
    this.codedPackets = this.savedBytes = 0;
    this.slotWidth = bits.read(L.SLOT_WIDTH_BITS) + 1;
    this.codingLimit = bits.read(1) === 1 ? bits.read(L.CODING_LIMIT_BITS) : ALL;
    for (let packets = 0, kind; (kind = bits.read(L.KIND_BITS)) !== L.Kind.end;) {
      const count = readGolomb(bits, L.COUNT_ORDER) + 1;
      if ((packets += count) > MAX_PACKETS) return false;
      const wellFormed =
        kind === L.Kind.whole
          ? this.readWholeGroup(view, count)
          : this.readGroup(view, kind === L.Kind.rtp, count, frame, clock);
      if (!wellFormed) return false;
    }
    if (this.partAt > bits.at) return false;
    this.hash = restorer.finish();
    return true;
  }

  private readWholeGroup(view: DataView, count: number): boolean {
    const { bits, descriptor } = this;
    for (let index = 0; index < count; index++) {
      descriptor.clearExtras();
      readWhole(bits, descriptor);
      const length = ipLength(view, this.partAt, bits.at);
      if (length === 0 || this.partAt + length > bits.at || length > this.room) return false;
      this.addWhole(view, this.partAt, length);
      this.partAt += length;
      if (descriptor.definedSlot !== NO_SLOT && !this.define(descriptor.rtp, descriptor.motion!)) return false;
    }
    return true;
  }

  private readGroup(view: DataView, rtp: boolean, count: number, frame: number, clock: number): boolean {
    const { bits, layout, descriptor } = this;
    if (!layout.read(bits, rtp)) return false;
    const gapOrder = count > 1 ? bits.read(L.GAP_ORDER_BITS) : 0;
    const leastGap = count > 1 ? 1 - bits.read(1) : 0;
    descriptor.clearExtras();
    for (let index = 0; index < count; index++) {
      const descriptorEnd = bits.at;
      const slot = index === 0 ? bits.read(this.slotWidth) : descriptor.slot + leastGap + readRice(bits, gapOrder);
      if (slot > MAX_SLOT) return false;
      descriptor.slot = slot;
      if (layout.extras) descriptor.clearExtras();
      layout.readFields(bits, descriptor);
      descriptor.at = this.partAt;
      if ((this.partAt += descriptor.length) > bits.at) return false;

      const reference = this.referenceAt(placeOf(slot, descriptor.bank, rtp), frame);
      if (reference === null) continue;
      if (!this.restorer.restore(descriptor, layout, reference, clock, view, this.room)) return false;
      if (descriptor.definedSlot !== NO_SLOT && !this.define(rtp, descriptor.motion ?? reference.motion)) return false;
      const savedBytes = layout.samples === 0 ? 0 : layout.samples - descriptor.length;
      this.io.restored.charge(descriptor.length + descriptorEnd - bits.at, savedBytes);
      if (layout.samples === 0) continue;
      if (savedBytes <= 0) return false;
      this.codedPackets++;
      this.savedBytes += savedBytes;
    }
    return true;
  }

  private get room(): number {
    return this.roomEnd - this.io.restored.used;
  }

  private define(rtp: boolean, motion: Motion): boolean {
    const { definedSlot, definedBank } = this.descriptor;
    if (definedSlot <= MAX_SLOT) this.stage(placeOf(definedSlot, definedBank, rtp), rtp, motion);
    return definedSlot <= MAX_SLOT;
  }
}
