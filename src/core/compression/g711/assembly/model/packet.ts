// One packet's working memory: these fields, and then the arrays at the offsets below.
import { MAX_ORDER, MAX_SAMPLES, PAST_BYTES, SIGNAL_BYTES } from "../format";

/** A fixed place in memory, never allocated. */
export class Packet {
  /** The pitch filter's taps in Q15, and the level's size, each in every lane. */
  earlyGain: v128;
  centreGain: v128;
  lateGain: v128;
  levelSize: v128;

  /** The range decoder: how far the coded number lies into the interval, its width, and the lowest byte read. */
  offset: u64;
  range: u64;
  cursor: usize;

  /** The next packet that waits to be decoded, or 0. */
  next: usize;
  samples: i32;
  ladder: i32;
  firstPoint: i32;
  pointShift: i32;
  reflectionRows: i32;

  /** The errors' mean size is near 2 ** level. */
  level: i32;
  order: i32;
  /** The pitch filter's taps, in fifths. A centre tap of 0 means no filter. */
  centreTap: i32;
  earlyTap: i32;
  lateTap: i32;
  lag: i32;
}

/** The quantised reflection coefficients. */
const STEPS = (offsetof<Packet>() + 15) & ~15;
/** Row n has the 16 taps for sample n, in Q12, newest first. The last row serves the rest of the packet. */
export const TAPS = STEPS + 4 * MAX_ORDER;
/** In Q15, how much smaller the whole predictor's error is than that of each head sample's shorter one. */
export const SHRINK = TAPS + 32 * (MAX_ORDER + 1);
/** What linear prediction left of each sample. */
export const RESIDUAL = SHRINK + 32 + PAST_BYTES;
/** The coded bytes, above 16 zeros. */
export const CODED = RESIDUAL + SIGNAL_BYTES + 16;
/** The G.711 bytes. */
export const CODES = CODED + MAX_SAMPLES + 16;
export const PACKET_BYTES = (CODES + MAX_SAMPLES + 16 + 63) & ~63;

export function baseOf(packet: Packet): usize {
  return changetype<usize>(packet);
}

export function stepOf(packet: Packet, stage: i32): i32 {
  return load<i32>(baseOf(packet) + 4 * stage, STEPS);
}

export function setStep(packet: Packet, stage: i32, step: i32): void {
  store<i32>(baseOf(packet) + 4 * stage, step, STEPS);
}

/** Stages past the order have a step of 0. */
export function clearSteps(packet: Packet, order: i32): void {
  const last = i32x4.splat(order);
  v128.store(baseOf(packet), v128.and(v128.load(baseOf(packet), STEPS), i32x4.gt_s(last, i32x4(0, 1, 2, 3))), STEPS);
  v128.store(
    baseOf(packet),
    v128.and(v128.load(baseOf(packet), STEPS + 16), i32x4.gt_s(last, i32x4(4, 5, 6, 7))),
    STEPS + 16,
  );
  v128.store(
    baseOf(packet),
    v128.and(v128.load(baseOf(packet), STEPS + 32), i32x4.gt_s(last, i32x4(8, 9, 10, 11))),
    STEPS + 32,
  );
}
