// Linear prediction: from reflection coefficients to the taps of every order up to the packet's.
import { MAX_ORDER } from "../format";
import { pushLane } from "../vectors";
import { baseOf, Packet, SHRINK, stepOf, TAPS } from "./packet";

/** Of angles in tenths of a radian, in Q15: sines from -15 and cosines from 0. */
const SINES = memory.data<i16>([
  -32686, -32291, -31574, -30541, -29203, -27573, -25668, -23506, -21110, -18502, -15710, -12760, -9684, -6510, -3271,
  0, 3271, 6510, 9684, 12760, 15710, 18502, 21110, 23506, 25668, 27573, 29203, 30541, 31574, 32291, 32686,
]);
const COSINES = memory.data<i16>([
  32767, 32604, 32115, 31304, 30181, 28757, 27045, 25062, 22830, 20369, 17705, 14863, 11874, 8765, 5569, 2318,
]);
const MIN_SHRINK = 256;

/** The first two stages have steps half the size. */
export function largestStep(stage: i32): i32 {
  return select(15, 8, stage < 2);
}

function angleOf(stage: i32, step: i32): i32 {
  return select(step, max(-15, min(15, 2 * step)), stage < 2);
}

export function reflectionOf(stage: i32, step: i32): i32 {
  return load<i16>(2 * (angleOf(stage, step) + 15), SINES);
}

/** Levinson's step up. Keeping the taps in reverse too, behind a -1, makes each stage four multiplications. */
export function prepareTaps(packet: Packet): void {
  const base = baseOf(packet);
  let near = i16x8.splat(0);
  let far = near;
  let reversedNear = i16x8(-4096, 0, 0, 0, 0, 0, 0, 0);
  let reversedFar = near;
  for (let stage = 0; stage < MAX_ORDER; stage++) {
    const step = stepOf(packet, stage);
    const reflection = i16x8.splat(<i16>reflectionOf(stage, step));
    const nextNear = i16x8.sub(reversedNear, i16x8.q15mulr_sat_s(reflection, near));
    const nextFar = i16x8.sub(reversedFar, i16x8.q15mulr_sat_s(reflection, far));
    near = i16x8.sub(near, i16x8.q15mulr_sat_s(reflection, reversedNear));
    far = i16x8.sub(far, i16x8.q15mulr_sat_s(reflection, reversedFar));
    reversedNear = pushLane(nextNear, i16x8.splat(<i16>((reflectionOf(stage, step) + 3) >> 3)));
    reversedFar = pushLane(nextFar, nextNear);
    v128.store(base + 32 * stage, near, TAPS + 32);
    v128.store(base + 32 * stage, far, TAPS + 48);
  }
}

export function prepareShrink(packet: Packet): void {
  for (let stage = MAX_ORDER - 1, product = 32767; stage >= 0; stage--) {
    product = (product * <i32>load<i16>(2 * abs(angleOf(stage, stepOf(packet, stage))), COSINES)) >> 15;
    store<i16>(baseOf(packet) + 2 * stage, max(product, MIN_SHRINK), SHRINK);
  }
}
