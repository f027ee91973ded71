/** The bytes of the dense scheme, counted field by field, for gateways that send on time. */
import { CRC_BYTES, FLAGS_BYTES, HASH_BYTES, NUMBER_BYTES } from "../../core/compression/dense/format.js";
import { CROWD, FEW, paddingFor } from "../../core/compression/dense/v2/padding.js";
import { type FrameLayout, plainHeaderBytes, sendsEveryId, shareAtCallStart, shareAtSpurtStart } from "./traffic.js";
import type { Scenario } from "./types.js";

const PROTOCOL_BYTES = 1;
/** The bank and the step. */
const STEADY_BITS = 2;
/** With packets closer together than this, the clock tells the step less well. */
const SHORT_PERIOD_MS = 20;
const ID_BITS = 16;
const CODED_LENGTH_BITS = 7;
/** Once in a frame: its head and end, one group's layout, and on average the filling of the last octet. */
const FRAME_BITS = 7 + 12 + 3.5;
/** Once in a group of several packets: their count and their gaps' order. */
const CROWD_BITS = 10;
const VOICE_LAYOUT_BITS = 19;
/** A call's packets go whole until the first is acknowledged, which on a short path is seldom more than that one. */
const WHOLE_PACKETS = 1.25;
const DEFINITION_BYTES = 8;
/** After a silence: the marker, the skipped steps until a new reference is acknowledged, and a group for them. */
const SPURT_BYTES = 20;

export function denseLayout(scenario: Scenario, gathered: number): FrameLayout {
  const { calls, periodMs, codedShare, settings } = scenario;
  const coded = codedShare < 1;
  const sealed = settings.encryption === "required";
  const slotBits = Math.max(1, Math.ceil(Math.log2(calls)));
  const inFrame = Math.min(gathered, settings.mtu / (scenario.payloadBytes * codedShare));
  // Where calls come and go, slots lie at random, and a Rice code tells the gaps between them.
  const gapBits = Math.log2(Math.max(1, calls / inFrame)) + 1.5;
  const stepBits = periodMs < SHORT_PERIOD_MS || settings.mux.timerMs > periodMs ? 2 : 0;
  const descriptorBits =
    STEADY_BITS + stepBits + gapBits + (coded ? CODED_LENGTH_BITS : 0) + (sendsEveryId(scenario) ? ID_BITS : 0);
  const onceBits = FRAME_BITS + slotBits - gapBits + (gathered > 1 ? CROWD_BITS : 0) + (coded ? VOICE_LAYOUT_BITS : 0);
  const numberBytes = sealed || settings.l2tp.sequencing ? 0 : NUMBER_BYTES;
  const wholeBytes = plainHeaderBytes(scenario) + DEFINITION_BYTES + scenario.payloadBytes * (1 - codedShare);
  return {
    packetBytes:
      descriptorBits / 8 +
      shareAtCallStart(WHOLE_PACKETS, scenario) * wholeBytes +
      shareAtSpurtStart(1, scenario) * SPURT_BYTES,
    frameBytes: PROTOCOL_BYTES + numberBytes + FLAGS_BYTES + onceBits / 8 + HASH_BYTES + (sealed ? 0 : CRC_BYTES),
    loneSaving: 0,
  };
}

/** The mean that hides the lengths of a few coded packets in a sealed frame. */
export function paddingBytes({ settings, codedShare, payloadBytes }: Scenario, packetsPerFrame: number): number {
  if (settings.encryption !== "required" || codedShare === 1 || packetsPerFrame >= CROWD) return 0;
  return packetsPerFrame <= FEW
    ? paddingFor(packetsPerFrame, packetsPerFrame * payloadBytes * codedShare, payloadBytes)
    : payloadBytes / 2;
}
