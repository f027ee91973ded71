import { z } from "zod";
import { REPAIR_STATES, type RepairState, type RepairStatus } from "../../core/repair/repair-status.js";
import type { PacingStatus } from "../../core/trunk/pacing/pacing-status.js";
import { PATH_STATES, type PathStatus } from "../../core/trunk/paths/path-status.js";

// What a tunnel knows of its WAN, and does about it. Null always means "not measured".

const count = z.number().min(0);
const measured = z.number().nullable();

const repairLoss = z.object({
  lossBefore: measured.describe("The share of frames that the WAN has lately lost."),
  lossAfter: measured.describe("The share of frames with packets that stayed lost."),
});

export const repairSchema = z.object({
  state: z.enum(Object.keys(REPAIR_STATES) as RepairState[]).describe("What this end's sending of repair is doing."),
  sent: repairLoss,
  received: repairLoss,
  repairFrames: count.describe("Sent by this end."),
  repairBytes: count.describe("Their IP lengths, which are part of sent.trunkBytes."),
  repairFramesReceived: count,
  repairedFrames: count.describe("Lost frames that this end has rebuilt in time."),
}) satisfies z.ZodType<RepairStatus>;

export const pacingSchema = z.object({
  rateKbps: measured.describe("The path's rate, once the tunnel has filled it."),
  pathQueueMs: measured.describe("How long frames wait in queues on the path."),
  congested: z.boolean().describe("Whether the path is overflowing."),
  callsExceedRate: z.boolean().describe("Whether the calls alone need more than the path's rate."),
  queuedPackets: count.describe("What waits here, behind the calls."),
  queuedBytes: count,
  queuedMs: count.describe("How long the oldest of it has waited."),
}) satisfies z.ZodType<PacingStatus>;

export const pathSchema = z.object({
  peer: z.string().describe("As the settings give it, or the address of a learned path."),
  address: z.string().nullable().describe("Where its frames go now."),
  port: measured,
  localAddress: z.string().nullable(),
  device: z.string().nullable(),
  learned: z.boolean().describe("Whether only the peer lists it."),
  state: z.enum(PATH_STATES).describe("unused is a listed path that this peer cannot take part in."),
  reason: z.string(),
  inUse: z.boolean().describe("Whether calls take it."),
  rttMs: measured,
  sentLoss: measured,
  receivedLoss: measured,
  mtu: measured,
  sentBytes: measured.describe("IP bytes, with probes and second copies."),
  receivedBytes: measured,
  moves: count.describe("How often calls have moved onto it."),
}) satisfies z.ZodType<PathStatus>;
