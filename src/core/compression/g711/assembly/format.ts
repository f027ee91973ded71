// The format's constants, as docs/specs/g711.md names them.

export const MAX_SAMPLES = 1440;
export const MU_LAW = 1;
/** The positive code nearest zero. */
export const IDLE_RANK = 128;

/** Every probability is a share of 2^13 slots. */
export const SLOT_BITS = 13;
export const SLOTS = 1 << SLOT_BITS;
export const ESCAPE_SLOT = SLOTS - 1;

export const FORM_NARROW = 0;
export const FORM_PREDICTED = 1;
export const FORM_PREDICTED_ONE_ZERO = 2;

export const MAX_ORDER = 12;
export const MAX_LEVEL = 11;
export const MIN_LAG = 20;
export const MAX_LAG = 147;
export const MAX_SPAN = 4;

/** An error counts for no more than this, so that their running mean fits 16 bits. */
export const MAX_ERROR = 4095;
export const MAX_SCALE = 8191;
/** The curve runs from -2048 to 2048, and is indexed from its left end. */
export const CURVE_CENTRE = 2048;
export const CURVE_END = 2 * CURVE_CENTRE;

/** The first samples, which have too short a past for the whole predictor. */
export const HEAD = MAX_ORDER;
/** Room for one 16-bit number a sample, and for the vector that runs over the end. */
export const SIGNAL_BYTES = 2 * MAX_SAMPLES + 64;
/** Zeros before a signal, so that a look into its past needs no check. */
export const PAST_BYTES = 320;
