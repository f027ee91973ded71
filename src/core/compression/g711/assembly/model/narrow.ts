// Near silence uses a few neighbouring codes. Counting which follows which beats any curve there.
import { MAX_SPAN, SLOTS } from "../format";

/** The lowest rank is a symbol from here to 6 above, or else symbol 7 and a byte. */
export const NEAR_ZERO = 124;
export const FAR_FROM_ZERO = 7;
const ONE_IN_EACH_LANE: u64 = 0x0001_0001_0001_0001;

/** For each previous code, four 16-bit running totals of the weights of the codes that may follow. */
const TOTALS = memory.data(8 * MAX_SPAN, 16);

export function startCounting(span: i32): void {
  let totals: u64 = 0;
  for (let symbol = 0; symbol < span; symbol++) totals += ONE_IN_EACH_LANE << (16 * symbol);
  for (let previous = 0; previous < span; previous++) store<u64>(8 * previous, totals, TOTALS);
}

export function totalsAfter(previous: i32): u64 {
  return load<u64>(8 * previous, TOTALS);
}

export function count(previous: i32, symbol: i32): void {
  store<u64>(8 * previous, totalsAfter(previous) + ((2 * ONE_IN_EACH_LANE) << (16 * symbol)), TOTALS);
}

/** Slots for each unit of weight, in Q16, rounded so that the last symbol ends at the last slot. */
export function shareOf(totals: u64): u32 {
  return <u32>((SLOTS << 16) + 0xffff) / <u32>(totals >> 48);
}

export function endOf(totals: u64, share: u32, symbol: i32): u32 {
  return (((<u32>(totals >> (16 * symbol))) & 0xffff) * share) >> 16;
}

export function firstOf(totals: u64, share: u32, symbol: i32): u32 {
  return endOf(totals << 16, share, symbol);
}
