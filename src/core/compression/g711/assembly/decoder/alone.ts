// Decodes one predicted packet. Each sample is one long chain of dependent steps, so this keeps the chain short.
import { CURVE_CENTRE, CURVE_END, HEAD, MAX_ERROR, MAX_SCALE, SLOT_BITS, SLOTS } from "../format";
import { POSITION_ABOVE, SLOTS_BELOW } from "../model/curve";
import { CELL_AT_POINT, CODE_AT_POINT, firstPointOf, pointShiftOf } from "../model/ladder";
import { baseOf, CODES, Packet, RESIDUAL, TAPS } from "../model/packet";
import { echoAt, floorAt, plainFloor } from "../model/pitch";
import { prepareShrink, prepareTaps } from "../model/predictor";
import { firstRecent, grow, nextRecent, scaleOf, shrink } from "../model/scale";
import { pushLane, sumOfLanes } from "../vectors";
import { decodeEscape } from "./escape";
import { refill } from "./range-decoder";

/** With 30 bits after the point and this nudge, a reciprocal divides exactly wherever the quotient is on the curve. */
const RECIPROCAL_BITS = 30;
const NUDGED_CENTRE: i64 = ((<i64>CURVE_CENTRE) << RECIPROCAL_BITS) + (1 << 16);
/** 2^39 over each scale, rounded down. */
export const RECIPROCALS = memory.data(8 * (MAX_SCALE + 1), 16);
const ECHOES = memory.data(16, 16);
const FLOORS = memory.data(16, 16);
/** The values before the newest, newest first. An earlier packet's may stay, since they meet only taps of zero. */
const OLDER = memory.data(32, 16);
/** Multiplied apart, since a trip through the vector unit would lengthen the chain. */
let newest = 0;
let recent = 0;

export function prepareReciprocals(): void {
  const unit: i64 = 512;
  for (let scale = 1; scale <= MAX_SCALE; scale++)
    store<i64>(8 * scale, (unit << RECIPROCAL_BITS) / scale, RECIPROCALS);
}

function positionOf(edge: i64, prediction: i32, scale: i32): i32 {
  const reciprocal = load<i64>(8 * scale, RECIPROCALS);
  return <i32>((edge * (reciprocal << 1) + (NUDGED_CENTRE - <i64>prediction * reciprocal)) >> RECIPROCAL_BITS);
}

/** Finds the next code's cell by inverting the curve, with no search. */
function decodePoint(packet: Packet, prediction: i32, scale: i32): i32 {
  const unit = packet.range >> SLOT_BITS;
  const slot = (<i32>(packet.offset / unit)) & (SLOTS - 1);
  const target: u32 = <i32>load<i16>(2 * slot, POSITION_ABOVE) * scale + ((prediction << 9) + ((1 << 23) - 1));
  // One test for a target off the ladder and for the last slot.
  if (((target >> 24) | ((slot + 1) & SLOTS)) != 0) return decodeEscape(packet);
  const point = packet.firstPoint + (target >> packet.pointShift);
  const lower = positionOf(i64.load16_s(4 * point, CELL_AT_POINT), prediction, scale);
  const upper = positionOf(i64.load16_s(4 * point, CELL_AT_POINT + 2), prediction, scale);
  const first = i64.load16_u(2 * max(lower, 0), SLOTS_BELOW);
  packet.offset -= unit * first;
  packet.range = unit * (i64.load16_u(2 * min(upper, CURVE_END), SLOTS_BELOW) - first);
  return point;
}

function predict(packet: Packet, row: i32): i32 {
  const taps = baseOf(packet) + 32 * row;
  const near = v128.load(OLDER);
  const far = v128.load(OLDER + 16);
  v128.store(OLDER, pushLane(near, i16x8.splat(<i16>newest)));
  v128.store(OLDER + 16, pushLane(far, near));
  const nearProducts = i32x4.dot_i16x8_s(near, v128.load(taps, TAPS + 2));
  const older = sumOfLanes(i32x4.add(nearProducts, i32x4.dot_i16x8_s(far, v128.load64_zero(taps, TAPS + 18))));
  return (older + 2048 + newest * <i32>load<i16>(taps, TAPS)) >> 12;
}

function decodeSample(packet: Packet, index: i32, head: bool): void {
  const linear = predict(packet, head ? index : HEAD);
  const prediction = <i32>(<i16>(linear + <i32>load<i16>(2 * (index & 7), ECHOES)));
  const scale = scaleOf(load<u16>(2 * (index & 7), FLOORS), recent);
  const point = decodePoint(packet, prediction, head ? grow(packet, scale, index) : scale);
  store<u8>(baseOf(packet) + index, load<u8>(point, CODE_AT_POINT), CODES);
  newest = <i32>load<i16>(4 * point, CELL_AT_POINT) + <i32>load<i16>(4 * point, CELL_AT_POINT + 2);

  const residual = <i32>(<i16>(newest - linear));
  const error = min(MAX_ERROR, abs(newest - prediction));
  store<i16>(baseOf(packet) + 2 * index, head ? shrink(packet, residual, index) : residual, RESIDUAL);
  recent = nextRecent(recent, head ? shrink(packet, error, index) : error);
  if ((index & 3) == 3) refill(packet, packet.offset, packet.range);
}

export function decodeAlone(packet: Packet): void {
  prepareTaps(packet);
  prepareShrink(packet);
  packet.firstPoint = firstPointOf(packet.ladder);
  packet.pointShift = 10 + pointShiftOf(packet.ladder);
  recent = firstRecent(packet);
  v128.store(ECHOES, i16x8.splat(0));
  v128.store(FLOORS, plainFloor(packet));
  for (let index = 0; index < HEAD; index++) decodeSample(packet, index, true);
  for (let index = HEAD; index < packet.samples; index++) {
    if ((index & 7) == 0 && packet.centreTap != 0) {
      v128.store(ECHOES, echoAt(packet, index));
      v128.store(FLOORS, floorAt(packet, index));
    }
    decodeSample(packet, index, false);
  }
}
