// A range coder whose output is one little-endian number, so it is written downwards with plain 64-bit stores.
import { ESCAPE_SLOT, MAX_SAMPLES, SIGNAL_BYTES, SLOT_BITS } from "../format";
import { baseOf, CODES, Packet } from "../model/packet";
import { countOf, firstSlotOf } from "../model/priors";

declare function observeSymbol(row: i32, symbol: i32): void;

/** An escaped sample takes 21 bits, and none takes more. */
const ROOM = 3 * MAX_SAMPLES + 128;
const OUTPUT = memory.data(ROOM + 16, 16);
const TOP = OUTPUT + ROOM;
/** Each sample's first slot, and the slot after its last. */
const SHARES = memory.data(2 * SIGNAL_BYTES, 16);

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

function encodeSlots(first: u32, count: u32): void {
  const unit = range >> SLOT_BITS;
  narrow(unit * first, unit * count);
}

export function encodeBits(value: u32, bits: u32): void {
  encodeSlots(value << (SLOT_BITS - bits), 1 << (SLOT_BITS - bits));
}

export function encodeSymbol(row: i32, symbol: i32): void {
  if (isDefined(TRAINING)) observeSymbol(row, symbol);
  encodeSlots(firstSlotOf(row, symbol), countOf(row, symbol));
}

export function setShare(index: i32, first: u32, end: u32): void {
  store<u16>(4 * index, first, SHARES);
  store<u16>(4 * index, end, SHARES + 2);
}

function firstAt(index: i32): u64 {
  return i64.load16_u(4 * index, SHARES);
}

function countAt(index: i32): u64 {
  return i64.load16_u(4 * index, SHARES + 2) - firstAt(index);
}

/** Up to four samples, of which any may have no slots and need an escape. */
function encodeWithCare(packet: Packet, from: i32, to: i32): void {
  let width = range;
  let offset: u64 = 0;
  for (let index = from; index < to; index++) {
    const unit = width >> SLOT_BITS;
    if (countAt(index) != 0) {
      offset += unit * firstAt(index);
      width = unit * countAt(index);
    } else {
      narrow(offset + unit * ESCAPE_SLOT, unit);
      encodeBits(load<u8>(baseOf(packet) + index, CODES), 8);
      offset = 0;
      width = range;
    }
  }
  narrow(offset, width);
}

/** Codes the samples by the shares that were set. The range has room for four between shifts. */
export function encodeShares(packet: Packet): void {
  const samples = packet.samples;
  for (let index = 0; index < samples; index += 4) {
    const unit0 = range >> SLOT_BITS;
    const unit1 = (unit0 * countAt(index)) >> SLOT_BITS;
    const unit2 = (unit1 * countAt(index + 1)) >> SLOT_BITS;
    const unit3 = (unit2 * countAt(index + 2)) >> SLOT_BITS;
    const width = unit3 * countAt(index + 3);
    if (width != 0 && index + 4 <= samples) {
      narrow(
        unit0 * firstAt(index) + unit1 * firstAt(index + 1) + unit2 * firstAt(index + 2) + unit3 * firstAt(index + 3),
        width,
      );
    } else {
      encodeWithCare(packet, index, min(samples, index + 4));
    }
  }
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
