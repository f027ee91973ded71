// The module's exports, and the choice among a packet's forms.
import { prepareCurve } from "./curve";
import { decodePredicted } from "./decode-predicted";
import { encodePredicted } from "./encode-predicted";
import { prepareWindow } from "./fit-spectrum";
import { FORM_NARROW, FORM_PREDICTED, FORM_PREDICTED_ONE_ZERO, MAX_SAMPLES, MAX_SPAN, MU_LAW } from "./format";
import { codeOf, inversionOf, ladderOf, prepareLadders } from "./ladder";
import { decodeNarrow, encodeNarrow } from "./narrow";
import { decodeSymbol, encodeSymbol, ROW_FORM } from "./priors";
import { CODED, startDecoding } from "./range-decoder";
import { finishEncoding, startEncoding } from "./range-encoder";

export { CURVE_KNOTS } from "./curve";
export { POSITIONS } from "./encode-predicted";
export { PRIORS } from "./priors";
export { CODED };

/** The packet's G.711 bytes, going in or coming out. */
export const CODES = memory.data(MAX_SAMPLES + 32, 16);

const IDLE_RANK = 128;
const MU_LAW_NEGATIVE_ZERO: i8 = 0x7f;

/** Call once the trained tables are in place. */
export function prepare(): void {
  prepareLadders();
  prepareCurve();
  prepareWindow();
}

function leastLane(lanes: v128): i32 {
  lanes = i8x16.min_u(lanes, v128.shuffle<i64>(lanes, lanes, 1, 0));
  lanes = i8x16.min_u(lanes, i64x2.shr_u(lanes, 32));
  lanes = i8x16.min_u(lanes, i64x2.shr_u(lanes, 16));
  return i8x16.extract_lane_u(i8x16.min_u(lanes, i64x2.shr_u(lanes, 8)), 0);
}

/** From CODES to CODED. Returns the length, or -1 if the packet would not shrink. */
export function encode(law: i32, samples: i32): i32 {
  v128.store(samples, v128.load8_splat(CODES), CODES);
  let least = i8x16.splat(-1);
  let most = i8x16.splat(0);
  let negativeZeros = most;
  for (let index = 0; index < samples; index += 16) {
    const codes = v128.load(index, CODES);
    const plain = v128.xor(codes, i8x16.splat(<i8>inversionOf(law)));
    const ranks = v128.xor(plain, v128.andnot(i8x16.splat(127), i8x16.lt_s(plain, i8x16.splat(0))));
    least = i8x16.min_u(least, ranks);
    most = i8x16.max_u(most, ranks);
    negativeZeros = v128.or(negativeZeros, i8x16.eq(codes, i8x16.splat(MU_LAW_NEGATIVE_ZERO)));
  }
  const lowest = leastLane(least);
  const span = 256 - leastLane(v128.not(most)) - lowest;
  if (span == 1) {
    store<u8>(CODED, load<u8>(CODES));
    return lowest == IDLE_RANK ? 0 : samples > 1 ? 1 : -1;
  }

  startEncoding();
  if (span <= MAX_SPAN) {
    encodeSymbol(ROW_FORM + law, FORM_NARROW);
    encodeNarrow(CODES, samples, law, lowest, span);
  } else {
    const form = law == MU_LAW && !v128.any_true(negativeZeros) ? FORM_PREDICTED_ONE_ZERO : FORM_PREDICTED;
    encodeSymbol(ROW_FORM + law, form);
    encodePredicted(CODES, samples, ladderOf(law, form));
  }
  return finishEncoding(CODED, samples);
}

/** From CODED to CODES. */
export function decode(law: i32, length: i32, samples: i32): void {
  if (length < 2) {
    memory.fill(CODES, <u8>(length == 0 ? codeOf(law, IDLE_RANK) : load<u8>(CODED)), samples);
    return;
  }
  startDecoding(length);
  const form = decodeSymbol(ROW_FORM + law);
  if (form == FORM_NARROW) decodeNarrow(CODES, samples, law);
  else decodePredicted(CODES, samples, ladderOf(law, form));
}
