// Symbols' trained probabilities. Each row is one symbol in one context.
import { Packet, stepOf } from "./packet";

export const ROW_FORM = 0;
export const ROW_SPAN = 2;
export const ROW_LOWEST = 3;
export const ROW_LEVEL = 4;
export const ROW_ORDER = 5;
const ROW_TILT = 9;
export const ROW_PITCH = 13;
export const ROW_LAG = 17;
export const ROW_SIDE_TAPS = 18;
const ROW_REFLECTION = 19;
const ROWS = ROW_REFLECTION + 11 * 8;

const ROW_BYTES = 66;
/** The host writes 33 numbers a row: the first slot of each symbol, and then SLOTS to the row's end. */
export const PRIORS = memory.data(ROWS * ROW_BYTES, 16);

export function loudnessOf(packet: Packet): i32 {
  return <i32>(packet.level > 2) + <i32>(packet.level > 4) + <i32>(packet.level > 6);
}

export function tiltRow(packet: Packet): i32 {
  return ROW_TILT + loudnessOf(packet);
}

/** Add 8 for each stage from the second on. */
export function reflectionRows(packet: Packet): i32 {
  const tilt = stepOf(packet, 0);
  return ROW_REFLECTION - 8 + <i32>(tilt > 5) + <i32>(tilt > 10) + <i32>(tilt > 12) + 4 * <i32>(packet.level > 3);
}

export function firstSlotOf(row: i32, symbol: i32): u32 {
  return load<u16>(row * ROW_BYTES + 2 * symbol, PRIORS);
}

export function countOf(row: i32, symbol: i32): u32 {
  return <u32>load<u16>(row * ROW_BYTES + 2 * symbol, PRIORS + 2) - firstSlotOf(row, symbol);
}

function endsAbove(at: usize, slot: v128): i32 {
  const lower = i16x8.gt_s(v128.load(at, PRIORS + 2), slot);
  const upper = i16x8.gt_s(v128.load(at, PRIORS + 18), slot);
  return i8x16.bitmask(i8x16.narrow_i16x8_s(lower, upper));
}

export function symbolAt(row: i32, slot: i32): i32 {
  const slots = i16x8.splat(<i16>slot);
  return ctz(endsAbove(row * ROW_BYTES, slots) | (endsAbove(row * ROW_BYTES + 32, slots) << 16));
}
