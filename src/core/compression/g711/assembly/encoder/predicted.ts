// Runs the decoder's model as passes over whole vectors, down to each sample's share of the slots.
import { HEAD, MAX_ERROR, MAX_LEVEL, SIGNAL_BYTES } from "../format";
import { Packet } from "../model/packet";
import { echoAt, floorAt, plainFloor, prepareGains, prepareLevel } from "../model/pitch";
import { prepareShrink, prepareTaps } from "../model/predictor";
import { firstRecent, grow, nextRecent, scalesOf } from "../model/scale";
import { sumOfLanes, zipLow } from "../vectors";
import { fitPitch } from "./fit-pitch";
import { fitSpectrum } from "./fit-spectrum";
import { encodeParameters } from "./parameters";
import { encodeSamples } from "./range-encoder";
import { CELLS, lookUpCells, PREDICTIONS, predictLinearly, shrinkHead, VALUES } from "./residual";

/** Rounds the mean error to the nearest power of two. */
const LEVEL_ROUNDING: f32 = 1.45;

const ERRORS = memory.data(SIGNAL_BYTES, 16);
const SCALES = memory.data(SIGNAL_BYTES, 16);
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

function followRecent(recent: i32, at: usize): i32 {
  store<u16>(at, recent, SCALES);
  return nextRecent(recent, load<u16>(at, ERRORS));
}

function followScale(packet: Packet): void {
  const samples = packet.samples;
  let recent = firstRecent(packet);
  for (let at = 0; at < 2 * samples; at += 8) {
    recent = followRecent(followRecent(followRecent(followRecent(recent, at), at + 2), at + 4), at + 6);
  }
  const plain = plainFloor(packet);
  for (let index = 0; index < samples; index += 8) {
    const floor = packet.centreTap != 0 ? floorAt(packet, index) : plain;
    v128.store(2 * index, scalesOf(floor, v128.load(2 * index, SCALES)), SCALES);
  }
  for (let index = 0; index < HEAD; index++) {
    store<u16>(2 * index, grow(packet, load<u16>(2 * index, SCALES), index), SCALES);
  }
}

/** The quotient is at most 2^11 and the divisor under 2^13, so a float's rounding never reaches the next integer. */
function positionsOf(distances: v128, scales: v128, centre: v128): v128 {
  return f32x4.add(f32x4.floor(f32x4.div(f32x4.convert_i32x4_s(distances), scales)), centre);
}

function placeOnCurve(samples: i32): void {
  // Adding 2^23 leaves a whole number in a float's low 16 bits. A load is cheaper than building the constant.
  const centre = v128.load32_splat(memory.data<f32>([8388608 + 2048]));
  for (let index = 0; index < samples; index += 4) {
    const predictions = v128.load64_zero(2 * index, PREDICTIONS);
    const scales = v128.load64_zero(2 * index, SCALES);
    const reach = i16x8.shl(zipLow(scales, scales), 2);
    const whole = i16x8.sub_sat_s(i16x8.shl(v128.load(4 * index, CELLS), 1), zipLow(predictions, predictions));
    const distances = i16x8.max_s(i16x8.min_s(whole, reach), i16x8.neg(reach));
    const divisors = f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(scales));
    const lower = positionsOf(i32x4.shr_s(i32x4.shl(distances, 16), 7), divisors, centre);
    const upper = positionsOf(i32x4.shl(i32x4.shr_s(distances, 16), 9), divisors, centre);
    v128.store(4 * index, v128.shuffle<i16>(lower, i32x4.shl(upper, 16), 0, 9, 2, 11, 4, 13, 6, 15), POSITIONS);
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
  encodeSamples(packet, POSITIONS, true);
}
