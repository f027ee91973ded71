// Reads the coded number from its last byte down, and zeros after its first.
import { SLOT_BITS, SLOTS } from "../format";
import { baseOf, CODED, Packet } from "../model/packet";
import { countOf, firstSlotOf, symbolAt } from "../model/priors";

export function startDecoding(packet: Packet, length: i32): void {
  packet.cursor = baseOf(packet) + length;
  packet.offset = load<u64>(packet.cursor, CODED - 8);
  packet.range = u64.MAX_VALUE;
}

/** Takes the interval as given, and shifts in the whole bytes that it can. */
export function refill(packet: Packet, offset: u64, range: u64): void {
  const shift = clz(range) & 56;
  const cursor = packet.cursor;
  packet.offset = (offset << shift) | ((load<u64>(cursor, CODED - 16) >> 1) >> (shift ^ 63));
  packet.range = range << shift;
  packet.cursor = max(cursor - <usize>(shift >> 3), baseOf(packet));
}

/** The mask matters only for bytes that no encoder wrote. */
export function peekSlot(packet: Packet): i32 {
  return (<i32>(packet.offset / (packet.range >> SLOT_BITS))) & (SLOTS - 1);
}

export function takeSlots(packet: Packet, first: u32, count: u32): void {
  const unit = packet.range >> SLOT_BITS;
  refill(packet, packet.offset - unit * first, unit * count);
}

export function decodeBits(packet: Packet, bits: i32): i32 {
  const value = peekSlot(packet) >> (SLOT_BITS - bits);
  takeSlots(packet, value << (SLOT_BITS - bits), 1 << (SLOT_BITS - bits));
  return value;
}

export function decodeSymbol(packet: Packet, row: i32): i32 {
  const symbol = symbolAt(row, peekSlot(packet));
  takeSlots(packet, firstSlotOf(row, symbol), countOf(row, symbol));
  return symbol;
}
