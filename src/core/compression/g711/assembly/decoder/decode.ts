// Decodes a batch of packets, each by its form.
import { FORM_NARROW, IDLE_RANK } from "../format";
import { codeOf, ladderOf } from "../model/ladder";
import { baseOf, CODED, CODES, Packet } from "../model/packet";
import { ROW_FORM } from "../model/priors";
import { decodeAlone } from "./alone";
import { decodeLanes } from "./lanes/decode";
import { LANES, packetAt, setPacket } from "./lanes/rows";
import { decodeNarrow } from "./narrow";
import { decodeParameters } from "./parameters";
import { decodeSymbol, startDecoding } from "./range-decoder";

/** Fewer packets than this decode faster one by one. */
const FEWEST_LANES = 3;

/** A list of the predicted packets that have been begun. */
let waiting: usize = 0;

/** Moves packets as long as the first one from the list to the lanes. Returns how many. */
function fillLanes(): i32 {
  const samples = changetype<Packet>(waiting).samples;
  let lanes = 0;
  let at = waiting;
  for (waiting = 0; at != 0;) {
    const packet = changetype<Packet>(at);
    at = packet.next;
    if (packet.samples == samples && lanes < LANES) setPacket(lanes++, packet);
    else wait(packet);
  }
  return lanes;
}

function wait(packet: Packet): void {
  packet.next = waiting;
  waiting = baseOf(packet);
}

export function finishDecodingAll(): void {
  while (waiting != 0) {
    const lanes = fillLanes();
    decodeParameters(lanes);
    if (lanes >= FEWEST_LANES) decodeLanes(lanes, packetAt(0).samples);
    else for (let lane = 0; lane < lanes; lane++) decodeAlone(packetAt(lane));
  }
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
  packet.ladder = ladderOf(law, form);
  wait(packet);
}
