import { SIGNAL_BYTES } from "../format";
import { rankOf } from "../model/ladder";
import { count, endOf, FAR_FROM_ZERO, firstOf, NEAR_ZERO, shareOf, startCounting, totalsAfter } from "../model/narrow";
import { baseOf, CODES, Packet } from "../model/packet";
import { ROW_LOWEST, ROW_SPAN } from "../model/priors";
import { encodeBits, encodeSamples, encodeSymbol } from "./range-encoder";

const BOUNDS = memory.data(2 * SIGNAL_BYTES, 16);

export function encodeNarrow(packet: Packet, law: i32, lowest: i32, span: i32): void {
  encodeSymbol(ROW_SPAN, span - 2);
  const near = <i32>min<u32>(lowest - NEAR_ZERO, FAR_FROM_ZERO);
  encodeSymbol(ROW_LOWEST, near);
  if (near == FAR_FROM_ZERO) encodeBits(lowest, 8);
  startCounting(span);
  for (let index = 0, previous = 0; index < packet.samples; index++) {
    const symbol = rankOf(law, load<u8>(baseOf(packet) + index, CODES)) - lowest;
    const totals = totalsAfter(previous);
    const share = shareOf(totals);
    store<u16>(4 * index, firstOf(totals, share, symbol), BOUNDS);
    store<u16>(4 * index, endOf(totals, share, symbol), BOUNDS + 2);
    count(previous, symbol);
    previous = symbol;
  }
  encodeSamples(packet, BOUNDS, false);
}
