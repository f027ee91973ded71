// A range coder whose output is one little-endian number, so it is written downwards with plain 64-bit stores.
import { ESCAPE_SLOT, MAX_SAMPLES, SLOT_BITS } from "./format";

/** An escaped sample takes 21 bits, and none takes more. */
const ROOM = 3 * MAX_SAMPLES + 128;
const OUTPUT = memory.data(ROOM + 16, 16);
const TOP = OUTPUT + ROOM;

/** The interval starts at `low`, whose 8 bytes belong below `cursor`. `high` is the 8 bytes from `cursor` up. */
let low: u64 = 0;
let high: u64 = 0;
let range: u64 = 0;
let cursor: usize = 0;

export function startEncoding(): void {
  low = 0;
  high = 0;
  range = u64.MAX_VALUE;
  cursor = TOP;
}

function ripple(): void {
  for (let at = cursor + 8; at < TOP; at++) {
    store<u8>(at, load<u8>(at) + 1);
    if (load<u8>(at) != 0) return;
  }
}

/** Moves the interval's start up by `offset`, gives it a new width, and shifts out the whole bytes that it can. */
function narrow(offset: u64, width: u64): void {
  const sum = low + offset;
  const carried = high + <u64>(sum < offset);
  if (carried < high) ripple();
  store<u64>(cursor, carried);
  const shift = clz(width) & 56;
  high = (carried << shift) | ((sum >> 1) >> (shift ^ 63));
  low = sum << shift;
  range = width << shift;
  cursor -= <usize>(shift >> 3);
}

export function encodeSlots(first: u32, count: u32): void {
  const unit = range >> SLOT_BITS;
  narrow(unit * first, unit * count);
}

export function encodeBits(value: u32, bits: u32): void {
  encodeSlots(value << (SLOT_BITS - bits), 1 << (SLOT_BITS - bits));
}

/** Codes each sample from a pair of 16-bit numbers at `shares`: its first slot and how many. None means an escape. */
export function encodeShares(shares: usize, codes: usize, samples: i32): void {
  let width = range;
  let offset: u64 = 0;
  for (let index = 0; index < samples; index++) {
    const unit = width >> SLOT_BITS;
    const count = <u64>load<u16>(shares + 4 * index, 2);
    if (count != 0) {
      offset += unit * <u64>load<u16>(shares + 4 * index);
      width = unit * count;
      if ((index & 3) != 3) continue;
      narrow(offset, width);
    } else {
      narrow(offset + unit * ESCAPE_SLOT, unit);
      encodeBits(load<u8>(codes + index), 8);
    }
    offset = 0;
    width = range;
  }
  narrow(offset, width);
}

/** Picks the interval's number with the most zero bytes, and copies the rest to `target` if it is under `limit`. */
export function finishEncoding(target: usize, limit: i32): i32 {
  const toWholeWord = 0 - low;
  narrow(toWholeWord < range ? toWholeWord : toWholeWord & (u64.MAX_VALUE >> 8), u64.MAX_VALUE);
  store<u64>(cursor - 8, low);
  // Lengths 0 and 1 belong to constant packets.
  let first = cursor - 2;
  while (first < TOP - 2 && load<u8>(first) == 0) first++;
  const length = <i32>(TOP - first);
  if (length >= limit) return -1;
  for (let at = 0; at < length; at += 16) v128.store(target + at, v128.load(first + at));
  return length;
}
