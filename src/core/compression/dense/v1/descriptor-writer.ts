import { BitWriter } from "../bits.js";
import { PERIOD_BITS } from "../pace.js";
import * as D from "./descriptor.js";

const MAX_ID_DISTANCE = 1 << D.ID_DISTANCE_BITS;
const SAVED_BY_ID_DISTANCE = 16 - D.ID_DISTANCE_BITS;

/** Writes a frame's descriptors, each in terms of those before it. */
export class DescriptorWriter {
  readonly bits = new BitWriter();
  private slotWidth = 0;
  private layout = D.STEADY;
  private layoutBefore = D.FIRST_OTHER_LAYOUT;
  private length = 0;
  private lengthBefore = 0;
  private slot = -1;
  private id = 0;

  /** Begins a frame whose compressed packets all have slots below `slots`. */
  open(slots: number): void {
    this.slotWidth = 32 - Math.clz32(Math.max(1, slots - 1));
    this.layout = D.STEADY;
    this.layoutBefore = D.FIRST_OTHER_LAYOUT;
    this.length = this.lengthBefore = this.id = 0;
    this.slot = -1;
    this.bits.write(this.slotWidth - 1, D.SLOT_WIDTH_BITS);
  }

  write(descriptor: D.Descriptor): void {
    const { bits } = this;
    const { slot, length } = descriptor;
    if (
      descriptor.layout === D.STEADY &&
      this.layout === D.STEADY &&
      length === this.length &&
      slot === this.slot + 1
    ) {
      // Nearly every packet: three zeros for "same, same, next", the bank and the step.
      this.slot = slot;
      return bits.write((descriptor.bank << 1) | descriptor.step, 5);
    }
    const layout = this.writeLayout(descriptor);
    this.writeLength(length);
    if (layout === D.VERBATIM) return;
    if (layout === D.DEFINITION) {
      bits.write((slot << 2) | (descriptor.bank << 1) | Number(descriptor.rtp), 18);
      return descriptor.rtp ? this.writeMotion(descriptor.motion) : undefined;
    }
    if (slot === this.slot + 1) bits.write(descriptor.bank, 2);
    else bits.write((((1 << this.slotWidth) | slot) << 1) | descriptor.bank, this.slotWidth + 2);
    this.slot = slot;
    this.writeField(D.STEP, layout, descriptor.step);
    this.writeField(D.SKIP, layout, descriptor.skip);
    this.writeField(D.TIMESTAMP, layout, descriptor.timestampResidual);
    if (D.classOf(D.ID, layout) === D.WIDEST) this.writeId(descriptor.id);
    else this.writeField(D.ID, layout, descriptor.idResidual);
    if (layout & D.EXTRAS) this.writeExtras(descriptor);
  }

  /** A wider layout that is at hand may cost less than naming the narrowest. */
  private writeLayout({ layout: needed, id }: D.Descriptor): number {
    let code: number = D.LayoutCode.explicit;
    if (needed === D.STEADY) code = D.LayoutCode.steady;
    else if (needed === D.VERBATIM) code = D.LayoutCode.verbatim;
    else if (needed === D.DEFINITION) code = D.LayoutCode.definition;
    let layout = needed;
    let best = code + (code === D.LayoutCode.explicit ? D.LAYOUT_BITS : 0) + this.cost(needed, needed, id);
    for (let recent: number = D.LayoutCode.before; recent >= D.LayoutCode.same; recent--) {
      const candidate = recent === D.LayoutCode.same ? this.layout : this.layoutBefore;
      const cost = recent + this.cost(candidate, needed, id);
      if (cost > best) continue;
      best = cost;
      code = recent;
      layout = candidate;
    }
    this.bits.write((2 << code) - 2, code + 1);
    if (code === D.LayoutCode.explicit) this.bits.write(layout, D.LAYOUT_BITS);
    if (code !== D.LayoutCode.same) {
      this.layoutBefore = this.layout;
      this.layout = layout;
    }
    return layout;
  }

  private cost(layout: number, needed: number, id: number): number {
    if (layout >= D.VERBATIM || needed >= D.VERBATIM) return layout === needed ? 0 : UNFIT;
    for (let mask = 3; mask <= D.EXTRAS * 3; mask <<= 2) if ((layout & mask) < (needed & mask)) return UNFIT;
    const isNear = D.classOf(D.ID, layout) === D.WIDEST && this.idDistance(id) < MAX_ID_DISTANCE;
    return D.FIELD_BITS[layout]! - (isNear ? SAVED_BY_ID_DISTANCE : 0);
  }

  private writeLength(length: number): void {
    if (length === this.length) return this.bits.write(0, 1);
    if (length === this.lengthBefore) this.bits.write(0b10, 2);
    else if (length < 0x100) this.bits.write((0b110 << 8) | length, 11);
    else this.bits.write((0b111 << 16) | length, 19);
    this.lengthBefore = this.length;
    this.length = length;
  }

  private writeField(field: D.Field, layout: number, value: number): void {
    const which = D.classOf(field, layout);
    const width = field.widths[which]!;
    if (width > 16) {
      this.bits.write(value >>> 16, 16);
      this.bits.write(value & 0xffff, 16);
    } else if (width > 0) {
      this.bits.write(value - field.lowest[which]!, width);
    }
  }

  private writeId(id: number): void {
    const distance = this.idDistance(id);
    if (distance < MAX_ID_DISTANCE) this.bits.write(MAX_ID_DISTANCE | distance, 1 + D.ID_DISTANCE_BITS);
    else this.bits.write(id, 17);
    this.id = id;
  }

  private idDistance(id: number): number {
    return (id - this.id - 1) & 0xffff;
  }

  private writeExtras({ marker, octets, defines, moves, motion }: D.Descriptor): void {
    const hasOctets = octets !== D.NO_OCTETS;
    this.bits.write((Number(marker) << 2) | (Number(hasOctets) << 1) | Number(defines), 3);
    if (hasOctets) this.bits.write(octets, D.OCTETS_BITS);
    if (!defines) return;
    this.bits.write(Number(moves), 1);
    if (moves) this.writeMotion(motion);
  }

  private writeMotion({ stride, period, idStep }: D.Motion): void {
    this.bits.write(stride, 16);
    this.bits.write(period, PERIOD_BITS);
    this.bits.write(idStep, 16);
  }
}

/** More than any layout costs. */
const UNFIT = 1000;
