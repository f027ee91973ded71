// The three ways in which version 2 writes a number among its descriptors.
import type { BitReader, BitWriter } from "../../bits.js";

/** No count, length or slot has more. */
const MAX_GOLOMB_BITS = 17;
const LONGEST_WRITE = 24;

/** The bits that a number from zero up needs. */
export function bitsOf(value: number): number {
  return 32 - Math.clz32(value);
}

/** A residual of width w runs from 1 - 2^(w-1) to 2^(w-1). Width 0 holds only zero. */
export function widthOf(residual: number): number {
  const below = (residual - 1) | 0;
  return residual === 0 ? 0 : 1 + bitsOf(below ^ (below >> 31));
}

/** The narrowest residual that is the same as `difference` modulo 2^bits. */
export function residualOf(difference: number, bits: number): number {
  return ((((difference - 1) << (32 - bits)) >> (32 - bits)) + 1) | 0;
}

export function writeResidual(bits: BitWriter, residual: number, width: number): void {
  const below = (residual - 1) | 0;
  if (width > LONGEST_WRITE) {
    bits.write((below >>> 16) & ((1 << (width - 16)) - 1), width - 16);
    bits.write(below & 0xffff, 16);
  } else if (width > 0) {
    bits.write(below & ((1 << width) - 1), width);
  }
}

export function readResidual(bits: BitReader, width: number): number {
  if (width === 0) return 0;
  const below = width > LONGEST_WRITE ? (bits.read(width - 16) << 16) | bits.read(16) : bits.read(width);
  return residualOf(below + 1, width);
}

/** Exponential-Golomb: n ones and a zero, then n + order bits. */
export function golombBits(value: number, order: number): number {
  return 2 * bitsOf((value >> order) + 1) - 1 + order;
}

export function writeGolomb(bits: BitWriter, value: number, order: number): void {
  const ones = bitsOf((value >> order) + 1) - 1;
  bits.write((2 << ones) - 2, ones + 1);
  bits.write(value - (((1 << ones) - 1) << order), ones + order);
}

export function readGolomb(bits: BitReader, order: number): number {
  const ones = bits.readOnes(MAX_GOLOMB_BITS - order);
  return bits.read(ones + order) + (((1 << ones) - 1) << order);
}

/** Rice: the high part as so many ones and a zero, then the `order` low bits. */
export function writeRice(bits: BitWriter, value: number, order: number): void {
  let ones = value >> order;
  for (; ones > 8; ones -= 8) bits.write(0xff, 8);
  bits.write((((2 << ones) - 2) << order) | (value & ((1 << order) - 1)), ones + 1 + order);
}

export function readRice(bits: BitReader, order: number): number {
  return bits.readOnes(Infinity) * (1 << order) + bits.read(order);
}
