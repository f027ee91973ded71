// Near silence uses a few neighbouring codes. Counting which follows which beats any curve there.
import { MAX_SPAN, SLOTS } from "./format";
import { codeOf, rankOf } from "./ladder";
import { decodeSymbol, encodeSymbol, ROW_LOWEST, ROW_SPAN } from "./priors";
import { decodeBits, peekSlot, takeSlots } from "./range-decoder";
import { encodeBits, encodeSlots } from "./range-encoder";

/** The lowest rank is a symbol from here to 6 above, or else symbol 7 and a byte. */
const NEAR_ZERO = 124;
const FAR_FROM_ZERO = 7;
const ONE_IN_EACH_LANE: u64 = 0x0001_0001_0001_0001;

/** For each previous code, four 16-bit running totals of the weights of the codes that may follow. */
const TOTALS = memory.data(8 * MAX_SPAN, 16);

function startCounting(span: i32): void {
  let totals: u64 = 0;
  for (let symbol = 0; symbol < span; symbol++) totals += ONE_IN_EACH_LANE << (16 * symbol);
  for (let previous = 0; previous < span; previous++) store<u64>(8 * previous, totals, TOTALS);
}

function count(previous: i32, totals: u64, symbol: i32): void {
  store<u64>(8 * previous, totals + ((2 * ONE_IN_EACH_LANE) << (16 * symbol)), TOTALS);
}

/** Where the weight up to `total` ends among the slots. A reciprocal stands in for dividing by all the weight. */
function endOf(total: u32, reciprocal: u32): u32 {
  return (total * reciprocal) >> 16;
}

function reciprocalOf(totals: u64): u32 {
  return <u32>((SLOTS << 16) + 0xffff) / <u32>(totals >> 48);
}

function laneOf(lanes: u64, lane: i32): u32 {
  return (<u32>(lanes >> (16 * lane))) & 0xffff;
}

export function encodeNarrow(codes: usize, samples: i32, law: i32, lowest: i32, span: i32): void {
  encodeSymbol(ROW_SPAN, span - 2);
  const near = <i32>min<u32>(lowest - NEAR_ZERO, FAR_FROM_ZERO);
  encodeSymbol(ROW_LOWEST, near);
  if (near == FAR_FROM_ZERO) encodeBits(lowest, 8);
  startCounting(span);
  for (let index = 0, previous = 0; index < samples; index++) {
    const symbol = rankOf(law, load<u8>(codes + index)) - lowest;
    const totals = load<u64>(8 * previous, TOTALS);
    const reciprocal = reciprocalOf(totals);
    const first = endOf(laneOf(totals << 16, symbol), reciprocal);
    encodeSlots(first, endOf(laneOf(totals, symbol), reciprocal) - first);
    count(previous, totals, symbol);
    previous = symbol;
  }
}

export function decodeNarrow(codes: usize, samples: i32, law: i32): void {
  const span = decodeSymbol(ROW_SPAN) + 2;
  const near = decodeSymbol(ROW_LOWEST);
  const lowest = near == FAR_FROM_ZERO ? decodeBits(8) : NEAR_ZERO + near;
  startCounting(span);
  for (let index = 0, previous = 0; index < samples; index++) {
    const totals = load<u64>(8 * previous, TOTALS);
    const reciprocal = reciprocalOf(totals);
    const slot = <u32>peekSlot();
    let symbol = <i32>(slot >= endOf(laneOf(totals, 0), reciprocal));
    symbol += <i32>(slot >= endOf(laneOf(totals, 1), reciprocal));
    symbol += <i32>(slot >= endOf(laneOf(totals, 2), reciprocal));
    const first = endOf(laneOf(totals << 16, symbol), reciprocal);
    takeSlots(first, endOf(laneOf(totals, symbol), reciprocal) - first);
    store<u8>(codes + index, codeOf(law, (lowest + symbol) & 255));
    count(previous, totals, symbol);
    previous = symbol;
  }
}
