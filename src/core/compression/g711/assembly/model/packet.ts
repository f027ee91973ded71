// One packet's working memory: these fields, and then the arrays at the offsets below.
import { MAX_ORDER, MAX_SAMPLES, PAST_BYTES, SIGNAL_BYTES } from "../format";

/** A fixed place in memory, never allocated. */
export class Packet {
  /** The pitch filter's taps in Q15, and the level's size, each in every lane. */
  earlyGain: v128;
  centreGain: v128;
  lateGain: v128;
  levelSize: v128;
  /** The decoder's values before the last, newest first. */
  near: v128;
  far: v128;
  /** The decoder's echo and floor for the current 8 samples. */
  echo: v128;
  floor: v128;

  /** The range decoder: how far the coded number lies into the interval, its width, and the lowest byte read. */
  offset: u64;
  range: u64;
  cursor: usize;

  /** The next packet that is being decoded alongside, or 0. */
  next: usize;
  samples: i32;
  ladder: i32;
  firstPoint: i32;
  pointShift: i32;
  lastValue: i32;
  recent: i32;

  /** The errors' mean size is near 2 ** level. */
  level: i32;
  order: i32;
  /** The pitch filter's taps, in fifths. A centre tap of 0 means no filter. */
  centreTap: i32;
  earlyTap: i32;
  lateTap: i32;
  lag: i32;
}

export const ECHO = offsetof<Packet>("echo");
export const FLOOR = offsetof<Packet>("floor");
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
