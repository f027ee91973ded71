// Linear prediction: from reflection coefficients to the taps of every order up to the packet's.
import { HEAD } from "./format";
import { parameters, stepOf } from "./parameters";

/** Of angles in tenths of a radian, in Q15: sines from -15 and cosines from 0. */
const SINES = memory.data<i16>([
  -32686, -32291, -31574, -30541, -29203, -27573, -25668, -23506, -21110, -18502, -15710, -12760, -9684, -6510, -3271,
  0, 3271, 6510, 9684, 12760, 15710, 18502, 21110, 23506, 25668, 27573, 29203, 30541, 31574, 32291, 32686,
]);
const COSINES = memory.data<i16>([
  32767, 32604, 32115, 31304, 30181, 28757, 27045, 25062, 22830, 20369, 17705, 14863, 11874, 8765, 5569, 2318,
]);
const MIN_SHRINK = 256;

/** Row n has the 16 taps for sample n, in Q12, newest first. The last row serves the rest of the packet. */
export const TAPS = memory.data(32 * HEAD, 16);
export const LAST_TAPS = 32 * (HEAD - 1);
/** In Q15, how much smaller the whole predictor's error is than that of each sample's shorter one. */
export const SHRINK = memory.data(2 * HEAD, 16);

function angleOf(stage: i32, step: i32): i32 {
  return select(step, max(-15, min(15, 2 * step)), stage < 2);
}

export function reflectionOf(stage: i32, step: i32): i32 {
  return load<i16>(2 * (angleOf(stage, step) + 15), SINES);
}

/** Moves every lane up by one, and takes the top lane of `below` as the first. */
export function pushLane(lanes: v128, below: v128): v128 {
  return v128.shuffle<i16>(below, lanes, 7, 8, 9, 10, 11, 12, 13, 14);
}

/** Levinson's step up. Keeping the taps in reverse too, behind a -1, makes each stage four multiplications. */
export function prepareTaps(): void {
  const order = parameters().order;
  let near = i16x8.splat(0);
  let far = near;
  let reversedNear = i16x8(-4096, 0, 0, 0, 0, 0, 0, 0);
  let reversedFar = near;
  for (let stage = 0; stage < HEAD; stage++) {
    v128.store(32 * stage, near, TAPS);
    v128.store(32 * stage, far, TAPS + 16);
    if (stage >= order) continue;
    const reflection = i16x8.splat(<i16>reflectionOf(stage, stepOf(stage)));
    const nextNear = i16x8.sub(reversedNear, i16x8.q15mulr_sat_s(reflection, near));
    const nextFar = i16x8.sub(reversedFar, i16x8.q15mulr_sat_s(reflection, far));
    near = i16x8.sub(near, i16x8.q15mulr_sat_s(reflection, reversedNear));
    far = i16x8.sub(far, i16x8.q15mulr_sat_s(reflection, reversedFar));
    reversedNear = pushLane(nextNear, i16x8.splat(<i16>((reflectionOf(stage, stepOf(stage)) + 4) >> 3)));
    reversedFar = pushLane(nextFar, nextNear);
  }
  v128.store(SHRINK, i16x8.splat(32767));
  v128.store(SHRINK + 16, i16x8.splat(32767));
  for (let stage = order - 1, shrink = 32767; stage >= 0; stage--) {
    shrink = (shrink * <i32>load<i16>(2 * abs(angleOf(stage, stepOf(stage))), COSINES)) >> 15;
    store<i16>(2 * stage, max(shrink, MIN_SHRINK), SHRINK);
  }
}

export function fromQ12(sums: v128): v128 {
  return i32x4.shr_s(i32x4.add(sums, i32x4.splat(2048)), 12);
}

/** The prediction from the last 16 values, newest first, in every lane. */
export function predict(near: v128, far: v128, row: usize): v128 {
  let sums = i32x4.add(
    i32x4.dot_i16x8_s(near, v128.load(row, TAPS)),
    i32x4.dot_i16x8_s(far, v128.load(row, TAPS + 16)),
  );
  sums = i32x4.add(sums, v128.shuffle<i32>(sums, sums, 2, 3, 0, 1));
  sums = fromQ12(i32x4.add(sums, v128.shuffle<i32>(sums, sums, 1, 0, 3, 2)));
  return i16x8.narrow_i32x4_s(sums, sums);
}
