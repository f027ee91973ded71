// A range coder whose output is one little-endian number, so it is written downwards with plain 64-bit stores.
import { ESCAPE_SLOT, MAX_SAMPLES, SLOT_BITS } from "../format";
import { SLOTS_BELOW } from "../model/curve";
import { baseOf, CODES, Packet } from "../model/packet";
import { countOf, firstSlotOf } from "../model/priors";

declare function observeSymbol(row: i32, symbol: i32): void;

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

/** A sample has two 16-bit bounds: slots, or positions on the curve. */
function boundAt(at: usize, onCurve: bool): u64 {
  return onCurve ? i64.load16_u(2 * <i32>load<u16>(at), SLOTS_BELOW) : i64.load16_u(at);
}

/** Up to four samples, of which any may have no slots and need an escape. */
function encodeWithCare(packet: Packet, bounds: usize, onCurve: bool, from: i32): void {
  let width = range;
  let offset: u64 = 0;
  for (let index = from; index < min(packet.samples, from + 4); index++) {
    const unit = width >> SLOT_BITS;
    const first = boundAt(bounds + 4 * index, onCurve);
    width = unit * (boundAt(bounds + 4 * index + 2, onCurve) - first);
    if (width != 0) {
      offset += unit * first;
    } else {
      narrow(offset + unit * ESCAPE_SLOT, unit);
      encodeBits(load<u8>(baseOf(packet) + index, CODES), 8);
      offset = 0;
      width = range;
    }
  }
  narrow(offset, width);
}

/** The range has room for four samples between shifts. */
export function encodeSamples(packet: Packet, bounds: usize, onCurve: bool): void {
  const samples = packet.samples;
  let index = 0;
  for (; index + 4 <= samples; index += 4) {
    const at = bounds + 4 * index;
    const first0 = boundAt(at, onCurve);
    const unit0 = range >> SLOT_BITS;
    const unit1 = (unit0 * (boundAt(at + 2, onCurve) - first0)) >> SLOT_BITS;
    const first1 = boundAt(at + 4, onCurve);
    const unit2 = (unit1 * (boundAt(at + 6, onCurve) - first1)) >> SLOT_BITS;
    const first2 = boundAt(at + 8, onCurve);
    const unit3 = (unit2 * (boundAt(at + 10, onCurve) - first2)) >> SLOT_BITS;
    const first3 = boundAt(at + 12, onCurve);
    const width = unit3 * (boundAt(at + 14, onCurve) - first3);
    if (width != 0) narrow(unit0 * first0 + unit1 * first1 + unit2 * first2 + unit3 * first3, width);
    else encodeWithCare(packet, bounds, onCurve, index);
  }
  if (index < samples) encodeWithCare(packet, bounds, onCurve, index);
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
