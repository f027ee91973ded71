// G.711's codes as cells that tile a line of 14-bit points. A cell is its two edges, and its value is their sum.
import { FORM_PREDICTED_ONE_ZERO, MU_LAW } from "../format";

const LADDERS = 3;
const ONE_ZERO_LADDER = 2;
const POINTS = 16384;

export const CELL_OF_CODE = memory.data(LADDERS * 256 * 4, 16);
export const CELL_AT_POINT = memory.data(LADDERS * POINTS * 4, 16);
export const CODE_AT_POINT = memory.data(LADDERS * POINTS, 16);

export function ladderOf(law: i32, form: i32): i32 {
  return form == FORM_PREDICTED_ONE_ZERO ? ONE_ZERO_LADDER : law;
}

/** The bits that G.711 inverts on the line. */
export function inversionOf(law: i32): i32 {
  return law == MU_LAW ? 0x7f : 0x55;
}

/** Ranks run from 0, the most negative code, to 255. */
export function rankOf(law: i32, code: i32): i32 {
  const plain = code ^ inversionOf(law);
  return select(plain, plain ^ 127, plain >= 128);
}

export function codeOf(law: i32, rank: i32): i32 {
  return select(rank, rank ^ 127, rank >= 128) ^ inversionOf(law);
}

export function firstPointOf(ladder: i32): i32 {
  return ladder * POINTS;
}

/** A-law's edges are all multiples of 4, so its table is a quarter the size and stays in the cache. */
export function pointShiftOf(ladder: i32): i32 {
  return ladder == 0 ? 2 : 0;
}

/** Where a code's cell starts, in the tables of points. */
export function pointOf(ladder: i32, code: i32): i32 {
  const edge = <i32>load<i16>(4 * (ladder * 256 + code), CELL_OF_CODE);
  return firstPointOf(ladder) + ((edge + POINTS / 2) >> pointShiftOf(ladder));
}

function innerEdge(law: i32, magnitude: i32): i32 {
  if (magnitude == 0) return 0;
  if (magnitude == 128) return POINTS / 2;
  const segment = magnitude >> 4;
  const step = 16 + (magnitude & 15);
  if (law == MU_LAW) return (step << (segment + 1)) - 33;
  return segment == 0 ? 4 * magnitude : step << (segment + 1);
}

function lowerEdge(ladder: i32, rank: i32): i32 {
  if (ladder == ONE_ZERO_LADDER && rank == 128) return -1;
  const law = min(ladder, MU_LAW);
  return rank >= 128 ? innerEdge(law, rank - 128) : -innerEdge(law, 128 - rank);
}

export function prepareLadders(): void {
  for (let ladder = 0; ladder < LADDERS; ladder++) {
    const shift = pointShiftOf(ladder);
    for (let rank = 0; rank < 256; rank++) {
      const code = codeOf(min(ladder, MU_LAW), rank);
      const lower = lowerEdge(ladder, rank);
      const upper = lowerEdge(ladder, rank + 1);
      const cell = (lower & 0xffff) | (upper << 16);
      store<i32>(4 * (ladder * 256 + code), cell, CELL_OF_CODE);
      for (let edge = lower; edge < upper; edge += 1 << shift) {
        const point = firstPointOf(ladder) + ((edge + POINTS / 2) >> shift);
        store<i32>(4 * point, cell, CELL_AT_POINT);
        store<u8>(point, code, CODE_AT_POINT);
      }
    }
  }
}
