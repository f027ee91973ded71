// The encoder's choice of pitch lag and taps.
import { correlate, CORRELATION, SCALED, scaleForCorrelation } from "./correlation";
import { MAX_LAG, MIN_LAG } from "../format";
import { baseOf, Packet, RESIDUAL } from "../model/packet";
import { sumOfFloats } from "../vectors";

/** A filter that saves fewer bits than this is not sent. */
const WORTHWHILE_BITS: f32 = 10;

function energyOf(samples: i32): f32 {
  let sums = i32x4.splat(1);
  for (let index = samples - 8; index > -8; index -= 8) {
    const values = v128.load(SCALED + 2 * index);
    sums = i32x4.add(sums, i32x4.dot_i16x8_s(values, values));
  }
  return sumOfFloats(f32x4.convert_i32x4_s(sums));
}

/** Each lag rides in the low byte of its correlation, so that one maximum finds both. */
function strongestLag(end: i32): i32 {
  let best = i32x4.splat(MIN_LAG);
  let lags = i32x4(MIN_LAG, MIN_LAG + 1, MIN_LAG + 2, MIN_LAG + 3);
  for (let lag = MIN_LAG; lag < end; lag += 4) {
    best = i32x4.max_s(best, v128.or(v128.and(v128.load(4 * lag, CORRELATION), i32x4.splat(-256)), lags));
    lags = i32x4.add(lags, i32x4.splat(4));
  }
  best = i32x4.max_s(best, v128.shuffle<i32>(best, best, 2, 3, 0, 1));
  return max(i32x4.extract_lane(best, 0), i32x4.extract_lane(best, 1)) & 255;
}

export function fitPitch(packet: Packet): void {
  const samples = packet.samples;
  packet.centreTap = 0;
  // A longer lag would reach too few samples to pay.
  const end = min(MAX_LAG + 1, MIN_LAG + (((samples >> 1) - 12) & ~7));
  if (end <= MIN_LAG) return;
  scaleForCorrelation(baseOf(packet) + RESIDUAL, samples);
  for (let lag = MIN_LAG; lag < end; lag += 8) correlate(lag, samples);
  store<i32>(4 * (MIN_LAG - 1), 0, CORRELATION);
  store<i64>(4 * end, 0, CORRELATION);
  const lag = strongestLag(end);

  // The residual is nearly white, so each tap is fitted alone, and a little low as they overlap.
  // The lanes are late, centre and early.
  const energy = f32x4.splat(energyOf(samples - lag));
  const shared = f32x4.convert_i32x4_s(v128.load(4 * (lag - 1), CORRELATION));
  let fifths = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.div(f32x4.mul(shared, f32x4.splat(4.3)), energy)));
  fifths = i32x4.min_s(i32x4.max_s(fifths, i32x4(-1, 1, -1, 0)), i32x4(3, 5, 3, 0));
  const taps = f32x4.mul(f32x4.convert_i32x4_s(fifths), f32x4.splat(0.2));
  const saved = sumOfFloats(f32x4.mul(taps, f32x4.sub(f32x4.add(shared, shared), f32x4.mul(taps, energy))));
  if (saved * <f32>samples < WORTHWHILE_BITS * <f32>(2 * Math.LN2) * energyOf(samples)) return;
  packet.lag = lag;
  packet.lateTap = i32x4.extract_lane(fifths, 0);
  packet.centreTap = i32x4.extract_lane(fifths, 1);
  packet.earlyTap = i32x4.extract_lane(fifths, 2);
}
