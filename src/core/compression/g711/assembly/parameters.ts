// What a predicted packet says about itself before its samples.
import { MAX_ORDER, MIN_LAG } from "./format";
import { decodeSymbol, encodeSymbol } from "./priors";
import { ROW_LAG, ROW_LEVEL, ROW_ORDER, ROW_PITCH, ROW_REFLECTION, ROW_SIDE_TAPS, ROW_TILT } from "./priors";
import { decodeBits } from "./range-decoder";
import { encodeBits } from "./range-encoder";

/** A fixed place in memory, never allocated. */
class Parameters {
  /** The residual's mean size is near 2 << level. */
  level: i32;
  order: i32;
  /** The pitch filter's taps, in fifths. A centre tap of 0 means no filter. */
  centreTap: i32;
  earlyTap: i32;
  lateTap: i32;
  lag: i32;
}

const PARAMETERS = memory.data(offsetof<Parameters>(), 16);
const STEPS = memory.data(4 * MAX_ORDER, 16);

export function parameters(): Parameters {
  return changetype<Parameters>(PARAMETERS);
}

/** The quantised reflection coefficient of a stage, counted from 0. */
export function stepOf(stage: i32): i32 {
  return load<i32>(4 * stage, STEPS);
}

export function setStep(stage: i32, step: i32): void {
  store<i32>(4 * stage, step, STEPS);
}

/** The first two stages have steps half the size. */
export function largestStep(stage: i32): i32 {
  return select(15, 8, stage < 2);
}

function loudness(): i32 {
  const level = parameters().level;
  return <i32>(level > 2) + <i32>(level > 4) + <i32>(level > 6);
}

function reflectionRow(stage: i32): i32 {
  const tilt = stepOf(0);
  const context = <i32>(tilt > 5) + <i32>(tilt > 10) + <i32>(tilt > 12) + 4 * <i32>(parameters().level > 3);
  return ROW_REFLECTION + 8 * (stage - 1) + context;
}

export function encodeParameters(): void {
  const packet = parameters();
  encodeSymbol(ROW_LEVEL, packet.level);
  encodeSymbol(ROW_ORDER + loudness(), packet.order);
  for (let stage = 0; stage < packet.order; stage++) {
    encodeSymbol(stage == 0 ? ROW_TILT + loudness() : reflectionRow(stage), stepOf(stage) + largestStep(stage));
  }
  encodeSymbol(ROW_PITCH + loudness(), packet.centreTap);
  if (packet.centreTap == 0) return;
  encodeSymbol(ROW_SIDE_TAPS, 5 * (packet.earlyTap + 1) + packet.lateTap + 1);
  encodeSymbol(ROW_LAG, (packet.lag - MIN_LAG) >> 2);
  encodeBits((packet.lag - MIN_LAG) & 3, 2);
}

export function decodeParameters(): void {
  const packet = parameters();
  packet.level = decodeSymbol(ROW_LEVEL);
  packet.order = decodeSymbol(ROW_ORDER + loudness());
  for (let stage = 0; stage < packet.order; stage++) {
    setStep(stage, decodeSymbol(stage == 0 ? ROW_TILT + loudness() : reflectionRow(stage)) - largestStep(stage));
  }
  packet.centreTap = decodeSymbol(ROW_PITCH + loudness());
  if (packet.centreTap == 0) return;
  const sides = decodeSymbol(ROW_SIDE_TAPS);
  packet.earlyTap = sides / 5 - 1;
  packet.lateTap = (sides % 5) - 1;
  const coarse = decodeSymbol(ROW_LAG);
  packet.lag = MIN_LAG + 4 * coarse + decodeBits(2);
}
