// The decoder's sample loop. It finds each code by inverting the curve, with no search.
// One sample is a long chain of dependent steps, so packets take turns and the CPU overlaps their chains.
import { CURVE_CENTRE, CURVE_END, ESCAPE_SLOT, HEAD, MAX_ORDER, MAX_SCALE, SLOT_BITS, SLOTS } from "../format";
import { POSITION_ABOVE, SLOTS_BELOW } from "../model/curve";
import { CELL_AT_POINT, CELL_OF_CODE, CODE_AT_POINT, firstPointOf, pointShiftOf } from "../model/ladder";
import { baseOf, CODES, ECHO, FLOOR, Packet, RESIDUAL, TAPS } from "../model/packet";
import { echoAt, floorAt, plainFloor, prepareGains, prepareLevel } from "../model/pitch";
import { prepareTaps, pushLane, sumOfLanes } from "../model/predictor";
import { firstRecent, grow, nextRecent, scaleOf, shrink } from "../model/scale";
import { decodeParameters } from "./parameters";
import { decodeBits, refill } from "./range-decoder";

/** With 30 bits after the point and this nudge, a reciprocal divides exactly wherever the quotient is on the curve. */
const RECIPROCAL_BITS = 30;
const NUDGED_CENTRE: i64 = ((<i64>CURVE_CENTRE) << RECIPROCAL_BITS) + (1 << 16);
const RECIPROCALS = memory.data(8 * (MAX_SCALE + 1), 16);

export function prepareReciprocals(): void {
  const one: i64 = 512;
  for (let scale = 1; scale <= MAX_SCALE; scale++) store<i64>(8 * scale, (one << RECIPROCAL_BITS) / scale, RECIPROCALS);
}

export function startPredicted(packet: Packet, ladder: i32): void {
  decodeParameters(packet);
  prepareTaps(packet);
  prepareGains(packet);
  prepareLevel(packet);
  packet.ladder = ladder;
  packet.firstPoint = firstPointOf(ladder);
  packet.pointShift = 10 + pointShiftOf(ladder);
  packet.near = packet.far = packet.echo = i16x8.splat(0);
  packet.floor = plainFloor(packet);
  packet.lastValue = 0;
  packet.recent = firstRecent(packet);
}

/** The newest value is multiplied apart, since a trip through the vector unit would lengthen the chain. */
function predictLinearly(packet: Packet, row: i32): i32 {
  const taps = baseOf(packet) + 32 * row;
  const near = packet.near;
  const far = packet.far;
  const older = i32x4.add(
    i32x4.dot_i16x8_s(near, v128.load(taps, TAPS + 2)),
    i32x4.dot_i16x8_s(far, v128.load64_zero(taps, TAPS + 18)),
  );
  const newest = packet.lastValue;
  packet.far = pushLane(far, near);
  packet.near = pushLane(near, v128.load16_splat(baseOf(packet), offsetof<Packet>("lastValue")));
  return (sumOfLanes(older) + 2048 + newest * <i32>load<i16>(taps, TAPS)) >> 12;
}

/** Stores the code that follows an escape, and returns its value. */
function decodeEscape(packet: Packet, index: i32, slot: i32, unit: u64): i32 {
  refill(packet, packet.offset - unit * <u64>slot, unit);
  const code = decodeBits(packet, 8);
  store<u8>(baseOf(packet) + index, code, CODES);
  const cell = 4 * (256 * packet.ladder + code);
  return <i32>load<i16>(cell, CELL_OF_CODE) + <i32>load<i16>(cell, CELL_OF_CODE + 2);
}

/** Stores the next code, and returns its value. */
function decodeCode(packet: Packet, index: i32, prediction: i32, scale: i32): i32 {
  const unit = packet.range >> SLOT_BITS;
  const slot = (<i32>(packet.offset / unit)) & (SLOTS - 1);
  const target: u32 = <i32>load<i16>(2 * slot, POSITION_ABOVE) * scale + ((prediction << 9) + ((1 << 23) - 1));
  if (slot != ESCAPE_SLOT) {
    if (target >> 24 == 0) {
      const point = packet.firstPoint + (target >> packet.pointShift);
      store<u8>(baseOf(packet) + index, load<u8>(point, CODE_AT_POINT), CODES);
      const lowerEdge = i64.load16_s(4 * point, CELL_AT_POINT);
      const upperEdge = i64.load16_s(4 * point, CELL_AT_POINT + 2);
      const reciprocal = load<i64>(8 * scale, RECIPROCALS);
      const origin = NUDGED_CENTRE - <i64>prediction * reciprocal;
      const lower = <i32>((lowerEdge * (reciprocal << 1) + origin) >> RECIPROCAL_BITS);
      const upper = <i32>((upperEdge * (reciprocal << 1) + origin) >> RECIPROCAL_BITS);
      const first = i64.load16_u(2 * max(lower, 0), SLOTS_BELOW);
      packet.offset -= unit * first;
      packet.range = unit * (i64.load16_u(2 * min(upper, CURVE_END), SLOTS_BELOW) - first);
      return <i32>lowerEdge + <i32>upperEdge;
    }
  }
  return decodeEscape(packet, index, slot, unit);
}

function decodeSample(packet: Packet, index: i32, head: bool): void {
  const inBlock = baseOf(packet) + 2 * (index & 7);
  const linear = predictLinearly(packet, head ? index : MAX_ORDER);
  const prediction = <i32>(<i16>(linear + <i32>load<i16>(inBlock, ECHO)));
  const scale = scaleOf(load<u16>(inBlock, FLOOR), packet.recent);
  const value = decodeCode(packet, index, prediction, min(MAX_SCALE, head ? grow(packet, scale, index) : scale));
  const residual = <i32>(<i16>(value - linear));
  const error = abs(value - prediction);
  packet.lastValue = value;
  packet.recent = nextRecent(packet.recent, head ? shrink(packet, error, index) : error);
  store<i16>(baseOf(packet) + 2 * index, head ? shrink(packet, residual, index) : residual, RESIDUAL);
}

function decodeFour(first: usize, from: i32, head: bool): void {
  let index = from;
  do {
    let at = first;
    do {
      decodeSample(changetype<Packet>(at), index, head);
      at = changetype<Packet>(at).next;
    } while (at != 0);
  } while ((++index & 3) != 0);
}

/** Readies each packet for the four samples from `index`. Returns the list without those that have ended. */
function advance(first: usize, index: i32): usize {
  let kept: usize = 0;
  for (let at = first; at != 0;) {
    const packet = changetype<Packet>(at);
    at = packet.next;
    if (index >= packet.samples) continue;
    refill(packet, packet.offset, packet.range);
    if ((index & 7) == 0 && packet.centreTap != 0) {
      packet.echo = echoAt(packet, index);
      packet.floor = floorAt(packet, index);
    }
    packet.next = kept;
    kept = baseOf(packet);
  }
  return kept;
}

/** Decodes a list of started packets. Each may get up to 3 codes after its last. */
export function decodePredicted(first: usize): void {
  for (let index = 0; first != 0; first = advance(first, (index += 4))) {
    if (index < HEAD) decodeFour(first, index, true);
    else decodeFour(first, index, false);
  }
}
