// Reads the coded number from its last byte down. Zeros lie below its first, as many as a packet can ask for.
import { MAX_SAMPLES, SLOT_BITS, SLOTS } from "./format";

const ZEROS = 4 * MAX_SAMPLES;
export const CODED = memory.data(ZEROS + MAX_SAMPLES + 16, 16) + ZEROS;

/** How far the number lies into the interval. The sample loop borrows these three. */
export let offset: u64 = 0;
export let range: u64 = 0;
export let cursor: usize = 0;

export function startDecoding(length: i32): void {
  cursor = CODED + length - 8;
  offset = load<u64>(cursor);
  range = u64.MAX_VALUE;
}

/** Takes the interval as given, and shifts in the whole bytes that it can. */
export function refill(newOffset: u64, width: u64): void {
  const shift = clz(width) & 56;
  offset = (newOffset << shift) | ((load<u64>(cursor - 8) >> 1) >> (shift ^ 63));
  range = width << shift;
  cursor -= <usize>(shift >> 3);
}

/** The mask matters only for bytes that no encoder wrote. */
export function peekSlot(): i32 {
  return (<i32>(offset / (range >> SLOT_BITS))) & (SLOTS - 1);
}

export function takeSlots(first: u32, count: u32): void {
  const unit = range >> SLOT_BITS;
  refill(offset - unit * first, unit * count);
}

export function decodeBits(bits: i32): i32 {
  const value = peekSlot() >> (SLOT_BITS - bits);
  takeSlots(value << (SLOT_BITS - bits), 1 << (SLOT_BITS - bits));
  return value;
}
