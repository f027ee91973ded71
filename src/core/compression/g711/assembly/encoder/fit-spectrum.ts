// The encoder's choice of reflection coefficients and of their number.
import { correlate, CORRELATION, SCALED, scaleForCorrelation } from "./correlation";
import { MAX_ORDER } from "../format";
import { clearSteps, Packet, setStep } from "../model/packet";
import { largestStep, reflectionOf } from "../model/predictor";

const TAPER = 32;
const NOISE_FLOOR: f32 = 1.0001;
/** A coefficient's rough price in bits, and what each step away from zero adds. */
const STAGE_BITS: f32 = 2;
const STEP_BITS: f32 = 0.25;

const DEAD_ZONE: f32 = 0.05;

const RISE = memory.data(2 * TAPER, 16);
const FALL = memory.data(2 * TAPER, 16);

export function prepareWindow(): void {
  for (let index = 0; index < TAPER; index++) {
    const left = <f32>1 - (<f32>index + 0.5) / <f32>TAPER;
    const weight = <i32>(<f32>32767 * (<f32>1 - left * left));
    store<i16>(2 * index, weight, RISE);
    store<i16>(2 * (TAPER - 1 - index), weight, FALL);
  }
}

function taper(at: usize, weights: usize): void {
  for (let byte = 0; byte < 2 * TAPER; byte += 16) {
    v128.store(at + byte, i16x8.q15mulr_sat_s(v128.load(at + byte), v128.load(weights + byte)));
  }
}

/** Rounds the coefficient's arcsine, approximated to about a thousandth of a radian. */
function quantise(stage: i32, reflection: f32): i32 {
  const size = abs(reflection);
  const angle = <f32>1.5708 - sqrt(abs(<f32>1 - size)) * (<f32>1.5708 + size * (<f32>-0.2057 + <f32>0.0522 * size));
  const steps = angle * select<f32>(10, 5, stage < 2) - DEAD_ZONE;
  // Adding 1.5 × 2^23 leaves the rounded number in the low bits, with no conversion that could trap.
  const step = min(reinterpret<i32>(steps + <f32>12582912) & 31, largestStep(stage));
  return select(-step, step, reflection < 0);
}

function lagsFrom(lag: i32): v128 {
  return f32x4.convert_i32x4_s(v128.load(4 * lag, CORRELATION));
}

function dropLane(lanes: v128, above: v128): v128 {
  return v128.shuffle<f32>(lanes, above, 1, 2, 3, 4);
}

/** Schur's recursion, keeping the order at which the error's saving most exceeds the coefficients' price. */
export function fitSpectrum(packet: Packet, values: usize): void {
  const samples = packet.samples;
  scaleForCorrelation(values, samples);
  taper(SCALED, RISE);
  taper(SCALED + 2 * (samples - TAPER), FALL);
  correlate(0, samples);
  correlate(8, samples);

  let forward0 = lagsFrom(1);
  let forward1 = lagsFrom(5);
  let forward2 = lagsFrom(9);
  let backward0 = f32x4.add(f32x4.mul(lagsFrom(0), f32x4(NOISE_FLOOR, 1, 1, 1)), f32x4(1, 0, 0, 0));
  let backward1 = lagsFrom(4);
  let backward2 = lagsFrom(8);
  const errorPerBit = <f32>(2 * Math.LN2) / <f32>samples;
  let cost: f32 = 1;
  let leastCost: f32 = 1;
  let order = 0;
  for (let stage = 0; stage < MAX_ORDER; stage++) {
    const exact = f32x4.extract_lane(forward0, 0) / f32x4.extract_lane(backward0, 0);
    const factor = f32x4.splat(exact);
    const next0 = f32x4.sub(forward0, f32x4.mul(factor, backward0));
    const next1 = f32x4.sub(forward1, f32x4.mul(factor, backward1));
    const next2 = f32x4.sub(forward2, f32x4.mul(factor, backward2));
    backward0 = f32x4.sub(backward0, f32x4.mul(factor, forward0));
    backward1 = f32x4.sub(backward1, f32x4.mul(factor, forward1));
    backward2 = f32x4.sub(backward2, f32x4.mul(factor, forward2));
    forward0 = dropLane(next0, next1);
    forward1 = dropLane(next1, next2);
    forward2 = dropLane(next2, next2);

    const step = quantise(stage, exact);
    setStep(packet, stage, step);
    const sent = <f32>reflectionOf(stage, step) * <f32>(1.0 / 32768);
    const bits = STAGE_BITS + STEP_BITS * <f32>min(abs(step), 4);
    cost *= (1 + sent * (sent - 2 * exact)) * (1 + errorPerBit * bits);
    order = select(stage + 1, order, cost < leastCost);
    leastCost = f32x4.extract_lane(f32x4.pmin(f32x4.splat(leastCost), f32x4.splat(cost)), 0);
  }
  packet.order = order;
  clearSteps(packet, order);
}
