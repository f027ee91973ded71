// Decodes a batch of packets, each by its form.
import { FORM_NARROW, IDLE_RANK } from "../format";
import { codeOf, ladderOf } from "../model/ladder";
import { baseOf, CODED, CODES, Packet } from "../model/packet";
import { ROW_FORM } from "../model/priors";
import { decodeNarrow } from "./narrow";
import { decodePredicted, startPredicted } from "./predicted";
import { decodeSymbol, startDecoding } from "./range-decoder";

/** More packets side by side would crowd the cache, and overlap no better. */
const SIDE_BY_SIDE = 8;

let waiting: usize = 0;
let waitingCount = 0;

export function finishDecodingAll(): void {
  decodePredicted(waiting);
  waiting = 0;
  waitingCount = 0;
}

/** From the packet's CODED to its CODES, which are whole after `finishDecodingAll`. */
export function beginDecoding(packet: Packet, law: i32, length: i32, samples: i32): void {
  if (length < 2) {
    const code = length == 0 ? codeOf(law, IDLE_RANK) : <i32>load<u8>(baseOf(packet), CODED);
    for (let index = 0; index < samples; index += 16) v128.store(baseOf(packet) + index, i8x16.splat(<i8>code), CODES);
    return;
  }
  packet.samples = samples;
  startDecoding(packet, length);
  const form = decodeSymbol(packet, ROW_FORM + law);
  if (form == FORM_NARROW) return decodeNarrow(packet, law);
  startPredicted(packet, ladderOf(law, form));
  packet.next = waiting;
  waiting = baseOf(packet);
  if (++waitingCount == SIDE_BY_SIDE) finishDecodingAll();
}
