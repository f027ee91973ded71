// Runs the decoder's model as passes over whole vectors, down to each sample's share of the slots.
import { CURVE_CENTRE, HEAD, MAX_ERROR, MAX_LEVEL, MAX_SCALE, SIGNAL_BYTES } from "../format";
import { SLOTS_BELOW } from "../model/curve";
import { Packet } from "../model/packet";
import { echoAt, floorAt, plainFloor, prepareGains, prepareLevel } from "../model/pitch";
import { prepareShrink, prepareTaps, sumOfLanes } from "../model/predictor";
import { firstRecent, grow, nextRecent, scaleOf } from "../model/scale";
import { fitPitch } from "./fit-pitch";
import { fitSpectrum } from "./fit-spectrum";
import { encodeParameters } from "./parameters";
import { encodeShares, setShare } from "./range-encoder";
import { CELLS, lookUpCells, PREDICTIONS, predictLinearly, shrinkHead, VALUES } from "./residual";

/** Rounds the mean error to the power of two that codes it best, which is a little under the nearest. */
const LEVEL_ROUNDING: f32 = 1.3;

const ERRORS = memory.data(SIGNAL_BYTES, 16);
const FLOORS = memory.data(SIGNAL_BYTES, 16);
const SCALES = memory.data(2 * SIGNAL_BYTES, 16);
/** Where each cell's two edges fall on the curve. Training reads them. */
export const POSITIONS = memory.data(2 * SIGNAL_BYTES, 16);

function addEcho(packet: Packet): void {
  prepareGains(packet);
  for (let index = (packet.lag - 1) & ~7; index < packet.samples; index += 8) {
    v128.store(2 * index, i16x8.add(v128.load(2 * index, PREDICTIONS), echoAt(packet, index)), PREDICTIONS);
  }
}

function measureErrors(packet: Packet): void {
  const samples = packet.samples;
  for (let index = 0; index < samples; index += 8) {
    const misses = i16x8.abs(i16x8.sub_sat_s(v128.load(2 * index, VALUES), v128.load(2 * index, PREDICTIONS)));
    v128.store(2 * index, i16x8.min_u(misses, i16x8.splat(<i16>MAX_ERROR)), ERRORS);
  }
  shrinkHead(packet, ERRORS);
  v128.store(2 * samples, i16x8.splat(0), ERRORS);
}

function fitLevel(packet: Packet): void {
  let sums = i32x4.splat(0);
  for (let index = (packet.samples - 1) & ~7; index >= 0; index -= 8) {
    sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(v128.load(2 * index, ERRORS)));
  }
  const mean = (LEVEL_ROUNDING * <f32>sumOfLanes(sums)) / <f32>packet.samples;
  packet.level = max(0, min(MAX_LEVEL, (reinterpret<i32>(mean) >> 23) - 127));
  prepareLevel(packet);
}

function followScale(packet: Packet): void {
  const samples = packet.samples;
  const floor = plainFloor(packet);
  for (let index = 0; index < samples; index += 8) {
    v128.store(2 * index, packet.centreTap != 0 ? floorAt(packet, index) : floor, FLOORS);
  }
  let recent = firstRecent(packet);
  for (let index = 0; index < samples; index++) {
    store<i32>(4 * index, scaleOf(load<u16>(2 * index, FLOORS), recent), SCALES);
    recent = nextRecent(recent, load<u16>(2 * index, ERRORS));
  }
  for (let index = 0; index < HEAD; index++)
    store<i32>(4 * index, grow(packet, load<i32>(4 * index, SCALES), index), SCALES);
}

/** The quotient is under 2^11 and the divisor under 2^13, so a float's rounding never reaches the next integer. */
function positionsOf(doubledEdges: v128, predictions: v128, scales: v128): v128 {
  const distances = f32x4.convert_i32x4_s(i32x4.shl(i32x4.sub(doubledEdges, predictions), 9));
  const positions = f32x4.floor(f32x4.div(distances, scales));
  const clamped = f32x4.pmin(f32x4.pmax(positions, f32x4.splat(-(<f32>CURVE_CENTRE))), f32x4.splat(<f32>CURVE_CENTRE));
  // Adding 2^23 leaves the whole number in the low 16 bits.
  return f32x4.add(clamped, f32x4.splat(8388608 + <f32>CURVE_CENTRE));
}

function placeOnCurve(samples: i32): void {
  for (let index = 0; index < samples; index += 4) {
    const cells = i16x8.shl(v128.load(4 * index, CELLS), 1);
    const predictions = v128.load16x4_s(2 * index, PREDICTIONS);
    const scales = f32x4.convert_i32x4_s(i32x4.min_s(v128.load(4 * index, SCALES), i32x4.splat(MAX_SCALE)));
    const lower = positionsOf(i32x4.shr_s(i32x4.shl(cells, 16), 16), predictions, scales);
    const upper = positionsOf(i32x4.shr_s(cells, 16), predictions, scales);
    v128.store(4 * index, v128.shuffle<i16>(lower, i32x4.shl(upper, 16), 0, 9, 2, 11, 4, 13, 6, 15), POSITIONS);
  }
  for (let index = 0; index < samples; index++) {
    const first = load<u16>(2 * <i32>load<u16>(4 * index, POSITIONS), SLOTS_BELOW);
    setShare(index, first, load<u16>(2 * <i32>load<u16>(4 * index, POSITIONS + 2), SLOTS_BELOW));
  }
}

export function encodePredicted(packet: Packet): void {
  lookUpCells(packet);
  fitSpectrum(packet, VALUES);
  prepareTaps(packet);
  prepareShrink(packet);
  predictLinearly(packet);
  fitPitch(packet);
  if (packet.centreTap != 0) addEcho(packet);
  measureErrors(packet);
  fitLevel(packet);
  followScale(packet);
  placeOnCurve(packet.samples);
  encodeParameters(packet);
  encodeShares(packet);
}
