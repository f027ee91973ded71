import { SLOT_BITS } from "../format";
import { codeOf } from "../model/ladder";
import { count, endOf, FAR_FROM_ZERO, firstOf, NEAR_ZERO, shareOf, startCounting, totalsAfter } from "../model/narrow";
import { baseOf, CODES, Packet } from "../model/packet";
import { ROW_LOWEST, ROW_SPAN } from "../model/priors";
import { decodeBits, decodeSymbol, peekSlot, refill } from "./range-decoder";

export function decodeNarrow(packet: Packet, law: i32): void {
  const span = decodeSymbol(packet, ROW_SPAN) + 2;
  const near = decodeSymbol(packet, ROW_LOWEST);
  const lowest = near == FAR_FROM_ZERO ? decodeBits(packet, 8) : NEAR_ZERO + near;
  startCounting(span);
  for (let index = 0, previous = 0; index < packet.samples; index++) {
    const slot = <u32>peekSlot(packet);
    const totals = totalsAfter(previous);
    const share = shareOf(totals);
    let symbol = <i32>(slot >= endOf(totals, share, 0));
    symbol += <i32>(slot >= endOf(totals, share, 1)) + <i32>(slot >= endOf(totals, share, 2));
    const first = firstOf(totals, share, symbol);
    const unit = packet.range >> SLOT_BITS;
    packet.offset -= unit * first;
    packet.range = unit * (endOf(totals, share, symbol) - first);
    if ((index & 3) == 3) refill(packet, packet.offset, packet.range);
    store<u8>(baseOf(packet) + index, codeOf(law, (lowest + symbol) & 255), CODES);
    count(previous, symbol);
    previous = symbol;
  }
}
