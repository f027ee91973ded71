// What few packets need: the marker, a changed header, a definition. Each has its size, its writer and its reader.
import type { FixedHeader } from "../../../../packet/fixed-header.js";
import type { BitReader, BitWriter } from "../../bits.js";
import { type Descriptor, NO_RTP_KIND, NO_SLOT } from "./descriptor.js";
import { AT_REST, motionBits, readMotion, writeMotion } from "./motion.js";
import { golombBits, readGolomb, writeGolomb } from "./numbers.js";

export const EXTRAS_FLAG_BITS = 4;
const RTP_KIND_BITS = 13;
const LABEL_BITS = 20;
const SLOT_ORDER = 6;
/** IPv4's reserved flag and DF. */
const IPV4_FLAGS_SHIFT = 30;

export function noteFlips(descriptor: Descriptor, reference: FixedHeader, actual: FixedHeader): void {
  const first = reference.first ^ actual.first;
  const hop = reference.hop ^ actual.hop;
  descriptor.classFlips = (first >> (actual.ipv4 ? 16 : 20)) & 0xff;
  descriptor.hopLimitFlips = (actual.ipv4 ? hop >> 8 : hop) & 0xff;
  descriptor.labelFlips = actual.ipv4 ? hop >>> IPV4_FLAGS_SHIFT : first & ((1 << LABEL_BITS) - 1);
  descriptor.checksumFlips = reference.checksummed !== actual.checksummed;
}

export function applyFlips(descriptor: Descriptor, reference: FixedHeader, actual: FixedHeader): void {
  const { classFlips, hopLimitFlips, labelFlips } = descriptor;
  const first = reference.ipv4 ? classFlips << 16 : (classFlips << LABEL_BITS) | labelFlips;
  const hop = reference.ipv4 ? (labelFlips << IPV4_FLAGS_SHIFT) | (hopLimitFlips << 8) : hopLimitFlips;
  actual.deriveFrom(reference, first, hop, reference.checksummed !== descriptor.checksumFlips);
}

/** The bits beyond the flags that say how the header has changed. */
export function changeBits({ rtpKind, flipsBits, classFlips, hopLimitFlips, labelFlips }: Descriptor): number {
  const flips = flipsBits ? 4 + (classFlips && 8) + (hopLimitFlips && 8) + (labelFlips && LABEL_BITS) : 0;
  return flips + (rtpKind === NO_RTP_KIND ? 0 : RTP_KIND_BITS);
}

/** The bits beyond the flags. */
export function extrasBits(descriptor: Descriptor): number {
  const { definedSlot, motion } = descriptor;
  if (definedSlot === NO_SLOT) return changeBits(descriptor);
  const place = isOwnSpare(descriptor) ? 0 : placeBits(descriptor);
  return changeBits(descriptor) + 2 + place + (motion === null ? 0 : motionBits(motion));
}

export function writeExtras(bits: BitWriter, descriptor: Descriptor): void {
  const { marker, rtpKind, flipsBits, classFlips, hopLimitFlips, labelFlips, definedSlot, motion } = descriptor;
  bits.write(flags(marker, rtpKind !== NO_RTP_KIND, flipsBits, definedSlot !== NO_SLOT), EXTRAS_FLAG_BITS);
  if (rtpKind !== NO_RTP_KIND) bits.write(rtpKind, RTP_KIND_BITS);
  if (flipsBits) {
    bits.write(flags(classFlips !== 0, hopLimitFlips !== 0, labelFlips !== 0, descriptor.checksumFlips), 4);
    if (classFlips !== 0) bits.write(classFlips, 8);
    if (hopLimitFlips !== 0) bits.write(hopLimitFlips, 8);
    if (labelFlips !== 0) bits.write(labelFlips, LABEL_BITS);
  }
  if (definedSlot === NO_SLOT) return;
  bits.write(flags(false, false, !isOwnSpare(descriptor), motion !== null), 2);
  if (!isOwnSpare(descriptor)) writePlace(bits, descriptor);
  if (motion !== null) writeMotion(bits, motion);
}

export function readExtras(bits: BitReader, descriptor: Descriptor): void {
  const present = bits.read(EXTRAS_FLAG_BITS);
  descriptor.marker = (present & 8) !== 0;
  if (present & 4) descriptor.rtpKind = bits.read(RTP_KIND_BITS);
  if (present & 2) {
    const flipped = bits.read(4);
    if (flipped & 8) descriptor.classFlips = bits.read(8);
    if (flipped & 4) descriptor.hopLimitFlips = bits.read(8);
    if (flipped & 2) descriptor.labelFlips = bits.read(LABEL_BITS);
    descriptor.checksumFlips = (flipped & 1) !== 0;
  }
  if ((present & 1) === 0) return;
  const given = bits.read(2);
  descriptor.definedSlot = descriptor.slot;
  descriptor.definedBank = descriptor.bank ^ 1;
  if (given & 2) readPlace(bits, descriptor);
  if (given & 1) descriptor.motion = readMotion(bits);
}

/** A whole packet's descriptor says only whether it defines, and what. */
export function wholeBits(descriptor: Descriptor): number {
  if (descriptor.definedSlot === NO_SLOT) return 1;
  return 2 + placeBits(descriptor) + (descriptor.rtp ? motionBits(descriptor.motion!) : 0);
}

export function writeWhole(bits: BitWriter, descriptor: Descriptor): void {
  if (descriptor.definedSlot === NO_SLOT) return bits.write(0, 1);
  bits.write(2 | Number(descriptor.rtp), 2);
  writePlace(bits, descriptor);
  if (descriptor.rtp) writeMotion(bits, descriptor.motion!);
}

export function readWhole(bits: BitReader, descriptor: Descriptor): void {
  if (bits.read(1) === 0) return;
  descriptor.rtp = bits.read(1) === 1;
  readPlace(bits, descriptor);
  descriptor.motion = descriptor.rtp ? readMotion(bits) : AT_REST;
}

function flags(first: boolean, second: boolean, third: boolean, fourth: boolean): number {
  return (Number(first) << 3) | (Number(second) << 2) | (Number(third) << 1) | Number(fourth);
}

function isOwnSpare({ slot, bank, definedSlot, definedBank }: Descriptor): boolean {
  return definedSlot === slot && definedBank !== bank;
}

function placeBits({ definedSlot }: Descriptor): number {
  return golombBits(definedSlot, SLOT_ORDER) + 1;
}

function writePlace(bits: BitWriter, { definedSlot, definedBank }: Descriptor): void {
  writeGolomb(bits, definedSlot, SLOT_ORDER);
  bits.write(definedBank, 1);
}

function readPlace(bits: BitReader, descriptor: Descriptor): void {
  descriptor.definedSlot = readGolomb(bits, SLOT_ORDER);
  descriptor.definedBank = bits.read(1);
}
