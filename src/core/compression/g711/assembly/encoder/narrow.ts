import { rankOf } from "../model/ladder";
import { count, endOf, FAR_FROM_ZERO, firstOf, NEAR_ZERO, shareOf, startCounting, totalsAfter } from "../model/narrow";
import { baseOf, CODES, Packet } from "../model/packet";
import { ROW_LOWEST, ROW_SPAN } from "../model/priors";
import { encodeBits, encodeShares, encodeSymbol, setShare } from "./range-encoder";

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
    setShare(index, firstOf(totals, share, symbol), endOf(totals, share, symbol));
    count(previous, symbol);
    previous = symbol;
  }
  encodeShares(packet);
}
