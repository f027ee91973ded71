// What a predicted packet says about itself before its samples.
import { MIN_LAG } from "../format";
import { Packet, stepOf } from "../model/packet";
import { largestStep } from "../model/predictor";
import { loudnessOf, reflectionRows, tiltRow } from "../model/priors";
import { ROW_LAG, ROW_LEVEL, ROW_ORDER, ROW_PITCH, ROW_SIDE_TAPS } from "../model/priors";
import { encodeBits, encodeSymbol } from "./range-encoder";

export function encodeParameters(packet: Packet): void {
  encodeSymbol(ROW_LEVEL, packet.level);
  encodeSymbol(ROW_ORDER + loudnessOf(packet), packet.order);
  if (packet.order > 0) encodeSymbol(tiltRow(packet), stepOf(packet, 0) + largestStep(0));
  const rows = reflectionRows(packet);
  for (let stage = 1; stage < packet.order; stage++) {
    encodeSymbol(rows + 8 * stage, stepOf(packet, stage) + largestStep(stage));
  }
  encodeSymbol(ROW_PITCH + loudnessOf(packet), packet.centreTap);
  if (packet.centreTap == 0) return;
  encodeSymbol(ROW_SIDE_TAPS, 5 * (packet.earlyTap + 1) + packet.lateTap + 1);
  encodeSymbol(ROW_LAG, (packet.lag - MIN_LAG) >> 2);
  encodeBits((packet.lag - MIN_LAG) & 3, 2);
}
