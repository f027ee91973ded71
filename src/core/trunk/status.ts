import type { CostCause } from "../compression/flows/cost.js";
import type { DropCounters } from "../packet/drops.js";
import type { RepairStatus } from "../repair/repair-status.js";
import type { PacingStatus } from "./pacing/pacing-status.js";
import type { PathStatus } from "./paths/path-status.js";
import type { Scheme } from "./settings.js";

export { COST_CAUSES, type CostCause } from "../compression/flows/cost.js";

// Everything here is plain data, so that it can cross to another thread. Null means "not measured".

export type TrunkState = "up" | "connecting" | "down";

export interface DirectionStatus {
  /** The packets taken in (sent) or restored (received), and their IP lengths. */
  plainPackets: number;
  plainBytes: number;
  /** Everything on the WAN, outer headers and control traffic included. */
  trunkPackets: number;
  trunkBytes: number;
  /** Those of `trunkPackets` that carried packets. */
  dataFrames: number;
  /** Those of `plainPackets` whose G.711 crossed coded, and what that saved. The rest of the saving is the headers'. */
  codedPackets: number;
  payloadSavedBytes: number;
  /** G.711 packets that were sent uncoded, because one of the ends was short of CPU. Only the sender knows. */
  sparedPackets: number;
  /** RTP flows heard in the last few seconds. */
  calls: number;
  flows: number;
  /** The share of frames that the WAN has lately lost. */
  wanLoss: number | null;
}

export interface HistogramStatus {
  /** One count for each upper bound and a last one for the rest. They are not cumulative. */
  counts: number[];
  sum: number;
}

export const DELAY_BOUNDS_MS: readonly number[] = [1, 2, 4, 6, 8, 10, 12, 15, 20, 30, 50, 100];
export const FILL_BOUNDS: readonly number[] = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 1];

export interface Negotiated {
  scheme: Scheme | "tmux";
  denseVersion: number | null;
  /** Whether this end codes the G.711 that it sends. */
  codesVoice: boolean;
  multiplexing: boolean;
  /** Sealed frames have no cookie, and are always numbered. */
  encrypted: boolean;
  cookieBytes: number;
  sequencing: boolean;
  /** The N in use, which only ECRTP has. */
  repeat: number | null;
  /** L2TP sessions: one for each traffic class. */
  sessions: number;
}

export interface TrunkStatus {
  state: TrunkState;
  /** Why it is in that state, as a phrase for people. It may quote the peer. */
  reason: string;
  uptimeSeconds: number | null;
  /** How often it has gone from up to anything else. */
  downCount: number;
  remote: { address: string; port: number | null; hostName: string; vendorName: string | null } | null;
  negotiated: Negotiated | null;
  rttMs: number | null;
  pathMtu: number | null;
  sent: DirectionStatus;
  received: DirectionStatus;
  /** Why data frames left: full, timer T, or to keep order with something that could not join them. */
  framesLeft: { size: number; timer: number; order: number };
  /** How long the oldest packet of each data frame waited, over DELAY_BOUNDS_MS. */
  delayMs: HistogramStatus;
  /** Each data frame's length as a share of the most it could hold, over FILL_BOUNDS. */
  frameFill: HistogramStatus;
  /** Calls that `maxKbps` turned away. */
  callsRefused: number;
  /** How often this end has replaced a key that it seals with. */
  keyChanges: number;
  repair: RepairStatus;
  pacing: PacingStatus;
  /** The ways to the peer. The tunnel's own is the first. */
  paths: PathStatus[];
  drops: DropCounters;
}

export interface FlowStatus {
  /** Rises with each new flow of a tunnel, so it serves as a cursor. */
  id: number;
  direction: "sent" | "received";
  kind: "rtp" | "udp";
  source: string;
  sourcePort: number;
  destination: string;
  destinationPort: number;
  dscp: number;
  ssrc: number | null;
  payloadType: number | null;
  codec: string | null;
  packetTimeMs: number | null;
  packets: number;
  plainBytes: number;
  /** What follows the RTP header, or the UDP header where there is none. */
  payloadBytes: number;
  /** `plainBytes` less what its packets took in their frames. */
  savedBytes: number | null;
  /** The part of that which coding took off `payloadBytes`. */
  payloadSavedBytes: number | null;
  /** Trunk bytes beyond the payload as it crossed, the frames' own headers aside. Known only where the flow is sent. */
  headerBytesPerPacket: number | null;
  /** The largest cause, where the headers are costly. */
  costCause: CostCause | null;
  /** The share of RTP packets missing at this point of the path (RFC 3550 §6.4.1). */
  loss: number | null;
  jitterMs: number | null;
  mos: number | null;
  ageSeconds: number;
  idleSeconds: number;
}

export interface FlowQuery {
  /** "id" is oldest first, and "quality" is lowest MOS first. */
  order: "id" | "quality";
  direction?: "sent" | "received" | undefined;
  offset: number;
  limit: number;
}

export interface FlowPage {
  flows: FlowStatus[];
  total: number;
}
