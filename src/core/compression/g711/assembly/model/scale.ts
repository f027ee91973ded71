// How far a sample is expected to fall from its prediction.
import { MAX_SCALE } from "../format";
import { baseOf, Packet, SHRINK } from "./packet";

/** `recent` is a running mean of the errors' sizes, times 16. */
export function firstRecent(packet: Packet): i32 {
  return 16 << packet.level;
}

export function nextRecent(recent: i32, error: i32): i32 {
  return recent + 4 * error - (recent >> 2);
}

export function scaleOf(floor: i32, recent: i32): i32 {
  return min(MAX_SCALE, floor + (recent >> 3));
}

export function scalesOf(floors: v128, recents: v128): v128 {
  return i16x8.min_u(i16x8.add(floors, i16x8.shr_u(recents, 3)), i16x8.splat(<i16>MAX_SCALE));
}

/** A head sample's scale, grown to suit its shorter predictor. */
export function grow(packet: Packet, scale: i32, index: i32): i32 {
  return min<u32>(MAX_SCALE, <u32>(scale << 15) / <u32>load<u16>(baseOf(packet) + 2 * index, SHRINK));
}

/** A head sample's error, as the whole predictor would have left it. */
export function shrink(packet: Packet, error: i32, index: i32): i32 {
  return (error * <i32>load<u16>(baseOf(packet) + 2 * index, SHRINK) + 16384) >> 15;
}
