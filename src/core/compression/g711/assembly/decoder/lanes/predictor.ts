// Linear prediction across lanes. Numbers are kept in pairs, as the dot product wants them.
import { MAX_ORDER } from "../../format";
import { Packet, stepOf } from "../../model/packet";
import { reflectionOf } from "../../model/predictor";
import { zipHigh, zipLow } from "../../vectors";
import { ROW } from "./rows";

const PAIR_ROW = 2 * ROW;
const RING = 16;

const REFLECTIONS = memory.data(ROW * MAX_ORDER, 16);
const TAPS = memory.data(ROW * MAX_ORDER, 16);
const TAP_PAIRS = memory.data(ROW * MAX_ORDER, 16);
/** Each value with the one before it, newest first. The ring is written twice over, so that no read wraps. */
const VALUE_PAIRS = memory.data(PAIR_ROW * 2 * RING, 16);

export function setReflections(lane: i32, packet: Packet): void {
  for (let stage = 0; stage < MAX_ORDER; stage++) {
    store<i16>(ROW * stage + 2 * lane, reflectionOf(stage, stepOf(packet, stage)), REFLECTIONS);
  }
}

/** Old values may stay, since they meet only taps of zero. */
export function clearTaps(): void {
  for (let at = 0; at < ROW * MAX_ORDER; at += 16) {
    v128.store(at, i16x8.splat(0), TAPS);
    v128.store(at, i16x8.splat(0), TAP_PAIRS);
  }
}

/** Levinson's step up, by one stage. */
export function addStage(column: usize, stage: i32): void {
  const reflection = v128.load(column + ROW * stage, REFLECTIONS);
  for (let low = 0, high = stage - 1; low <= high; low++, high--) {
    const lowTap = v128.load(column + ROW * low, TAPS);
    const highTap = v128.load(column + ROW * high, TAPS);
    v128.store(column + ROW * low, i16x8.sub(lowTap, i16x8.q15mulr_sat_s(reflection, highTap)), TAPS);
    v128.store(column + ROW * high, i16x8.sub(highTap, i16x8.q15mulr_sat_s(reflection, lowTap)), TAPS);
  }
  v128.store(column + ROW * stage, i16x8.shr_s(i16x8.add(reflection, i16x8.splat(3)), 3), TAPS);
  for (let tap = 0; tap <= stage; tap += 2) {
    const newer = v128.load(column + ROW * tap, TAPS);
    const older = v128.load(column + ROW * tap, TAPS + ROW);
    v128.store(2 * column + ROW * tap, zipLow(newer, older), TAP_PAIRS);
    v128.store(2 * column + ROW * tap, zipHigh(newer, older), TAP_PAIRS + 16);
  }
}

function ringAt(index: i32): usize {
  return PAIR_ROW * (~index & (RING - 1));
}

export function remember(column: usize, index: i32, value: v128, before: v128): void {
  const at = ringAt(index) + 2 * column;
  v128.store(at, zipLow(value, before), VALUE_PAIRS);
  v128.store(at, zipHigh(value, before), VALUE_PAIRS + 16);
  v128.store(at, zipLow(value, before), VALUE_PAIRS + PAIR_ROW * RING);
  v128.store(at, zipHigh(value, before), VALUE_PAIRS + PAIR_ROW * RING + 16);
}

function sumForFour(values: usize, taps: usize): v128 {
  let sums = i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS + 10 * PAIR_ROW), v128.load(taps, TAP_PAIRS + 10 * ROW));
  sums = i32x4.add(
    sums,
    i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS + 8 * PAIR_ROW), v128.load(taps, TAP_PAIRS + 8 * ROW)),
  );
  sums = i32x4.add(
    sums,
    i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS + 6 * PAIR_ROW), v128.load(taps, TAP_PAIRS + 6 * ROW)),
  );
  sums = i32x4.add(
    sums,
    i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS + 4 * PAIR_ROW), v128.load(taps, TAP_PAIRS + 4 * ROW)),
  );
  sums = i32x4.add(
    sums,
    i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS + 2 * PAIR_ROW), v128.load(taps, TAP_PAIRS + 2 * ROW)),
  );
  return i32x4.add(sums, i32x4.dot_i16x8_s(v128.load(values, VALUE_PAIRS), v128.load(taps, TAP_PAIRS)));
}

export function predict(column: usize, index: i32): v128 {
  const values = ringAt(index - 1) + 2 * column;
  return i16x8.narrow_i32x4_s(
    fromQ12(sumForFour(values, 2 * column)),
    fromQ12(sumForFour(values + 16, 2 * column + 16)),
  );
}

/** Rounds, and wraps to 16 bits. */
function fromQ12(sums: v128): v128 {
  return i32x4.shr_s(i32x4.shl(i32x4.add(sums, i32x4.splat(2048)), 4), 16);
}
