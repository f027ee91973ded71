// What the residual of one pitch period ago says about the next 8 samples: their values, and their spread.
import { baseOf, Packet, RESIDUAL } from "./packet";

const FIFTH = 6553;
const MAX_MAGNITUDE: i16 = 2047;
/** Keeps every scale above zero. */
const LEAST_FLOOR: i16 = 1;

function gainOf(fifths: i32): v128 {
  return i16x8.splat(<i16>(fifths * FIFTH));
}

export function prepareGains(packet: Packet): void {
  packet.earlyGain = gainOf(packet.earlyTap);
  packet.centreGain = gainOf(packet.centreTap);
  packet.lateGain = gainOf(packet.lateTap);
}

export function prepareLevel(packet: Packet): void {
  packet.levelSize = i16x8.shl(i16x8.splat(1), packet.level);
}

/** The pitch filter's share of each prediction. */
export function echoAt(packet: Packet, index: i32): v128 {
  const past = baseOf(packet) + 2 * (index - packet.lag);
  const early = i16x8.q15mulr_sat_s(v128.load(past, RESIDUAL - 2), packet.earlyGain);
  const late = i16x8.q15mulr_sat_s(v128.load(past, RESIDUAL + 2), packet.lateGain);
  return i16x8.add(i16x8.add(early, late), i16x8.q15mulr_sat_s(v128.load(past, RESIDUAL), packet.centreGain));
}

function floorOf(packet: Packet, spread: v128): v128 {
  return i16x8.add(spread, i16x8.avgr_u(packet.levelSize, i16x8.splat(LEAST_FLOOR)));
}

/** The share of a sample's scale that does not depend on the samples just before it, where there is no echo. */
export function plainFloor(packet: Packet): v128 {
  return floorOf(packet, packet.levelSize);
}

export function floorAt(packet: Packet, index: i32): v128 {
  const past = baseOf(packet) + 2 * (index - packet.lag);
  const sides = i16x8.avgr_u(i16x8.abs(v128.load(past, RESIDUAL - 2)), i16x8.abs(v128.load(past, RESIDUAL + 2)));
  const spread = i16x8.min_u(i16x8.avgr_u(sides, i16x8.abs(v128.load(past, RESIDUAL))), i16x8.splat(MAX_MAGNITUDE));
  const tooSoon = i16x8.gt_s(i16x8.splat(<i16>(packet.lag - index)), i16x8(0, 1, 2, 3, 4, 5, 6, 7));
  return floorOf(packet, v128.bitselect(packet.levelSize, spread, tooSoon));
}
