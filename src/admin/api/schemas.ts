import { z } from "zod";
import { FAULT_CAUSES, type FaultCause } from "../../concentrator/routes/host-fault.js";
import { MAX_TUNNELS } from "../../config/schema/limits.js";
import { tcrtpFields, tmuxFields } from "../../config/schema/tunnel-schema.js";
import { DROP_REASONS, type DropReason } from "../../core/packet/drops.js";
import { COST_CAUSES, type CostCause, DELAY_BOUNDS_MS, FILL_BOUNDS, type FlowStatus } from "../../core/trunk/status.js";
import { pacingSchema, pathSchema, repairSchema } from "./wan-schemas.js";

// What the API takes in queries and gives in replies. Null always means "not measured".

const count = z.number().min(0);
const measured = z.number().nullable();
const savings = measured.describe("1 - trunk / plain. It may be negative, and is null with no plain traffic.");
const savingsParts = {
  payloadSavings: measured.describe("The part of savings that is owed to coding G.711."),
  headerSavings: measured.describe("The rest of savings: the headers, less all that the trunk adds."),
};
const state = z.enum(["up", "connecting", "down"]);
const direction = z.enum(["sent", "received"]);

const drops = z
  .record(z.enum(Object.keys(DROP_REASONS) as DropReason[]), count)
  .describe("Dropped packets or frames, by reason.");

const rates = z
  .object({
    plainKbps: count,
    trunkKbps: count,
    packetsPerSecond: count,
    savings,
    ...savingsParts,
    packetsPerFrame: measured,
  })
  .describe("Over the last few seconds.");

const traffic = z.object({
  plainPackets: count,
  plainBytes: count.describe("The IP lengths of the packets taken in, or restored."),
  trunkPackets: count,
  trunkBytes: count.describe("The IP lengths of everything on the WAN, control traffic included."),
  dataFrames: count.describe("Frames that carried packets, whether or not the kernel took them."),
  codedPackets: count.describe("Those of plainPackets whose G.711 crossed coded."),
  payloadSavedBytes: count.describe("What that saved."),
  sparedPackets: count.describe("G.711 packets sent uncoded, because one of the ends was short of CPU."),
  savings,
  ...savingsParts,
  packetsPerFrame: measured,
  calls: count.describe("RTP flows heard in the last few seconds."),
  now: rates.nullable(),
});

const tunnelTraffic = traffic.extend({
  flows: count,
  wanLoss: measured.describe("The share of frames that the WAN has lately lost."),
});

const histogram = (what: string, bounds: readonly number[]): z.ZodType<{ counts: number[]; sum: number }> =>
  z
    .object({ counts: z.array(count), sum: count })
    .describe(`${what} The counts are for up to ${bounds.join(", ")} and the rest, and are not cumulative.`);

const l2tpFields = tcrtpFields.shape.l2tp.unwrap();
const shownTcrtpFields = tcrtpFields.omit({ secret: true, secondSecret: true }).extend({
  l2tp: l2tpFields.extend({
    static: l2tpFields.shape.static.unwrap().omit({ localCookie: true, remoteCookie: true }).optional(),
  }),
  ppp: tcrtpFields.shape.ppp.unwrap().omit({ password: true, peerPassword: true }),
});

export const shownConfigSchema = z
  .discriminatedUnion("kind", [shownTcrtpFields, tmuxFields])
  .describe("The tunnel's settings, without its secrets. A PUT takes them back as they are.");

export const tunnelViewSchema = z.object({
  name: z.string(),
  kind: z.enum(["tcrtp", "tmux"]),
  source: z.enum(["file", "api"]).describe("A tunnel from the file cannot be changed through the API."),
  etag: z.string().describe("For If-Match. It changes with the settings, and not with the counters."),
  config: shownConfigSchema,
  secretsSet: z.array(z.string()).describe("The settings that are set and not shown, such as ppp.password."),
  hasSecondSecret: z.boolean(),
  state,
  reason: z.string().describe("Why it is in that state. It may quote the peer."),
  hostFault: z
    .enum(Object.keys(FAULT_CAUSES) as FaultCause[])
    .nullable()
    .describe("What is wrong with the host, if that keeps calls from crossing."),
  drained: z.boolean(),
  uptimeSeconds: measured,
  downCount: count,
  remote: z
    .object({ address: z.string(), port: measured, hostName: z.string(), vendorName: z.string().nullable() })
    .nullable(),
  negotiated: z
    .object({
      scheme: z.enum(["dense", "ecrtp", "crtp", "none", "tmux"]),
      denseVersion: measured,
      codesVoice: z.boolean().describe("Whether this end codes the G.711 that it sends."),
      multiplexing: z.boolean(),
      encrypted: z.boolean(),
      cookieBytes: count,
      sequencing: z.boolean(),
      repeat: measured,
      sessions: count,
    })
    .nullable(),
  rttMs: measured,
  pathMtu: measured,
  sent: tunnelTraffic,
  received: tunnelTraffic,
  addedDelayMs: z.object({ mean: measured, now: measured }).describe("The mean wait of each frame's oldest packet."),
  delayMs: histogram("The wait of each frame's oldest packet.", DELAY_BOUNDS_MS),
  frameFill: histogram("Each frame's length as a share of the most it could hold.", FILL_BOUNDS),
  framesLeft: z.object({ size: count, timer: count, order: count }).describe("Why data frames left."),
  callsRefused: count.describe("Calls that maxKbps turned away."),
  keyChanges: count.describe("How often this end has replaced a key that it seals with."),
  bypassedPackets: count.describe("Packets taken in and then sent by the plain route."),
  repair: repairSchema,
  pacing: pacingSchema,
  paths: z.array(pathSchema).describe("The ways to the peer. The tunnel's own is the first."),
  drops,
});

export const flowSchema = z.object({
  id: count,
  direction,
  kind: z.enum(["rtp", "udp"]),
  source: z.string(),
  sourcePort: count,
  destination: z.string(),
  destinationPort: count,
  dscp: count,
  ssrc: measured,
  payloadType: measured,
  codec: z.string().nullable(),
  packetTimeMs: measured,
  packets: count,
  plainBytes: count,
  payloadBytes: count,
  savedBytes: measured.describe("plainBytes less what its packets took in their frames."),
  payloadSavedBytes: measured.describe("The part of that which coding took off payloadBytes."),
  headerBytesPerPacket: measured.describe("Trunk bytes beyond the payload. Known only where the flow is sent."),
  costCause: z
    .enum(Object.keys(COST_CAUSES) as CostCause[])
    .nullable()
    .describe("Why the headers are costly, if they are."),
  loss: measured.describe("The share of RTP packets missing at this point of the path."),
  jitterMs: measured.describe("RFC 3550's interarrival jitter."),
  mos: measured.describe("An estimated mean opinion score, from 1 to 5."),
  ageSeconds: count,
  idleSeconds: count,
}) satisfies z.ZodType<FlowStatus>;

const MAX_FLOWS_PER_PAGE = 1000;
const offset = z.coerce.number().int().min(0).default(0);
const limit = (most: number): z.ZodDefault<z.ZodCoercedNumber> => z.coerce.number().int().min(1).max(most).default(100);
const page = { total: count.describe("On all pages together."), offset: count, limit: count };

export const tunnelQuerySchema = z.strictObject({ offset, limit: limit(MAX_TUNNELS), state: state.optional() });
export const tunnelPageSchema = z.object({ tunnels: z.array(tunnelViewSchema).describe("In order of name."), ...page });

export const flowQuerySchema = z.strictObject({
  offset,
  limit: limit(MAX_FLOWS_PER_PAGE),
  order: z.enum(["id", "quality"]).default("id").describe("Oldest first, or lowest MOS first."),
  direction: direction.optional(),
});
export const flowPageSchema = z.object({ flows: z.array(flowSchema), ...page });

export const savingsSchema = traffic
  .extend({ received: traffic })
  .describe("What this end has sent since it started, deleted tunnels included, and what it has received.");

const series = z.object({ plainKbps: z.array(measured), trunkKbps: z.array(measured) });

export const historySchema = z.object({
  times: z.array(count).describe("Unix seconds, oldest first. Each rate is the mean since the time before."),
  sent: series,
  received: series,
});

export const roleSchema = z.enum(["admin", "read"]);

export const overviewSchema = z.object({
  name: z.string(),
  version: z.string(),
  role: roleSchema.describe("What this request's token may do."),
  tokenRequired: z.boolean(),
  uptimeSeconds: count,
  tunnels: z.object({ total: count, up: count, connecting: count, down: count }),
  drops: drops.describe("Drops that belong to no tunnel."),
  repairs: z
    .object({ device: count, rule: count, route: count })
    .describe("Times that something of ours on the host was put right."),
  hostProblem: z.string().nullable().describe("Why the host keeps calls from crossing."),
  logsKeys: z.boolean().describe("Whether keyLogFile is set, so that encrypted calls can be read."),
  storeProblem: z.string().nullable().describe("Why tunnels cannot be stored."),
  reloadProblem: z.string().nullable().describe("Why the last reload of the file was refused."),
});

export const probeSchema = z.object({ status: z.literal("ok") });

export const problemSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string(),
    errors: z
      .array(z.object({ field: z.string(), pointer: z.string().optional(), detail: z.string() }))
      .optional()
      .describe("Each field at fault, as in mux.timerMs, and in a body as a JSON Pointer too."),
  })
  .describe("A problem document (RFC 9457).");

export type Rates = z.output<typeof rates>;
export type Traffic = z.output<typeof traffic>;
export type ShownConfig = z.output<typeof shownConfigSchema>;
export type TunnelView = z.output<typeof tunnelViewSchema>;
export type TunnelQuery = z.output<typeof tunnelQuerySchema>;
export type TunnelPage = z.output<typeof tunnelPageSchema>;
export type FlowView = z.output<typeof flowSchema>;
export type FlowPageView = z.output<typeof flowPageSchema>;
export type Savings = z.output<typeof savingsSchema>;
export type History = z.output<typeof historySchema>;
export type Role = z.output<typeof roleSchema>;
export type Overview = z.output<typeof overviewSchema>;
export type Problem = z.output<typeof problemSchema>;
