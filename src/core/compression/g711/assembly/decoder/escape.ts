import { pointOf } from "../model/ladder";
import { Packet } from "../model/packet";
import { decodeBits, peekSlot, takeSlots } from "./range-decoder";

/** Takes the escape's slot and the plain code after it. Returns a point in that code's cell. */
export function decodeEscape(packet: Packet): i32 {
  takeSlots(packet, peekSlot(packet), 1);
  return pointOf(packet.ladder, decodeBits(packet, 8));
}
