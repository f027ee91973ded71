// What the residual of one pitch period ago says about the next 8 samples: their values, and their spread.
import { MIN_SCALE, PAST_BYTES, SIGNAL_BYTES } from "./format";
import { parameters } from "./parameters";

const FIFTH = 6553;
const MAX_FLOOR = 8191;

const RESIDUAL_ROOM = memory.data(PAST_BYTES + SIGNAL_BYTES, 16);
/** What linear prediction left of each sample. */
export const RESIDUAL = RESIDUAL_ROOM + PAST_BYTES;
/** The pitch filter's share of each prediction. */
export const ECHO = memory.data(SIGNAL_BYTES, 16);
/** The share of each sample's scale that does not depend on the samples just before it. */
export const FLOOR = memory.data(SIGNAL_BYTES, 16);

function tap(residuals: v128, fifths: i32): v128 {
  return i16x8.q15mulr_sat_s(residuals, i16x8.splat(<i16>(fifths * FIFTH)));
}

function magnitude(residuals: v128): v128 {
  return i16x8.min_u(i16x8.abs(residuals), i16x8.splat(4095));
}

/** Fills ECHO for the samples from `from` to `to`, in blocks of 8. */
export function projectEcho(from: i32, to: i32): void {
  const packet = parameters();
  for (let index = from; index < to; index += 8) {
    let echo = i16x8.splat(0);
    if (packet.centreTap != 0) {
      const past = RESIDUAL + 2 * (index - packet.lag - 1);
      echo = i16x8.add(tap(v128.load(past), packet.earlyTap), tap(v128.load(past, 4), packet.lateTap));
      echo = i16x8.add(echo, tap(v128.load(past, 2), packet.centreTap));
    }
    v128.store(2 * index, echo, ECHO);
  }
}

/** Fills FLOOR for the samples from `from` to `to`, in blocks of 8. */
export function projectFloor(from: i32, to: i32): void {
  const packet = parameters();
  const level = i16x8.shl(i16x8.splat(2), packet.level);
  for (let index = from; index < to; index += 8) {
    let spread = level;
    if (packet.centreTap != 0) {
      const past = RESIDUAL + 2 * (index - packet.lag - 1);
      const sides = i16x8.avgr_u(magnitude(v128.load(past)), magnitude(v128.load(past, 4)));
      const reached = i16x8.ge_s(i16x8(0, 1, 2, 3, 4, 5, 6, 7), i16x8.splat(<i16>(packet.lag - index)));
      spread = v128.bitselect(i16x8.avgr_u(sides, magnitude(v128.load(past, 2))), level, reached);
    }
    v128.store(2 * index, i16x8.add(i16x8.add(spread, i16x8.shr_u(level, 1)), i16x8.splat(0)), FLOOR);
  }
}
