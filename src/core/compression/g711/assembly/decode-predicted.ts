// The decoder's sample loop. It finds each code by inverting the curve, with no search.
import { POSITION_ABOVE, SLOTS_BELOW } from "./curve";
import { CURVE_CENTRE, CURVE_END, ESCAPE_SLOT, HEAD, SLOT_BITS, SLOTS } from "./format";
import { CELL_AT_POINT, CELL_OF_CODE, CODE_AT_POINT, firstPointOf, pointShiftOf } from "./ladder";
import { decodeParameters } from "./parameters";
import { ECHO, FLOOR, projectEcho, projectFloor, RESIDUAL } from "./pitch";
import { LAST_TAPS, predict, prepareTaps, pushLane } from "./predictor";
import { decodeBits, offset, range, refill } from "./range-decoder";
import { clampScale, firstRecent, grow, nextRecent, scaleOf, shrink } from "./scale";

/** A reciprocal of this many bits divides exactly wherever the quotient is on the curve. */
const RECIPROCAL_BITS = 40;

export function decodePredicted(codes: usize, samples: i32, ladder: i32): void {
  decodeParameters();
  prepareTaps();
  const pointShift = 11 + pointShiftOf(ladder);
  const firstPoint = firstPointOf(ladder);
  let near = i16x8.splat(0);
  let far = near;
  let recent = firstRecent();
  let into = offset;
  let width = range;
  for (let index = 0; index < samples; index++) {
    if ((index & 7) == 0) {
      projectEcho(index, index + 1);
      projectFloor(index, index + 1);
    }
    const linear = predict(near, far, min(32 * index, LAST_TAPS));
    const prediction = <i32>i16x8.extract_lane_s(i16x8.add_sat_s(linear, v128.load16_splat(2 * index, ECHO)), 0);
    let scale = scaleOf(load<u16>(2 * index, FLOOR), recent);
    if (index < HEAD) scale = grow(scale, index);
    scale = clampScale(scale);

    const unit = width >> SLOT_BITS;
    const slot = (<i32>(into / unit)) & (SLOTS - 1);
    const target = <u32>(<i32>load<i16>(2 * slot, POSITION_ABOVE) * scale + (((prediction + 32768) << 9) - 1));
    let cell: usize;
    if (slot != ESCAPE_SLOT && target < 1 << 25) {
      const point = firstPoint + (target >> pointShift);
      cell = 4 * point;
      const reciprocal = <i64>(((<u64>1) << RECIPROCAL_BITS) / <u64>scale) + 1;
      const origin = <i64>(CURVE_CENTRE * scale - (prediction << 9)) * reciprocal;
      const slope = reciprocal << 11;
      const lower = <i32>((<i64>load<i16>(cell, CELL_AT_POINT) * slope + origin) >> RECIPROCAL_BITS);
      const upper = <i32>((<i64>load<i16>(cell, CELL_AT_POINT + 2) * slope + origin) >> RECIPROCAL_BITS);
      const first = <u64>load<u16>(2 * max(lower, 0), SLOTS_BELOW);
      into -= unit * first;
      width = unit * (<u64>load<u16>(2 * min(upper, CURVE_END), SLOTS_BELOW) - first);
      store<u8>(codes + index, load<u8>(point, CODE_AT_POINT));
      cell += CELL_AT_POINT;
    } else {
      refill(into - unit * <u64>slot, unit);
      const code = decodeBits(8);
      into = offset;
      width = range;
      store<u8>(codes + index, code);
      cell = CELL_OF_CODE + 4 * (256 * ladder + code);
    }
    if ((index & 3) == 3) {
      refill(into, width);
      into = offset;
      width = range;
    }

    const value = 2 * (<i32>load<i16>(cell) + <i32>load<i16>(cell, 2));
    far = pushLane(far, near);
    near = pushLane(near, i16x8.splat(<i16>value));
    let residual = <i32>(<i16>(value - <i32>i16x8.extract_lane_s(linear, 0)));
    let error = abs(value - prediction);
    if (index < HEAD) {
      residual = shrink(residual, index);
      error = shrink(error, index);
    }
    store<i16>(2 * index, residual, RESIDUAL);
    recent = nextRecent(recent, error);
  }
}
