// The information field of a repair frame (docs/specs/repair.md):
//
//   | n (1) | n descriptors (1 each) | the repair symbol | check (4, unless sealed) |
//
// A descriptor is | step - 1 (3 bits) | age (5 bits) |, and they run from the newest frame back.
import { inverse } from "./gf256.js";

export const MAX_WINDOW_FRAMES = 32;
/** How many frame numbers back a repair frame may reach. */
export const MAX_REACH = 96;
/** Longer frames are not protected, which bounds what a receiver holds. */
export const MAX_SOURCE_BYTES = 2048;
/** A symbol's own check and its frame's length. */
export const SYMBOL_HEADER_BYTES = 6;
export const CHECK_BYTES = 4;

const MAX_STEP = 8;
const AGE_BITS = 5;
const AGE_UNIT_MS = 3;
/** In place of an age: the descriptor only steps back. */
const NO_FRAME = 31;
const MAX_DESCRIPTORS = MAX_WINDOW_FRAMES + MAX_REACH / MAX_STEP;
const NUMBER_MASK = 0xffffff;

/** The most by which a repair frame is longer than the longest that it covers, with its PPP protocol. */
export const MAX_REPAIR_OVERHEAD = 2 + MAX_DESCRIPTORS + SYMBOL_HEADER_BYTES + CHECK_BYTES;

/** How far `later` is ahead of `earlier`, where both are 24-bit frame numbers. */
export function distance(later: number, earlier: number): number {
  return ((later - earlier) << 8) >> 8;
}

export function numberAfter(number: number, steps: number): number {
  return (number + steps) & NUMBER_MASK;
}

/** A Cauchy matrix: all frames have different numbers, so any k repairs over the same k lost frames rebuild them. */
export function coefficientOf(repairNumber: number, sourceNumber: number): number {
  return inverse((repairNumber ^ sourceNumber) & 255);
}

/** Not a CRC: that is linear like the code, so damage to one frame could pass into another along with a valid check. */
export function checkOf(number: number, view: DataView, start: number, end: number): number {
  let hash = mix(0, number & NUMBER_MASK);
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, view.getInt32(at));
  for (; at < end; at++) hash = mix(hash, view.getUint8(at));
  // Two more rounds, as one leaves the high bits of the last word nearly linear.
  return mix(mix(hash, end - start), 0);
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** The frames that one repair frame covers, newest first. */
export class Coverage {
  count = 0;
  readonly numbers = new Int32Array(MAX_WINDOW_FRAMES);
  /** How long before the repair frame each was sent, rounded up. */
  readonly agesMs = new Uint8Array(MAX_WINDOW_FRAMES);

  add(number: number, ageMs: number): void {
    this.numbers[this.count] = number;
    this.agesMs[this.count++] = AGE_UNIT_MS * Math.ceil(ageMs / AGE_UNIT_MS);
  }

  size(repairNumber: number): number {
    let bytes = 1;
    for (let index = 0; index < this.count; index++) bytes += Math.ceil(this.stepTo(index, repairNumber) / MAX_STEP);
    return bytes;
  }

  /** Returns where the symbol begins. */
  write(view: DataView, start: number, repairNumber: number): number {
    let at = start + 1;
    for (let index = 0; index < this.count; index++) {
      let step = this.stepTo(index, repairNumber);
      for (; step > MAX_STEP; step -= MAX_STEP) view.setUint8(at++, ((MAX_STEP - 1) << AGE_BITS) | NO_FRAME);
      view.setUint8(at++, ((step - 1) << AGE_BITS) | (this.agesMs[index]! / AGE_UNIT_MS));
    }
    view.setUint8(start, at - start - 1);
    return at;
  }

  /** Returns where the symbol begins, which runs up to `end`, or null if the frame is malformed. */
  read(view: DataView, start: number, end: number, repairNumber: number): number | null {
    if (start >= end) return null;
    const symbolAt = start + 1 + view.getUint8(start);
    const longestFrame = end - symbolAt - SYMBOL_HEADER_BYTES;
    if (longestFrame < 1 || longestFrame > MAX_SOURCE_BYTES) return null;
    this.count = 0;
    for (let at = start + 1, reach = 0; at < symbolAt; at++) {
      const descriptor = view.getUint8(at);
      reach += (descriptor >> AGE_BITS) + 1;
      if (reach > MAX_REACH || this.count === MAX_WINDOW_FRAMES) return null;
      const age = descriptor & NO_FRAME;
      if (age !== NO_FRAME) this.add(numberAfter(repairNumber, -reach), age * AGE_UNIT_MS);
    }
    return this.count > 0 ? symbolAt : null;
  }

  private stepTo(index: number, repairNumber: number): number {
    return distance(index === 0 ? repairNumber : this.numbers[index - 1]!, this.numbers[index]!);
  }
}
