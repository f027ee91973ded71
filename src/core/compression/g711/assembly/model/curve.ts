// The trained distribution of a sample about its prediction, as a table each way.
import { CURVE_CENTRE, CURVE_END, ESCAPE_SLOT } from "../format";

/** Stands for the escape's slot among the positions. */
export const ESCAPE_POSITION: i16 = 32767;
const KNOT_BITS = 5;
const KNOTS = (CURVE_END >> KNOT_BITS) + 1;

/** The host writes the trained knots here. */
export const CURVE_KNOTS = memory.data(2 * KNOTS, 16);
/** How many slots lie to the left of each position. */
export const SLOTS_BELOW = memory.data(2 * (CURVE_END + 1), 16);
/** For each slot, the first position with that slot to its left, counted from the centre. */
export const POSITION_ABOVE = memory.data(2 * (ESCAPE_SLOT + 1), 16);

export function prepareCurve(): void {
  store<i16>(2 * ESCAPE_SLOT, ESCAPE_POSITION, POSITION_ABOVE);
  let slot = 0;
  for (let position = 0; position <= CURVE_END; position++) {
    const knot = position >> KNOT_BITS;
    const left = <i32>load<u16>(2 * knot, CURVE_KNOTS);
    const right = <i32>load<u16>(2 * min(knot + 1, KNOTS - 1), CURVE_KNOTS);
    const below = left + (((right - left) * (position - (knot << KNOT_BITS))) >> KNOT_BITS);
    store<u16>(2 * position, below, SLOTS_BELOW);
    for (; slot < below; slot++) store<i16>(2 * slot, position - CURVE_CENTRE, POSITION_ABOVE);
  }
}
