// Decodes one predicted packet. Each sample is one long chain of dependent steps, so this keeps the chain short.
import { CURVE_CENTRE, CURVE_END, HEAD, MAX_ERROR, MAX_SCALE, SLOT_BITS, SLOTS } from "../format";
import { POSITION_ABOVE, SLOTS_BELOW } from "../model/curve";
import { CELL_AT_POINT, CODE_AT_POINT, firstPointOf, pointShiftOf } from "../model/ladder";
import { baseOf, CODES, Packet, RESIDUAL, TAPS } from "../model/packet";
import { echoAt, floorAt, plainFloor } from "../model/pitch";
import { prepareShrink, prepareTaps, pushLane, sumOfLanes } from "../model/predictor";
import { firstRecent, grow, nextRecent, scaleOf, shrink } from "../model/scale";
import { decodeEscape } from "./escape";
import { refill } from "./range-decoder";

/** With 30 bits after the point and this nudge, a reciprocal divides exactly wherever the quotient is on the curve. */
const RECIPROCAL_BITS = 30;
const NUDGED_CENTRE: i64 = ((<i64>CURVE_CENTRE) << RECIPROCAL_BITS) + (1 << 16);
/** 2^39 over each scale, rounded down. */
export const RECIPROCALS = memory.data(8 * (MAX_SCALE + 1), 16);
const ECHOES = memory.data(16, 16);
const FLOORS = memory.data(16, 16);

export function prepareReciprocals(): void {
  const unit: i64 = 512;
  for (let scale = 1; scale <= MAX_SCALE; scale++)
    store<i64>(8 * scale, (unit << RECIPROCAL_BITS) / scale, RECIPROCALS);
}

/** Finds the next code by inverting the curve, with no search. Stores it, and returns its value. */
function decodeCode(packet: Packet, index: i32, prediction: i32, scale: i32): i32 {
  const reciprocal = load<i64>(8 * scale, RECIPROCALS);
  const unit = packet.range >> SLOT_BITS;
  const slot = (<i32>(packet.offset / unit)) & (SLOTS - 1);
  const target: u32 = <i32>load<i16>(2 * slot, POSITION_ABOVE) * scale + ((prediction << 9) + ((1 << 23) - 1));
  if (((target >> 24) | ((slot + 1) & SLOTS)) != 0) {
    const escaped = decodeEscape(packet);
    store<u8>(baseOf(packet) + index, load<u8>(escaped, CODE_AT_POINT), CODES);
    return <i32>load<i16>(4 * escaped, CELL_AT_POINT) + <i32>load<i16>(4 * escaped, CELL_AT_POINT + 2);
  }
  const point = packet.firstPoint + (target >> packet.pointShift);
  const lowerEdge = i64.load16_s(4 * point, CELL_AT_POINT);
  const upperEdge = i64.load16_s(4 * point, CELL_AT_POINT + 2);
  const origin = NUDGED_CENTRE - <i64>prediction * reciprocal;
  const lower = <i32>((lowerEdge * (reciprocal << 1) + origin) >> RECIPROCAL_BITS);
  const upper = <i32>((upperEdge * (reciprocal << 1) + origin) >> RECIPROCAL_BITS);
  const first = i64.load16_u(2 * max(lower, 0), SLOTS_BELOW);
  packet.offset -= unit * first;
  packet.range = unit * (i64.load16_u(2 * min(upper, CURVE_END), SLOTS_BELOW) - first);
  store<u8>(baseOf(packet) + index, load<u8>(point, CODE_AT_POINT), CODES);
  return <i32>lowerEdge + <i32>upperEdge;
}

export function decodeAlone(packet: Packet): void {
  prepareTaps(packet);
  prepareShrink(packet);
  packet.firstPoint = firstPointOf(packet.ladder);
  packet.pointShift = 10 + pointShiftOf(packet.ladder);
  // The newest value is multiplied apart, since a trip through the vector unit would lengthen the chain.
  let newest = 0;
  let near = i16x8.splat(0);
  let far = near;
  let recent = firstRecent(packet);
  v128.store(ECHOES, near);
  v128.store(FLOORS, plainFloor(packet));
  for (let index = 0; index < packet.samples; index++) {
    const taps = baseOf(packet) + 32 * min(index, HEAD);
    const nearProducts = i32x4.dot_i16x8_s(near, v128.load(taps, TAPS + 2));
    const older = sumOfLanes(i32x4.add(nearProducts, i32x4.dot_i16x8_s(far, v128.load64_zero(taps, TAPS + 18))));
    const linear = (older + 2048 + newest * <i32>load<i16>(taps, TAPS)) >> 12;
    far = pushLane(far, near);
    near = pushLane(near, i16x8.splat(<i16>newest));

    const prediction = <i32>(<i16>(linear + <i32>load<i16>(2 * (index & 7), ECHOES)));
    let scale = scaleOf(load<u16>(2 * (index & 7), FLOORS), recent);
    if (index < HEAD) scale = grow(packet, scale, index);
    newest = decodeCode(packet, index, prediction, min(MAX_SCALE, scale));

    let residual = <i32>(<i16>(newest - linear));
    let error = min(MAX_ERROR, abs(newest - prediction));
    if (index < HEAD) {
      residual = shrink(packet, residual, index);
      error = shrink(packet, error, index);
    }
    store<i16>(baseOf(packet) + 2 * index, residual, RESIDUAL);
    recent = nextRecent(recent, error);

    if ((index & 3) != 3) continue;
    refill(packet, packet.offset, packet.range);
    if ((index & 7) != 7 || packet.centreTap == 0) continue;
    v128.store(ECHOES, echoAt(packet, index + 1));
    v128.store(FLOORS, floorAt(packet, index + 1));
  }
}
