// Symbols coded with trained probabilities. Each row is one symbol in one context.
import { peekSlot, takeSlots } from "./range-decoder";
import { encodeSlots } from "./range-encoder";

export const ROW_FORM = 0;
export const ROW_SPAN = 2;
export const ROW_LOWEST = 3;
export const ROW_LEVEL = 4;
export const ROW_ORDER = 5;
export const ROW_TILT = 9;
export const ROW_PITCH = 13;
export const ROW_LAG = 17;
export const ROW_SIDE_TAPS = 18;
export const ROW_REFLECTION = 19;
const ROWS = ROW_REFLECTION + 11 * 8;

const ROW_BYTES = 66;
/** The host writes 33 numbers a row: the first slot of each symbol, and then SLOTS to the row's end. */
export const PRIORS = memory.data(ROWS * ROW_BYTES, 16);

declare function observeSymbol(row: i32, symbol: i32): void;

export function encodeSymbol(row: i32, symbol: i32): void {
  if (isDefined(TRAINING)) observeSymbol(row, symbol);
  const at = row * ROW_BYTES + 2 * symbol;
  const first = <u32>load<u16>(at, PRIORS);
  encodeSlots(first, <u32>load<u16>(at, PRIORS + 2) - first);
}

function endsAbove(at: usize, slot: v128): i32 {
  const lower = i16x8.gt_s(v128.load(at, PRIORS + 2), slot);
  const upper = i16x8.gt_s(v128.load(at, PRIORS + 18), slot);
  return i8x16.bitmask(i8x16.narrow_i16x8_s(lower, upper));
}

export function decodeSymbol(row: i32): i32 {
  const slot = i16x8.splat(<i16>peekSlot());
  const symbol = ctz(endsAbove(row * ROW_BYTES, slot) | (endsAbove(row * ROW_BYTES + 32, slot) << 16));
  const at = row * ROW_BYTES + 2 * symbol;
  const first = <u32>load<u16>(at, PRIORS);
  takeSlots(first, <u32>load<u16>(at, PRIORS + 2) - first);
  return symbol;
}
