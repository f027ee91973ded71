import type { Flow } from "../../compression/flows/flow.js";
import { formatAddress } from "../../packet/address.js";
import { STATIC_CODECS } from "../../packet/codecs.js";
import type { FixedHeader } from "../../packet/fixed-header.js";
import type { FlowStatus } from "../status.js";

/** What the trunk adds to a call's own delay and loss. */
export interface CallPath {
  delayMs: number;
  /** The loss that still lies ahead of a flow that we send. */
  lossAhead: number;
}

/** Below this many bytes a packet beyond a steady call's, headers need no explanation. */
const COSTLY_EXCESS = 1;
const MIN_MEASURED_PACKETS = 3;
const MIN_CALL_PACKETS = 5;
const UNRATED = 6;
/** Ie and Bpl of the E-model (ITU-T G.113 Appendix I). Other codecs are rated as G.711 with concealment. */
const G711 = { impairment: 0, robustness: 25.1 };
const CODEC_RATINGS = new Map([
  [4, { impairment: 15, robustness: 16.1 }],
  [18, { impairment: 11, robustness: 19 }],
]);

export function flowStatus(flow: Flow, direction: FlowStatus["direction"], path: CallPath, now: number): FlowStatus {
  const { fixed, packets } = flow;
  const sent = direction === "sent" && flow.wireBytes > 0;
  const costly = sent && flow.excessBytes >= COSTLY_EXCESS * packets;
  return {
    id: flow.serial,
    direction,
    kind: fixed.rtp ? "rtp" : "udp",
    source: addressOf(fixed, fixed.source, 0),
    sourcePort: fixed.ports >>> 16,
    destination: addressOf(fixed, fixed.destination, 3),
    destinationPort: fixed.ports & 0xffff,
    dscp: fixed.dscp,
    ssrc: fixed.rtp ? fixed.ssrc >>> 0 : null,
    payloadType: fixed.rtp ? flow.payloadType : null,
    codec: fixed.rtp ? (STATIC_CODECS.get(flow.payloadType)?.name ?? null) : null,
    packetTimeMs: flow.packetTimeMs,
    packets,
    plainBytes: flow.plainBytes,
    payloadBytes: flow.payloadBytes,
    savedBytes: flow.wireBytes > 0 ? flow.plainBytes - flow.wireBytes : null,
    payloadSavedBytes: flow.wireBytes > 0 ? flow.payloadSavedBytes : null,
    headerBytesPerPacket: sent ? (flow.wireBytes - flow.payloadBytes + flow.payloadSavedBytes) / packets : null,
    costCause: costly ? flow.cause : sent && !fixed.rtp ? "not_rtp" : null,
    loss: lossOf(flow),
    jitterMs: isTimed(flow) ? flow.jitterMs : null,
    mos: mosOf(flow, direction, path),
    ageSeconds: (now - flow.firstAt) / 1000,
    idleSeconds: Math.max(0, now - flow.lastAt) / 1000,
  };
}

/** Other UDP may look like RTP for a packet or two. */
export function isCall({ kind, packets }: FlowStatus): boolean {
  return kind === "rtp" && packets >= MIN_CALL_PACKETS;
}

/** Lowest for the worst call. A flow that has no MOS comes after all that have. */
export function scoreOf(flow: Flow, direction: FlowStatus["direction"], path: CallPath): number {
  return mosOf(flow, direction, path) ?? UNRATED;
}

function addressOf(fixed: FixedHeader, firstWord: number, restAt: number): string {
  if (fixed.ipv4) return `${firstWord >>> 24}.${(firstWord >> 16) & 255}.${(firstWord >> 8) & 255}.${firstWord & 255}`;
  const bytes = Buffer.alloc(16);
  [firstWord, ...fixed.moreAddress!.slice(restAt, restAt + 3)].forEach((word, at) => bytes.writeInt32BE(word, 4 * at));
  return formatAddress(bytes);
}

function lossOf(flow: Flow): number | null {
  if (!flow.fixed.rtp || flow.packets < MIN_MEASURED_PACKETS) return null;
  return Math.max(0, 1 - flow.packets / (flow.expected + 1));
}

function isTimed(flow: Flow): boolean {
  return flow.clockKhz > 0 && flow.packets >= MIN_MEASURED_PACKETS;
}

/** The E-model (ITU-T G.107) with its default values, and a jitter buffer of twice the jitter. Video has no MOS. */
function mosOf(flow: Flow, direction: FlowStatus["direction"], path: CallPath): number | null {
  const loss = lossOf(flow);
  if (loss === null || !isTimed(flow) || flow.clockKhz === 90) return null;
  const lossPercent = 100 * (direction === "sent" ? 1 - (1 - loss) * (1 - path.lossAhead) : loss);
  const { impairment, robustness } = CODEC_RATINGS.get(flow.payloadType) ?? G711;
  const delayMs = path.delayMs + (flow.packetTimeMs ?? 0) + 2 * flow.jitterMs;
  const forDelay = 0.024 * delayMs + 0.11 * Math.max(0, delayMs - 177.3);
  const forCodec = impairment + ((95 - impairment) * lossPercent) / (lossPercent + robustness);
  const rating = Math.max(0, 93.2 - forDelay - forCodec);
  return Math.max(1, 1 + 0.035 * rating + 7e-6 * rating * (rating - 60) * (100 - rating));
}
