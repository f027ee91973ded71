import { BitReader } from "../bits.js";
import { PERIOD_BITS } from "../pace.js";
import * as D from "./descriptor.js";

const NO_SUCH_LAYOUT = D.LayoutCode.definition + 1;

/** Reads a frame's descriptors, one after the other, into `descriptor`. */
export class DescriptorReader {
  readonly bits = new BitReader();
  readonly descriptor = new D.Descriptor();
  private slotWidth = 0;
  private layoutBefore = D.FIRST_OTHER_LAYOUT;
  private lengthBefore = 0;
  private slot = -1;

  open(view: DataView, start: number, end: number): void {
    const { descriptor } = this;
    this.bits.open(view, start, end);
    this.slotWidth = this.bits.read(D.SLOT_WIDTH_BITS) + 1;
    descriptor.layout = D.STEADY;
    this.layoutBefore = D.FIRST_OTHER_LAYOUT;
    descriptor.length = this.lengthBefore = descriptor.id = 0;
    this.slot = -1;
  }

  /** False if the bits are no descriptor. */
  next(): boolean {
    const { bits, descriptor } = this;
    if (bits.read(1) === 1 && !this.readLayout(1 + bits.readOnes(NO_SUCH_LAYOUT - 1))) return false;
    if (bits.read(1) === 1) this.readLength(1 + bits.readOnes(D.LengthCode.long - 1));
    const { layout } = descriptor;
    descriptor.defines = descriptor.moves = layout === D.DEFINITION;
    if (layout >= D.VERBATIM) {
      if (descriptor.defines) this.readDefinition();
      return true;
    }
    descriptor.slot = this.slot = bits.read(1) === 0 ? this.slot + 1 : bits.read(this.slotWidth);
    descriptor.bank = bits.read(1);
    descriptor.marker = false;
    descriptor.octets = D.NO_OCTETS;
    if (layout === D.STEADY) {
      descriptor.step = bits.read(1);
      descriptor.skip = descriptor.timestampResidual = descriptor.idResidual = 0;
      return true;
    }
    descriptor.step = this.readField(D.STEP);
    descriptor.skip = this.readField(D.SKIP);
    descriptor.timestampResidual = this.readField(D.TIMESTAMP);
    if (D.classOf(D.ID, layout) !== D.WIDEST) descriptor.idResidual = this.readField(D.ID);
    else if (bits.read(1) === 0) descriptor.id = bits.read(16);
    else descriptor.id = (descriptor.id + 1 + bits.read(D.ID_DISTANCE_BITS)) & 0xffff;
    if (layout & D.EXTRAS) this.readExtras();
    return true;
  }

  private readLayout(code: number): boolean {
    const { descriptor, layoutBefore } = this;
    this.layoutBefore = descriptor.layout;
    if (code === D.LayoutCode.before) descriptor.layout = layoutBefore;
    else if (code === D.LayoutCode.steady) descriptor.layout = D.STEADY;
    else if (code === D.LayoutCode.explicit) descriptor.layout = this.bits.read(D.LAYOUT_BITS);
    else descriptor.layout = code === D.LayoutCode.verbatim ? D.VERBATIM : D.DEFINITION;
    return code !== NO_SUCH_LAYOUT;
  }

  private readLength(code: number): void {
    const { descriptor, lengthBefore } = this;
    this.lengthBefore = descriptor.length;
    descriptor.length =
      code === D.LengthCode.before ? lengthBefore : this.bits.read(code === D.LengthCode.short ? 8 : 16);
  }

  private readField(field: D.Field): number {
    const which = D.classOf(field, this.descriptor.layout);
    const width = field.widths[which]!;
    return width > 16 ? (this.bits.read(16) << 16) | this.bits.read(16) : this.bits.read(width) + field.lowest[which]!;
  }

  private readDefinition(): void {
    const { bits, descriptor } = this;
    descriptor.slot = bits.read(16);
    descriptor.bank = bits.read(1);
    descriptor.rtp = bits.read(1) === 1;
    if (descriptor.rtp) this.readMotion();
    else descriptor.motion.copyFrom(AT_REST);
  }

  private readExtras(): void {
    const { bits, descriptor } = this;
    const flags = bits.read(3);
    descriptor.marker = (flags & 4) !== 0;
    if (flags & 2) descriptor.octets = bits.read(D.OCTETS_BITS);
    descriptor.defines = (flags & 1) !== 0;
    descriptor.moves = descriptor.defines && bits.read(1) === 1;
    if (descriptor.moves) this.readMotion();
  }

  private readMotion(): void {
    const { motion } = this.descriptor;
    motion.stride = this.bits.read(16);
    motion.period = this.bits.read(PERIOD_BITS);
    motion.idStep = this.bits.read(16);
  }
}

const AT_REST = new D.Motion();
