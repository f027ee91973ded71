// The encoder's one heavy sum, which serves both the spectrum and the pitch.
import { MAX_LAG, PAST_BYTES, SIGNAL_BYTES } from "../format";
import { sumEach, sumOfFloats } from "../vectors";

const SCALED_ROOM = memory.data(PAST_BYTES + SIGNAL_BYTES, 16);
/** The signal to correlate, with zeros on both sides. */
export const SCALED = SCALED_ROOM + PAST_BYTES;
/** One 32-bit sum for each lag. */
export const CORRELATION = memory.data(4 * (MAX_LAG + 16), 16);

/** Copies a signal that ends in zeros to SCALED, as loud as 32-bit sums of its products allow. */
export function scaleForCorrelation(signal: usize, samples: i32): void {
  let energies = f32x4.splat(1);
  for (let index = 0; index < samples; index += 8) {
    const values = i16x8.shr_s(v128.load(signal + 2 * index), 1);
    energies = f32x4.add(energies, f32x4.convert_i32x4_s(i32x4.dot_i16x8_s(values, values)));
  }
  const energyBits = (reinterpret<i32>(sumOfFloats(energies)) >> 23) - 124;
  const up = max(0, (29 - energyBits) >> 1);
  const down = max(0, (energyBits - 28) >> 1);
  for (let index = 0; index < samples; index += 8) {
    v128.store(2 * index, i16x8.shr_s(i16x8.shl(v128.load(signal + 2 * index), up), down), SCALED);
  }
  v128.store(2 * samples, i16x8.splat(0), SCALED);
}

/** Fills CORRELATION for 8 lags from `lag`. */
export function correlate(lag: i32, samples: i32): void {
  let sum0 = i32x4.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let sum4 = sum0;
  let sum5 = sum0;
  let sum6 = sum0;
  let sum7 = sum0;
  for (let at = 0; at < 2 * (samples - lag); at += 16) {
    const now = v128.load(at + 2 * lag, SCALED);
    sum0 = i32x4.add(sum0, i32x4.dot_i16x8_s(now, v128.load(at, SCALED)));
    sum1 = i32x4.add(sum1, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 2)));
    sum2 = i32x4.add(sum2, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 4)));
    sum3 = i32x4.add(sum3, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 6)));
    sum4 = i32x4.add(sum4, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 8)));
    sum5 = i32x4.add(sum5, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 10)));
    sum6 = i32x4.add(sum6, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 12)));
    sum7 = i32x4.add(sum7, i32x4.dot_i16x8_s(now, v128.load(at, SCALED - 14)));
  }
  v128.store(4 * lag, sumEach(sum0, sum1, sum2, sum3), CORRELATION);
  v128.store(4 * lag, sumEach(sum4, sum5, sum6, sum7), CORRELATION + 16);
}
