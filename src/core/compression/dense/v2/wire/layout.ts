// A group's packets share one layout, which gives the width of each difference. So a descriptor can be read without
// its reference, and a missing reference costs no other packet.
import { type Law, MAX_SAMPLES } from "../../../g711/coder.js";
import type { BitReader, BitWriter } from "../../bits.js";
import type { Descriptor } from "./descriptor.js";
import { readExtras, writeExtras } from "./extras.js";
import { COUNTER_COUNT_BITS } from "./motion.js";
import { golombBits, readGolomb, readResidual, writeGolomb, writeResidual } from "./numbers.js";

export const Kind = { end: 0, whole: 1, udp: 2, rtp: 3 } as const;
export const KIND_BITS = 2;
export const COUNT_ORDER = 1;
export const SLOT_WIDTH_BITS = 4;
export const GAP_ORDER_BITS = 4;
export const CODING_LIMIT_BITS = 4;

const LENGTH_ORDER = 6;
const WIDTH_BITS = 5;
const COUNTER_WIDTH_BITS = 6;
export const ID_BITS = 16;
const USUAL_SAMPLES = [160, 240, 80];
const SAMPLES_BITS = 11;

/** The flags that say where a layout departs from a steady call's. */
const Has = { lengths: 256, voice: 128, step: 64, skip: 32, timestamp: 16, id: 8, anchor: 4, counters: 2, extras: 1 };
const FLAG_BITS = 9;

export class Layout {
  rtp = true;
  /** The shortest part, and the width of what each has beyond that. */
  length = 0;
  lengthWidth = 0;
  /** Zero unless the parts are coded G.711. */
  samples = 0;
  law: Law = 0;
  stepWidth = 1;
  skipWidth = 0;
  timestampWidth = 0;
  idWidth = 0;
  /** Whether the IDs are told from `anchor`, which suits packets that one host has numbered in turn. */
  anchored = false;
  anchor = 0;
  readonly counterWidths: number[] = [];
  counters = 0;
  extras = false;

  /** The bits of the layout itself. */
  get bits(): number {
    const { flags } = this;
    let bits = golombBits(this.length, LENGTH_ORDER) + 1;
    if (flags === 0) return bits;
    bits += FLAG_BITS + this.counters * COUNTER_WIDTH_BITS;
    if (flags & Has.lengths) bits += WIDTH_BITS;
    if (flags & Has.voice) bits += USUAL_SAMPLES.includes(this.samples) ? 3 : 3 + SAMPLES_BITS;
    for (let flag = Has.step; flag >= Has.id; flag >>= 1) if (flags & flag) bits += WIDTH_BITS;
    return bits + (flags & Has.anchor ? ID_BITS : 0) + (flags & Has.counters ? COUNTER_COUNT_BITS : 0);
  }

  /** The bits of each packet's bank and differences. */
  get fieldBits(): number {
    let bits = 1 + this.lengthWidth + this.stepWidth + this.skipWidth + this.timestampWidth + this.idWidth;
    for (let index = 0; index < this.counters; index++) bits += this.counterWidths[index]!;
    return bits;
  }

  private get flags(): number {
    return (
      (this.lengthWidth && Has.lengths) |
      (this.samples && Has.voice) |
      (this.stepWidth > 1 ? Has.step : 0) |
      (this.skipWidth && Has.skip) |
      (this.timestampWidth && Has.timestamp) |
      (this.idWidth && Has.id) |
      (this.anchored ? Has.anchor : 0) |
      (this.counters && Has.counters) |
      (this.extras ? Has.extras : 0)
    );
  }

  write(bits: BitWriter): void {
    const { flags } = this;
    writeGolomb(bits, this.length, LENGTH_ORDER);
    if (flags === 0) return bits.write(0, 1);
    bits.write((1 << FLAG_BITS) | flags, 1 + FLAG_BITS);
    if (flags & Has.lengths) bits.write(this.lengthWidth - 1, WIDTH_BITS);
    if (flags & Has.voice) {
      const code = USUAL_SAMPLES.indexOf(this.samples) + 1;
      bits.write((this.law << 2) | code, 3);
      if (code === 0) bits.write(this.samples, SAMPLES_BITS);
    }
    if (flags & Has.step) bits.write(this.stepWidth - 1, WIDTH_BITS);
    if (flags & Has.skip) bits.write(this.skipWidth - 1, WIDTH_BITS);
    if (flags & Has.timestamp) bits.write(this.timestampWidth - 1, WIDTH_BITS);
    if (flags & Has.id) bits.write(this.idWidth - 1, WIDTH_BITS);
    if (flags & Has.anchor) bits.write(this.anchor, ID_BITS);
    if (flags & Has.counters) bits.write(this.counters, COUNTER_COUNT_BITS);
    for (let index = 0; index < this.counters; index++) bits.write(this.counterWidths[index]!, COUNTER_WIDTH_BITS);
  }

  /** False if the bits are no layout. */
  read(bits: BitReader, rtp: boolean): boolean {
    this.rtp = rtp;
    this.length = readGolomb(bits, LENGTH_ORDER);
    const flags = bits.read(1) === 0 ? 0 : bits.read(FLAG_BITS);
    this.lengthWidth = flags & Has.lengths ? bits.read(WIDTH_BITS) + 1 : 0;
    this.samples = 0;
    if (flags & Has.voice) {
      this.law = bits.read(1) as Law;
      const code = bits.read(2);
      this.samples = code === 0 ? bits.read(SAMPLES_BITS) : USUAL_SAMPLES[code - 1]!;
      if (this.samples === 0 || this.samples > MAX_SAMPLES) return false;
    }
    this.stepWidth = flags & Has.step ? bits.read(WIDTH_BITS) + 1 : Number(rtp);
    this.skipWidth = flags & Has.skip ? bits.read(WIDTH_BITS) + 1 : 0;
    this.timestampWidth = flags & Has.timestamp ? bits.read(WIDTH_BITS) + 1 : 0;
    this.idWidth = flags & Has.id ? bits.read(WIDTH_BITS) + 1 : 0;
    this.anchored = (flags & Has.anchor) !== 0;
    if (this.anchored) this.anchor = bits.read(ID_BITS);
    this.counters = flags & Has.counters ? bits.read(COUNTER_COUNT_BITS) : 0;
    for (let index = 0; index < this.counters; index++) {
      if ((this.counterWidths[index] = bits.read(COUNTER_WIDTH_BITS)) > 32) return false;
    }
    this.extras = (flags & Has.extras) !== 0;
    return Math.max(this.lengthWidth, this.idWidth, this.stepWidth, this.skipWidth) <= 16;
  }

  /** All of a descriptor after its slot. */
  writeFields(bits: BitWriter, descriptor: Descriptor): void {
    bits.write((descriptor.bank << this.lengthWidth) | (descriptor.length - this.length), 1 + this.lengthWidth);
    writeResidual(bits, descriptor.step, this.stepWidth);
    if (this.skipWidth > 0) writeResidual(bits, descriptor.skip, this.skipWidth);
    if (this.timestampWidth > 0) writeResidual(bits, descriptor.timestampResidual, this.timestampWidth);
    if (this.anchored) bits.write((descriptor.id - this.anchor) & 0xffff, this.idWidth);
    else if (this.idWidth > 0) writeResidual(bits, descriptor.id, this.idWidth);
    for (let index = 0; index < this.counters; index++) {
      writeResidual(bits, descriptor.counters[index]!, this.counterWidths[index]!);
    }
    if (this.extras) writeExtras(bits, descriptor);
  }

  /** The descriptor's extras must have been cleared. */
  readFields(bits: BitReader, descriptor: Descriptor): void {
    const first = bits.read(1 + this.lengthWidth);
    descriptor.bank = first >> this.lengthWidth;
    descriptor.length = this.length + (first & ((1 << this.lengthWidth) - 1));
    descriptor.step = readResidual(bits, this.stepWidth);
    descriptor.skip = this.skipWidth > 0 ? readResidual(bits, this.skipWidth) : 0;
    descriptor.timestampResidual = this.timestampWidth > 0 ? readResidual(bits, this.timestampWidth) : 0;
    if (this.anchored) descriptor.id = (this.anchor + bits.read(this.idWidth)) & 0xffff;
    else descriptor.id = this.idWidth > 0 ? readResidual(bits, this.idWidth) : 0;
    for (let index = 0; index < this.counters; index++) {
      descriptor.counters[index] = readResidual(bits, this.counterWidths[index]!);
    }
    if (this.extras) readExtras(bits, descriptor);
  }
}
