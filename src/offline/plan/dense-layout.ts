/** The bytes of the dense scheme, counted field by field, for gateways that send on time. */
import { CRC_BYTES, FLAGS_BYTES, HASH_BYTES, NUMBER_BYTES } from "../../core/compression/dense/format.js";
import { type FrameLayout, plainHeaderBytes, sendsEveryId, shareAtCallStart, shareAtSpurtStart } from "./traffic.js";
import type { Scenario } from "./types.js";

const PROTOCOL_BYTES = 1;
/** The same layout, the same length, the next slot, the bank and the step. */
const STEADY_BITS = 5;
const ID_BITS = 17;
/** Once in a frame: the slots' width, the first packet's length, and on average the filling of the last octet. */
const SLOT_WIDTH_BITS = 4;
const LENGTH_BITS = { short: 10, long: 18 };
const FILLING_BITS = 3.5;
/** A call's packets go whole until the first is acknowledged, which on a short path is seldom more than that one. */
const WHOLE_PACKETS = 1.25;
const DEFINITION_BYTES = 9;
/** After a silence: the marker, the skipped steps, and a new reference. */
const SPURT_BYTES = 10;
/**
 * A packet names its slot unless that follows the one before. Slots follow each other where calls began together, as
 * in a benchmark, and not where they come and go. Half way is within 2% of both for G.729.
 */
const SLOTS_IN_ORDER = 0.5;

export function denseLayout(scenario: Scenario): FrameLayout {
  const { calls, activity, payloadBytes, settings } = scenario;
  const slotBits = Math.max(1, Math.ceil(Math.log2(calls)));
  const namedSlotBits = (1 - SLOTS_IN_ORDER * activity) * slotBits;
  const descriptorBits = STEADY_BITS + namedSlotBits + (sendsEveryId(scenario) ? ID_BITS : 0);
  const onceBits =
    SLOT_WIDTH_BITS + LENGTH_BITS[payloadBytes < 0x100 ? "short" : "long"] + slotBits - namedSlotBits + FILLING_BITS;
  const numberBytes = settings.l2tp.sequencing ? 0 : NUMBER_BYTES;
  return {
    packetBytes:
      descriptorBits / 8 +
      shareAtCallStart(WHOLE_PACKETS, scenario) * (plainHeaderBytes(scenario) + DEFINITION_BYTES) +
      shareAtSpurtStart(1, scenario) * SPURT_BYTES,
    frameBytes: PROTOCOL_BYTES + numberBytes + FLAGS_BYTES + onceBits / 8 + HASH_BYTES + CRC_BYTES,
    loneSaving: 0,
  };
}
