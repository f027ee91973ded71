// What a predicted packet says about itself before its samples.
import { MIN_LAG } from "../format";
import { clearSteps, Packet, setStep } from "../model/packet";
import { prepareGains, prepareLevel } from "../model/pitch";
import { largestStep } from "../model/predictor";
import { loudnessOf, reflectionRows, tiltRow } from "../model/priors";
import { ROW_LAG, ROW_LEVEL, ROW_ORDER, ROW_PITCH, ROW_SIDE_TAPS } from "../model/priors";
import { packetAt } from "./lanes/rows";
import { decodeBits, decodeSymbol } from "./range-decoder";

function decodePitch(packet: Packet): void {
  const sides = decodeSymbol(packet, ROW_SIDE_TAPS);
  packet.earlyTap = sides / 5 - 1;
  packet.lateTap = (sides % 5) - 1;
  const coarse = decodeSymbol(packet, ROW_LAG);
  packet.lag = MIN_LAG + 4 * coarse + decodeBits(packet, 2);
  prepareGains(packet);
}

/** Each symbol waits for the one before it, so the lanes take turns. */
export function decodeParameters(lanes: i32): void {
  for (let lane = 0; lane < lanes; lane++) {
    packetAt(lane).level = decodeSymbol(packetAt(lane), ROW_LEVEL);
    prepareLevel(packetAt(lane));
  }
  let unfinished = 0;
  for (let lane = 0; lane < lanes; lane++) {
    const packet = packetAt(lane);
    packet.order = decodeSymbol(packet, ROW_ORDER + loudnessOf(packet));
    clearSteps(packet, 0);
    unfinished |= (<i32>(packet.order > 0)) << lane;
  }
  for (let stage = 0; unfinished != 0; stage++) {
    for (let rest = unfinished; rest != 0; rest &= rest - 1) {
      const packet = packetAt(ctz(rest));
      if (stage == 1) packet.reflectionRows = reflectionRows(packet);
      const row = stage == 0 ? tiltRow(packet) : packet.reflectionRows + 8 * stage;
      setStep(packet, stage, decodeSymbol(packet, row) - largestStep(stage));
      unfinished ^= (<i32>(packet.order == stage + 1)) << ctz(rest);
    }
  }
  let pitched = 0;
  for (let lane = 0; lane < lanes; lane++) {
    const packet = packetAt(lane);
    packet.centreTap = decodeSymbol(packet, ROW_PITCH + loudnessOf(packet));
    pitched |= (<i32>(packet.centreTap != 0)) << lane;
  }
  for (; pitched != 0; pitched &= pitched - 1) decodePitch(packetAt(ctz(pitched)));
}
