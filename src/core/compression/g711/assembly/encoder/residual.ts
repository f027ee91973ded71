// The encoder knows every sample, so it predicts eight at a time.
import { MAX_ORDER, SIGNAL_BYTES } from "../format";
import { CELL_OF_CODE } from "../model/ladder";
import { baseOf, CODES, Packet, RESIDUAL, SHRINK, TAPS } from "../model/packet";
import { sumEach } from "../vectors";

export const CELLS = memory.data(2 * SIGNAL_BYTES, 16);
export const VALUES = memory.data(SIGNAL_BYTES, 16);
export const PREDICTIONS = memory.data(SIGNAL_BYTES, 16);

export function lookUpCells(packet: Packet): void {
  const table = 256 * packet.ladder;
  const samples = packet.samples;
  for (let index = 0; index < samples; index += 4) {
    const at = baseOf(packet) + index;
    let cells = v128.load32_zero(4 * (table + <i32>load<u8>(at, CODES)), CELL_OF_CODE);
    cells = v128.load32_lane(4 * (table + <i32>load<u8>(at, CODES + 1)), cells, 1, CELL_OF_CODE);
    cells = v128.load32_lane(4 * (table + <i32>load<u8>(at, CODES + 2)), cells, 2, CELL_OF_CODE);
    cells = v128.load32_lane(4 * (table + <i32>load<u8>(at, CODES + 3)), cells, 3, CELL_OF_CODE);
    v128.store(4 * index, cells, CELLS);
    const values = i32x4.extadd_pairwise_i16x8_s(cells);
    v128.store64_lane(2 * index, i16x8.narrow_i32x4_s(values, values), 0, VALUES);
  }
  v128.store(2 * samples, i16x8.splat(0), VALUES);
}

/** Two neighbouring taps, older first, in each 32-bit lane. */
function tapPair(packet: Packet, pair: i32): v128 {
  return i32x4.splat(rotl(load<i32>(baseOf(packet) + 4 * pair, TAPS + 32 * MAX_ORDER), 16));
}

/** The sums for four samples, two apart. */
function everyOther(at: usize, pair0: v128, pair1: v128, pair2: v128, pair3: v128, pair4: v128, pair5: v128): v128 {
  let sums = i32x4.dot_i16x8_s(pair0, v128.load(at, VALUES - 4));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair1, v128.load(at, VALUES - 8)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair2, v128.load(at, VALUES - 12)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair3, v128.load(at, VALUES - 16)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair4, v128.load(at, VALUES - 20)));
  return i32x4.add(sums, i32x4.dot_i16x8_s(pair5, v128.load(at, VALUES - 24)));
}

/** The 8 values before a sample, newest first. Those before the packet meet taps of zero. */
function before(index: i32): v128 {
  const values = v128.load(VALUES - 16 + 2 * index);
  return v128.shuffle<i16>(values, values, 7, 6, 5, 4, 3, 2, 1, 0);
}

function headProducts(packet: Packet, index: i32): v128 {
  const taps = baseOf(packet) + 32 * index;
  const near = i32x4.dot_i16x8_s(before(index), v128.load(taps, TAPS));
  return i32x4.add(near, i32x4.dot_i16x8_s(before(index - 8), v128.load(taps, TAPS + 16)));
}

/** Takes the low 16 bits of a rounded Q12 number, in the upper half of each lane. */
function fromQ12(sums: v128): v128 {
  return i32x4.shl(i32x4.add(sums, i32x4.splat(2048)), 4);
}

export function shrinkHead(packet: Packet, signal: usize): void {
  v128.store(signal, i16x8.q15mulr_sat_s(v128.load(signal), v128.load(baseOf(packet), SHRINK)));
  const shrunk = i16x8.q15mulr_sat_s(v128.load(signal, 16), v128.load(baseOf(packet), SHRINK + 16));
  v128.store(signal, v128.shuffle<i64>(shrunk, v128.load(signal, 16), 0, 3), 16);
}

/** Fills PREDICTIONS and the packet's RESIDUAL. */
export function predictLinearly(packet: Packet): void {
  const samples = packet.samples;
  const pair0 = tapPair(packet, 0);
  const pair1 = tapPair(packet, 1);
  const pair2 = tapPair(packet, 2);
  const pair3 = tapPair(packet, 3);
  const pair4 = tapPair(packet, 4);
  const pair5 = tapPair(packet, 5);
  for (let index = 8; index < samples; index += 8) {
    const even = i32x4.shr_u(fromQ12(everyOther(2 * index, pair0, pair1, pair2, pair3, pair4, pair5)), 16);
    const odd = fromQ12(everyOther(2 * index + 2, pair0, pair1, pair2, pair3, pair4, pair5));
    v128.store(2 * index, v128.shuffle<i16>(even, odd, 0, 9, 2, 11, 4, 13, 6, 15), PREDICTIONS);
  }
  for (let index = 0; index < MAX_ORDER; index += 4) {
    const sums = sumEach(
      headProducts(packet, index),
      headProducts(packet, index + 1),
      headProducts(packet, index + 2),
      headProducts(packet, index + 3),
    );
    const upper = fromQ12(sums);
    v128.store64_lane(2 * index, v128.shuffle<i16>(upper, upper, 1, 3, 5, 7, 1, 3, 5, 7), 0, PREDICTIONS);
  }
  for (let index = 0; index < samples; index += 8) {
    const residuals = i16x8.sub(v128.load(2 * index, VALUES), v128.load(2 * index, PREDICTIONS));
    v128.store(baseOf(packet) + 2 * index, residuals, RESIDUAL);
  }
  shrinkHead(packet, baseOf(packet) + RESIDUAL);
  v128.store(baseOf(packet) + 2 * samples, i16x8.splat(0), RESIDUAL);
}
