// Decodes up to 16 predicted packets of one length side by side, so that no step waits for the one before it.
import { HEAD, MAX_ERROR } from "../../format";
import { baseOf, RESIDUAL, SHRINK } from "../../model/packet";
import { echoAt, floorAt, plainFloor } from "../../model/pitch";
import { prepareShrink } from "../../model/predictor";
import { firstRecent, grow, scalesOf } from "../../model/scale";
import { refill } from "../range-decoder";
import { decodeCodes, lookUpReciprocals, readPositions, setLadder } from "./codes";
import { addStage, clearTaps, predict, setReflections } from "./predictor";
import { ECHOES, FLOORS, LINEAR, packetAt, PREDICTION, RESIDUALS, ROW, SCALE, SHRINKS } from "./rows";
import { transpose, VALUE, VECTOR } from "./rows";

const RECENT = memory.data(ROW, 16);

function start(lanes: i32): void {
  clearTaps();
  for (let lane = 0; lane < lanes; lane++) {
    const packet = packetAt(lane);
    setReflections(lane, packet);
    setLadder(lane, packet);
    prepareShrink(packet);
    for (let index = 0; index < HEAD; index++) {
      store<i16>(ROW * index + 2 * lane, load<i16>(baseOf(packet) + 2 * index, SHRINK), SHRINKS);
    }
    store<u16>(2 * lane, firstRecent(packet), RECENT);
  }
}

/** Where a lane's 8 samples lie in a transposed block. */
function inBlock(lane: i32): usize {
  return ROW * (lane & 7) + VECTOR * (lane >> 3);
}

/** Hands the last block's residuals to their packets, and takes the next block's echoes and floors from them. */
function turnBlock(lanes: i32, index: i32): void {
  for (let column = 0; column < 2 * lanes; column += VECTOR) transpose(RESIDUALS + column);
  for (let lane = 0; lane < lanes; lane++) {
    const packet = packetAt(lane);
    let echo = i16x8.splat(0);
    let floor = plainFloor(packet);
    if (index > 0 && packet.centreTap != 0) {
      echo = echoAt(packet, index);
      floor = floorAt(packet, index);
      v128.store(baseOf(packet) + 2 * index, v128.load(inBlock(lane), RESIDUALS), RESIDUAL - 16);
    }
    v128.store(inBlock(lane), echo, ECHOES);
    v128.store(inBlock(lane), floor, FLOORS);
  }
  for (let column = 0; column < 2 * lanes; column += VECTOR) {
    transpose(ECHOES + column);
    transpose(FLOORS + column);
  }
}

function expect(column: usize, index: i32): void {
  const row = column + ROW * (index & 7);
  const linear = predict(column, index);
  v128.store(column, linear, LINEAR);
  v128.store(column, i16x8.add(linear, v128.load(row, ECHOES)), PREDICTION);
  v128.store(column, scalesOf(v128.load(row, FLOORS), v128.load(column, RECENT)), SCALE);
}

function learn(column: usize, index: i32): void {
  const value = v128.load(column, VALUE);
  let residual = i16x8.sub(value, v128.load(column, LINEAR));
  const miss = i16x8.abs(i16x8.sub_sat_s(value, v128.load(column, PREDICTION)));
  let error = i16x8.min_u(miss, i16x8.splat(<i16>MAX_ERROR));
  if (index < HEAD) {
    residual = i16x8.q15mulr_sat_s(residual, v128.load(column + ROW * index, SHRINKS));
    error = i16x8.q15mulr_sat_s(error, v128.load(column + ROW * index, SHRINKS));
    addStage(column, index);
  }
  v128.store(column + ROW * (index & 7), residual, RESIDUALS);
  const recent = v128.load(column, RECENT);
  v128.store(column, i16x8.add(i16x8.sub(recent, i16x8.shr_u(recent, 2)), i16x8.shl(error, 2)), RECENT);
}

function growScales(lanes: i32, index: i32): void {
  for (let lane = 0; lane < lanes; lane++) {
    store<u16>(2 * lane, grow(packetAt(lane), load<u16>(2 * lane, SCALE), index), SCALE);
  }
}

function refillAll(lanes: i32): void {
  for (let lane = 0; lane < lanes; lane++) refill(packetAt(lane), packetAt(lane).offset, packetAt(lane).range);
}

export function decodeLanes(lanes: i32, samples: i32): void {
  start(lanes);
  for (let index = 0; index < samples; index++) {
    if ((index & 7) == 0) turnBlock(lanes, index);
    expect(0, index);
    if (lanes > 8) expect(VECTOR, index);
    if (index < HEAD) growScales(lanes, index);
    readPositions(lanes);
    lookUpReciprocals(lanes);
    decodeCodes(lanes, index);
    learn(0, index);
    if (lanes > 8) learn(VECTOR, index);
    if ((index & 3) == 3) refillAll(lanes);
  }
}
