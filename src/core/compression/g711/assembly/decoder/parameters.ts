// What a predicted packet says about itself before its samples.
import { MIN_LAG } from "../format";
import { Packet, setStep } from "../model/packet";
import { largestStep } from "../model/predictor";
import { loudnessOf, reflectionRows, tiltRow } from "../model/priors";
import { ROW_LAG, ROW_LEVEL, ROW_ORDER, ROW_PITCH, ROW_SIDE_TAPS } from "../model/priors";
import { decodeBits, decodeSymbol } from "./range-decoder";

export function decodeParameters(packet: Packet): void {
  packet.level = decodeSymbol(packet, ROW_LEVEL);
  packet.order = decodeSymbol(packet, ROW_ORDER + loudnessOf(packet));
  if (packet.order > 0) setStep(packet, 0, decodeSymbol(packet, tiltRow(packet)) - largestStep(0));
  const rows = reflectionRows(packet);
  for (let stage = 1; stage < packet.order; stage++) {
    setStep(packet, stage, decodeSymbol(packet, rows + 8 * stage) - largestStep(stage));
  }
  packet.centreTap = decodeSymbol(packet, ROW_PITCH + loudnessOf(packet));
  if (packet.centreTap == 0) return;
  const sides = decodeSymbol(packet, ROW_SIDE_TAPS);
  packet.earlyTap = sides / 5 - 1;
  packet.lateTap = (sides % 5) - 1;
  const coarse = decodeSymbol(packet, ROW_LAG);
  packet.lag = MIN_LAG + 4 * coarse + decodeBits(packet, 2);
}
