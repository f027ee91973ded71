// Finds one code in every lane. Vectors do the arithmetic; divisions and look-ups go lane by lane between them.
import { CURVE_CENTRE, SLOT_BITS } from "../../format";
import { ESCAPE_POSITION, POSITION_ABOVE, SLOTS_BELOW } from "../../model/curve";
import { CELL_AT_POINT, CODE_AT_POINT, firstPointOf, pointShiftOf } from "../../model/ladder";
import { baseOf, CODES, Packet } from "../../model/packet";
import { zipHigh, zipLow } from "../../vectors";
import { RECIPROCALS } from "../alone";
import { decodeEscape } from "../escape";
import { peekSlot } from "../range-decoder";
import { packetAt, PREDICTION, ROW, SCALE, VALUE, VECTOR } from "./rows";
import { remember } from "./predictor";

const FIRST_POINT = memory.data(ROW, 16);
const IS_A_LAW = memory.data(ROW, 16);
const POSITION = memory.data(ROW, 16);
const POINT = memory.data(ROW, 16);
const LOWER = memory.data(ROW, 16);
const UPPER = memory.data(ROW, 16);
/** Rows of 32-bit numbers. */
const CELL = memory.data(2 * ROW, 16);
const RECIPROCAL = memory.data(2 * ROW, 16);

export function setLadder(lane: i32, packet: Packet): void {
  store<u16>(2 * lane, firstPointOf(packet.ladder), FIRST_POINT);
  store<i16>(2 * lane, -(<i32>(pointShiftOf(packet.ladder) != 0)), IS_A_LAW);
}

export function readPositions(lanes: i32): void {
  for (let lane = 0; lane < lanes; lane++) {
    store<i16>(2 * lane, load<i16>(2 * peekSlot(packetAt(lane)), POSITION_ABOVE), POSITION);
  }
}

function pointsOf(positionsAndPredictions: v128, weights: v128): v128 {
  return i32x4.shr_s(i32x4.add(i32x4.dot_i16x8_s(positionsAndPredictions, weights), i32x4.splat((1 << 23) - 1)), 10);
}

/** Returns a bit for each of the vector's lanes that holds an escape. */
function findPoints(column: usize): i32 {
  const position = v128.load(column, POSITION);
  const prediction = v128.load(column, PREDICTION);
  const scale = v128.load(column, SCALE);
  const low = pointsOf(zipLow(position, prediction), zipLow(scale, i16x8.splat(512)));
  const point = i16x8.narrow_i32x4_s(low, pointsOf(zipHigh(position, prediction), zipHigh(scale, i16x8.splat(512))));
  const packed = v128.bitselect(i16x8.shr_u(point, 2), point, v128.load(column, IS_A_LAW));
  v128.store(column, i16x8.add(packed, v128.load(column, FIRST_POINT)), POINT);
  const offTheLadder = v128.or(point, i16x8.shl(point, 1));
  return i16x8.bitmask(v128.or(offTheLadder, i16x8.eq(position, i16x8.splat(ESCAPE_POSITION))));
}

function lookUpCells(lanes: i32, index: i32): void {
  for (let lane = 0; lane < lanes; lane++) {
    const point = <i32>load<u16>(2 * lane, POINT);
    store<i32>(4 * lane, load<i32>(4 * point, CELL_AT_POINT), CELL);
    store<u8>(baseOf(packetAt(lane)) + index, load<u8>(point, CODE_AT_POINT), CODES);
  }
}

/** 2^28 over each scale, rounded down. */
export function lookUpReciprocals(lanes: i32): void {
  for (let lane = 0; lane < lanes; lane++) {
    store<i32>(4 * lane, <i32>(load<i64>(8 * <i32>load<u16>(2 * lane, SCALE), RECIPROCALS) >> 11), RECIPROCAL);
  }
}

function estimate(distances: v128, reciprocals: v128): v128 {
  return i32x4.shr_s(i32x4.mul(distances, reciprocals), 19);
}

/** The estimate is within one of the quotient, and the remainder says which way. */
function positionOf(column: usize, edge: v128): v128 {
  const scale = v128.load(column, SCALE);
  const reach = i16x8.shl(scale, 2);
  const whole = i16x8.sub_sat_s(i16x8.add(edge, edge), v128.load(column, PREDICTION));
  const distance = i16x8.max_s(i16x8.min_s(whole, reach), i16x8.neg(reach));
  const quotient = i16x8.narrow_i32x4_s(
    estimate(i32x4.extend_low_i16x8_s(distance), v128.load(2 * column, RECIPROCAL)),
    estimate(i32x4.extend_high_i16x8_s(distance), v128.load(2 * column, RECIPROCAL + 16)),
  );
  const remainder = i16x8.sub(i16x8.shl(distance, 9), i16x8.mul(quotient, scale));
  const correction = i16x8.add(i16x8.shr_s(remainder, 15), i16x8.gt_s(scale, remainder));
  return i16x8.shl(i16x8.add(i16x8.add(quotient, i16x8.splat(<i16>CURVE_CENTRE + 1)), correction), 1);
}

function placeCells(column: usize, index: i32): void {
  const low = v128.load(2 * column, CELL);
  const high = v128.load(2 * column, CELL + 16);
  const lowerEdge = v128.shuffle<i16>(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
  const upperEdge = v128.shuffle<i16>(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
  v128.store(column, positionOf(column, lowerEdge), LOWER);
  v128.store(column, positionOf(column, upperEdge), UPPER);
  const value = i16x8.add(lowerEdge, upperEdge);
  remember(column, index, value, v128.load(column, VALUE));
  v128.store(column, value, VALUE);
}

function takeCell(lane: i32): void {
  const packet = packetAt(lane);
  const unit = packet.range >> SLOT_BITS;
  const first = i64.load16_u(load<u16>(2 * lane, LOWER), SLOTS_BELOW);
  packet.offset -= unit * first;
  packet.range = unit * (i64.load16_u(load<u16>(2 * lane, UPPER), SLOTS_BELOW) - first);
}

/** From POSITION, PREDICTION and SCALE to VALUE and each packet's code. */
export function decodeCodes(lanes: i32, index: i32): void {
  let escapes = findPoints(0);
  if (lanes > 8) escapes |= findPoints(VECTOR) << 8;
  escapes &= (1 << lanes) - 1;
  for (let rest = escapes; rest != 0; rest &= rest - 1)
    store<u16>(2 * ctz(rest), decodeEscape(packetAt(ctz(rest))), POINT);
  lookUpCells(lanes, index);
  placeCells(0, index);
  if (lanes > 8) placeCells(VECTOR, index);
  for (let rest = ((1 << lanes) - 1) ^ escapes; rest != 0; rest &= rest - 1) takeCell(ctz(rest));
}
