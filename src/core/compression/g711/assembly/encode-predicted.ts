// The encoder knows every sample, so it runs the decoder's model as passes over whole vectors.
import { sumOfFloats } from "./correlation";
import { SLOTS_BELOW } from "./curve";
import { fitPitch } from "./fit-pitch";
import { fitSpectrum } from "./fit-spectrum";
import { CURVE_CENTRE, HEAD, MAX_LEVEL, MAX_SCALE, MIN_SCALE, SIGNAL_BYTES } from "./format";
import { CELL_OF_CODE } from "./ladder";
import { encodeParameters, parameters } from "./parameters";
import { ECHO, FLOOR, projectEcho, projectFloor, RESIDUAL } from "./pitch";
import { fromQ12, LAST_TAPS, predict, prepareTaps, pushLane, SHRINK, TAPS } from "./predictor";
import { encodeShares } from "./range-encoder";
import { firstRecent, grow, nextRecent, scaleOf, shrink } from "./scale";

const CELLS = memory.data(2 * SIGNAL_BYTES, 16);
const VALUES = memory.data(SIGNAL_BYTES, 16);
const PREDICTIONS = memory.data(SIGNAL_BYTES, 16);
const ERRORS = memory.data(SIGNAL_BYTES, 16);
const SCALES = memory.data(2 * SIGNAL_BYTES, 16);
/** Where each cell's two edges fall on the curve. Training reads them. */
export const POSITIONS = memory.data(2 * SIGNAL_BYTES, 16);
const SHARES = memory.data(2 * SIGNAL_BYTES, 16);

function lookUpCells(codes: usize, samples: i32, ladder: i32): void {
  const table = 1024 * ladder;
  for (let index = 0; index < samples; index += 4) {
    const at = codes + index;
    let cells = v128.load32_zero(table + 4 * <i32>load<u8>(at), CELL_OF_CODE);
    cells = v128.load32_lane(table + 4 * <i32>load<u8>(at, 1), cells, 1, CELL_OF_CODE);
    cells = v128.load32_lane(table + 4 * <i32>load<u8>(at, 2), cells, 2, CELL_OF_CODE);
    cells = v128.load32_lane(table + 4 * <i32>load<u8>(at, 3), cells, 3, CELL_OF_CODE);
    v128.store(4 * index, cells, CELLS);
    const values = i32x4.dot_i16x8_s(cells, i16x8.splat(2));
    v128.store64_lane(2 * index, i16x8.narrow_i32x4_s(values, values), 0, VALUES);
  }
  v128.store(2 * samples, i16x8.splat(0), VALUES);
}

/** Two neighbouring taps, older first, in each 32-bit lane. */
function tapPair(pair: i32): v128 {
  return i32x4.splat(rotl(load<i32>(LAST_TAPS + 4 * pair, TAPS), 16));
}

function predictLinearly(samples: i32): void {
  let near = i16x8.splat(0);
  let far = near;
  for (let index = 0; index < HEAD; index++) {
    v128.store16_lane(2 * index, predict(near, far, 32 * index), 0, PREDICTIONS);
    far = pushLane(far, near);
    near = pushLane(near, v128.load16_splat(2 * index, VALUES));
  }
  const pair0 = tapPair(0);
  const pair1 = tapPair(1);
  const pair2 = tapPair(2);
  const pair3 = tapPair(3);
  const pair4 = tapPair(4);
  const pair5 = tapPair(5);
  for (let index = HEAD; index < samples; index += 8) {
    const even = everyOther(2 * index, pair0, pair1, pair2, pair3, pair4, pair5);
    const odd = everyOther(2 * index + 2, pair0, pair1, pair2, pair3, pair4, pair5);
    const both = i16x8.narrow_i32x4_s(even, odd);
    v128.store(2 * index, v128.shuffle<i16>(both, both, 0, 4, 1, 5, 2, 6, 3, 7), PREDICTIONS);
  }
  for (let index = 0; index < samples; index += 8) {
    v128.store(2 * index, i16x8.sub(v128.load(2 * index, VALUES), v128.load(2 * index, PREDICTIONS)), RESIDUAL);
  }
  shrinkHead(RESIDUAL);
  v128.store(2 * samples, i16x8.splat(0), RESIDUAL);
}

/** The predictions for four samples, two apart. */
function everyOther(at: usize, pair0: v128, pair1: v128, pair2: v128, pair3: v128, pair4: v128, pair5: v128): v128 {
  let sums = i32x4.dot_i16x8_s(pair0, v128.load(at, VALUES - 4));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair1, v128.load(at, VALUES - 8)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair2, v128.load(at, VALUES - 12)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair3, v128.load(at, VALUES - 16)));
  sums = i32x4.add(sums, i32x4.dot_i16x8_s(pair4, v128.load(at, VALUES - 20)));
  return fromQ12(i32x4.add(sums, i32x4.dot_i16x8_s(pair5, v128.load(at, VALUES - 24))));
}

function shrinkHead(signal: usize): void {
  v128.store(signal, i16x8.q15mulr_sat_s(v128.load(signal), v128.load(SHRINK)));
  v128.store(signal, i16x8.q15mulr_sat_s(v128.load(signal, 16), v128.load(SHRINK + 16)), 16);
}

function addEcho(samples: i32): void {
  projectEcho(0, samples);
  for (let index = 0; index < samples; index += 8) {
    const predictions = i16x8.add_sat_s(v128.load(2 * index, PREDICTIONS), v128.load(2 * index, ECHO));
    const values = v128.load(2 * index, VALUES);
    v128.store(2 * index, predictions, PREDICTIONS);
    v128.store(2 * index, i16x8.sub(i16x8.max_s(values, predictions), i16x8.min_s(values, predictions)), ERRORS);
  }
  for (let index = 0; index < HEAD; index++) store<u16>(2 * index, shrink(load<u16>(2 * index, ERRORS), index), ERRORS);
  v128.store(2 * samples, i16x8.splat(0), ERRORS);
}

function fitLevel(samples: i32): void {
  let sums = i32x4.splat(0);
  for (let index = 0; index < samples; index += 8) {
    sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(v128.load(2 * index, ERRORS)));
  }
  const mean = (<f32>1.3 * sumOfFloats(f32x4.convert_i32x4_s(sums))) / <f32>samples;
  parameters().level = max(0, min(MAX_LEVEL, (reinterpret<i32>(mean) >> 23) - 128));
}

function followScale(samples: i32): void {
  projectFloor(0, samples);
  let recent = firstRecent();
  for (let index = 0; index < samples; index++) {
    store<i32>(4 * index, scaleOf(load<u16>(2 * index, FLOOR), recent), SCALES);
    recent = nextRecent(recent, load<u16>(2 * index, ERRORS));
  }
  for (let index = 0; index < HEAD; index++) store<i32>(4 * index, grow(load<i32>(4 * index, SCALES), index), SCALES);
}

/** The quotient is under 2^11 and the divisor under 2^14, so a float's rounding never reaches the next integer. */
function positionsOf(edges: v128, predictions: v128, scales: v128): v128 {
  const distances = f32x4.convert_i32x4_s(i32x4.shl(i32x4.sub(i32x4.shl(edges, 2), predictions), 9));
  const positions = f32x4.floor(f32x4.div(distances, scales));
  const clamped = f32x4.pmin(f32x4.pmax(positions, f32x4.splat(-(<f32>CURVE_CENTRE))), f32x4.splat(<f32>CURVE_CENTRE));
  // Adding 2^23 leaves the whole number in the low 16 bits.
  return f32x4.add(clamped, f32x4.splat(8388608 + <f32>CURVE_CENTRE));
}

function placeOnCurve(samples: i32): void {
  for (let index = 0; index < samples; index += 4) {
    const cells = v128.load(4 * index, CELLS);
    const predictions = v128.load16x4_s(2 * index, PREDICTIONS);
    const bounded = i32x4.min_s(
      i32x4.max_s(v128.load(4 * index, SCALES), i32x4.splat(MIN_SCALE)),
      i32x4.splat(MAX_SCALE),
    );
    const scales = f32x4.convert_i32x4_s(bounded);
    const lower = positionsOf(i32x4.shr_s(i32x4.shl(cells, 16), 16), predictions, scales);
    const upper = positionsOf(i32x4.shr_s(cells, 16), predictions, scales);
    v128.store(4 * index, v128.shuffle<i16>(lower, i32x4.shl(upper, 16), 0, 9, 2, 11, 4, 13, 6, 15), POSITIONS);
  }
  for (let index = 0; index < samples; index++) {
    const first = <i32>load<u16>(2 * <i32>load<u16>(4 * index, POSITIONS), SLOTS_BELOW);
    const end = <i32>load<u16>(2 * <i32>load<u16>(4 * index, POSITIONS + 2), SLOTS_BELOW);
    store<i32>(4 * index, first | ((end - first) << 16), SHARES);
  }
}

export function encodePredicted(codes: usize, samples: i32, ladder: i32): void {
  lookUpCells(codes, samples, ladder);
  fitSpectrum(VALUES, samples);
  prepareTaps();
  predictLinearly(samples);
  fitPitch(samples);
  addEcho(samples);
  fitLevel(samples);
  followScale(samples);
  placeOnCurve(samples);
  encodeParameters();
  encodeShares(SHARES, codes, samples);
}
