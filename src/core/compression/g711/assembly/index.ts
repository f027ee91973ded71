// The module's exports. A packet is known by its place among PACKETS.
import { beginDecoding, finishDecodingAll } from "./decoder/decode";
import { prepareReciprocals } from "./decoder/alone";
import { encodePacket } from "./encoder/encode";
import { prepareWindow } from "./encoder/fit-spectrum";
import { prepareCurve } from "./model/curve";
import { prepareLadders } from "./model/ladder";
import { CODED, CODES, Packet, PACKET_BYTES } from "./model/packet";

export { POSITIONS } from "./encoder/predicted";
export { CURVE_KNOTS } from "./model/curve";
export { PRIORS } from "./model/priors";
export { CODED, CODES, finishDecodingAll as finish, PACKET_BYTES };

/** One for packets coded alone, and a batch. */
export const PACKETS = memory.data(65 * <i32>PACKET_BYTES, 16);

/** Call once the trained tables are in place. */
export function prepare(): void {
  prepareLadders();
  prepareCurve();
  prepareReciprocals();
  prepareWindow();
}

/** Codes the packet in the first place. */
export function encode(law: i32, samples: i32): i32 {
  return encodePacket(changetype<Packet>(PACKETS), law, samples);
}

export function begin(place: i32, law: i32, length: i32, samples: i32): void {
  beginDecoding(changetype<Packet>(PACKETS + place * PACKET_BYTES), law, length, samples);
}
