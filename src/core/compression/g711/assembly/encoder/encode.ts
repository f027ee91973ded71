// Chooses a packet's form by how many codes it spans.
import { FORM_NARROW, FORM_PREDICTED, FORM_PREDICTED_ONE_ZERO, IDLE_RANK, MAX_SPAN, MU_LAW } from "../format";
import { inversionOf, ladderOf } from "../model/ladder";
import { baseOf, CODED, CODES, Packet } from "../model/packet";
import { ROW_FORM } from "../model/priors";
import { encodeNarrow } from "./narrow";
import { encodePredicted } from "./predicted";
import { encodeSymbol, finishEncoding, startEncoding } from "./range-encoder";

const MU_LAW_NEGATIVE_ZERO: i8 = 0x7f;

function leastLane(lanes: v128): i32 {
  lanes = i8x16.min_u(lanes, v128.shuffle<i64>(lanes, lanes, 1, 0));
  lanes = i8x16.min_u(lanes, i64x2.shr_u(lanes, 32));
  lanes = i8x16.min_u(lanes, i64x2.shr_u(lanes, 16));
  return i8x16.extract_lane_u(i8x16.min_u(lanes, i64x2.shr_u(lanes, 8)), 0);
}

/** From the packet's CODES to its CODED. Returns the length, or -1 if the packet would not shrink. */
export function encodePacket(packet: Packet, law: i32, samples: i32): i32 {
  const base = baseOf(packet);
  packet.samples = samples;
  v128.store(base + samples, v128.load8_splat(base, CODES), CODES);
  let least = i8x16.splat(-1);
  let most = i8x16.splat(0);
  let negativeZeros = most;
  for (let index = 0; index < samples; index += 16) {
    const codes = v128.load(base + index, CODES);
    const plain = v128.xor(codes, i8x16.splat(<i8>inversionOf(law)));
    const ranks = v128.xor(plain, v128.andnot(i8x16.splat(127), i8x16.lt_s(plain, i8x16.splat(0))));
    least = i8x16.min_u(least, ranks);
    most = i8x16.max_u(most, ranks);
    negativeZeros = v128.or(negativeZeros, i8x16.eq(codes, i8x16.splat(MU_LAW_NEGATIVE_ZERO)));
  }
  const lowest = leastLane(least);
  const span = 256 - leastLane(v128.not(most)) - lowest;
  if (span == 1) {
    store<u8>(base, load<u8>(base, CODES), CODED);
    return lowest == IDLE_RANK ? 0 : samples > 1 ? 1 : -1;
  }

  startEncoding();
  if (span <= MAX_SPAN) {
    encodeSymbol(ROW_FORM + law, FORM_NARROW);
    encodeNarrow(packet, law, lowest, span);
  } else {
    const form = law == MU_LAW && !v128.any_true(negativeZeros) ? FORM_PREDICTED_ONE_ZERO : FORM_PREDICTED;
    encodeSymbol(ROW_FORM + law, form);
    packet.ladder = ladderOf(law, form);
    encodePredicted(packet);
  }
  return finishEncoding(base + CODED, samples);
}
