import { z } from "zod";
import { tunnelName } from "../../config/schema/fields.js";
import { parsePrefix } from "../../core/packet/prefix.js";

// What the records' routes take and give. Null always means "not measured".

export const MAX_RECORDS_PER_PAGE = 1000;

const count = z.number().min(0);
const measured = z.number().nullable();
const time = z.string().meta({ format: "date-time" });

const directionSchema = z.object({
  ssrc: count.describe("The last, if there were several."),
  payloadType: measured,
  codec: z.string().nullable(),
  packetTimeMs: measured,
  packets: count,
  plainBytes: count,
  savedBytes: measured.describe("plainBytes less its bytes in the frames."),
  payloadSavedBytes: measured.describe("The part of savedBytes that is owed to coding G.711."),
  loss: measured.describe("The share of RTP packets missing at this point of the path."),
  jitterMs: measured.describe("RFC 3550's interarrival jitter, averaged over the call."),
  mos: measured.describe("An estimated mean opinion score, from 1 to 5."),
});

export const callSchema = z.object({
  id: count,
  tunnel: z.string(),
  startedAt: time,
  endedAt: time.describe("Its last packet."),
  durationSeconds: count,
  interrupted: z.boolean().describe("It was last seen running, before tcrtp stopped or its tunnel was deleted."),
  localAddress: z.string().describe("The end on this side of the tunnel."),
  localPort: count,
  remoteAddress: z.string(),
  remotePort: count,
  codec: z.string().nullable(),
  mos: measured.describe("Of the worse direction, as are loss and jitterMs."),
  loss: measured,
  jitterMs: measured,
  sent: directionSchema.nullable().describe("From the local end. Null if that did not cross here."),
  received: directionSchema.nullable(),
});

export const eventSchema = z.object({
  id: count,
  at: time,
  tunnel: z.string().nullable().describe("Null for what concerns the whole concentrator."),
  type: z.enum(["state", "pathMoved", "repair", "change", "process"]),
  state: z.enum(["up", "connecting", "down"]).nullable().describe("The new state, in an event of that type."),
  what: z.string().describe("What happened, or why. It may quote the peer."),
  client: z.string().nullable().describe("The address that made a change through the API."),
});

const conditionsSchema = z.object({
  start: time,
  calls: count.describe("The most at once."),
  sentKbps: measured.describe("On the WAN, as is receivedKbps."),
  receivedKbps: measured,
  sentLoss: measured.describe("The highest share of frames that the WAN lost."),
  receivedLoss: measured,
  rttMs: measured.describe("The longest round trip."),
  downSeconds: count,
});

export const callStorySchema = callSchema.extend({
  conditions: z.array(conditionsSchema).describe("Its tunnel, in each minute around the call in which that had flows."),
  events: z.array(eventSchema).describe("Its tunnel's and the concentrator's around the call, latest first."),
});

const bytesSchema = z.object({
  plainBytes: count,
  trunkBytes: count,
  payloadSavedBytes: count,
  savings: measured.describe("1 - trunk / plain."),
});

const usageSchema = z
  .object({
    period: z.string().describe("As in 2026-03, 2026-03-29 or 2026-03-29T14:00, in the time zone."),
    start: time,
    tunnel: z.string().nullable().describe("Null for all tunnels together."),
    ...bytesSchema.shape,
    received: bytesSchema,
    calls: count.describe("Finished calls that began in the period."),
    peakCalls: count,
    downSeconds: count.describe("The part of recordedSeconds in any state but up."),
    recordedSeconds: count.describe("How long the tunnel was watched. For all tunnels, their sum."),
  })
  .describe("The bytes are those that this end sent, and `received` has the other direction's.");

export const recordsStatusSchema = z.object({
  enabled: z.boolean(),
  problem: z.string().nullable().describe("Why records are not being kept."),
  damagedFile: z.string().nullable().describe("A damaged file that was set aside, until you delete it."),
  fileBytes: measured,
  storedCalls: count.describe("Since the start, as is lostRecords."),
  lostRecords: count.describe("Ended flows, events and minutes of usage that could not be stored."),
});

const TIME_RULE = "must be a date or a time with its offset, such as 2026-03-29 or 2026-03-29T14:02:00Z";
const isoTime = z.union([
  z.iso.date(),
  z.iso.datetime({ offset: true }),
  z.iso.datetime({ offset: true, precision: -1 }),
]);
const timeText = z.string().refine((text) => isoTime.safeParse(text).success, TIME_RULE);
const numberIn = (least: number, most: number): z.ZodOptional<z.ZodType<number>> =>
  z.preprocess((text) => (text === "" ? NaN : text), z.coerce.number().min(least).max(most)).optional();

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}

const common = {
  tunnel: tunnelName.optional().describe("It may have been deleted since."),
  from: timeText.optional().describe("ISO 8601. A date alone is its midnight."),
  to: timeText.optional().describe("The first moment that is left out."),
  format: z.enum(["json", "csv"]).optional().describe("Accept: text/csv does the same."),
};

const paging = {
  limit: z.coerce.number().int().min(1).max(MAX_RECORDS_PER_PAGE).optional().describe("100, or in CSV all that match."),
  before: z.coerce.number().int().min(1).optional().describe("The `next` of the page before."),
};
const next = measured.describe("Give it as `before` for the next page. Null on the last.");

export const callQuerySchema = z.strictObject({
  ...common,
  address: z
    .string()
    .refine((text) => parsePrefix(text) !== null, "must be an address or a prefix, such as 10.2.0.7 or 10.2.0.0/16")
    .optional()
    .describe("An address or a prefix, at either end."),
  maxMos: numberIn(1, 5).describe("Calls with this score or a worse one."),
  minLoss: numberIn(0, 1).describe("Calls that lost this share or more."),
  minJitterMs: numberIn(0, 10_000),
  ...paging,
});
export const callPageSchema = z.object({ calls: z.array(callSchema).describe("The latest to be stored first."), next });

export const eventQuerySchema = z.strictObject({ ...common, type: eventSchema.shape.type.optional(), ...paging });
export const eventPageSchema = z.object({ events: z.array(eventSchema).describe("The latest first."), next });

export const usageQuerySchema = z.strictObject({
  by: z.enum(["hour", "day", "month"]).default("day"),
  ...common,
  perTunnel: z.enum(["true", "false"]).optional().describe("A row for each tunnel, in place of their sum."),
  timeZone: z
    .string()
    .refine(isTimeZone, "must be a time zone, such as UTC or Europe/Lisbon")
    .default("UTC")
    .describe("Where days and months begin."),
});
export const usagePageSchema = z.object({
  usage: z.array(usageSchema).describe("Oldest first. A period with no records is left out."),
  by: usageQuerySchema.shape.by.unwrap(),
  timeZone: z.string(),
});

export type CallDirection = z.output<typeof directionSchema>;
export type Call = z.output<typeof callSchema>;
export type CallStory = z.output<typeof callStorySchema>;
export type CallQuery = z.output<typeof callQuerySchema>;
export type CallPage = z.output<typeof callPageSchema>;
export type Conditions = z.output<typeof conditionsSchema>;
export type RecordedEvent = z.output<typeof eventSchema>;
export type EventQuery = z.output<typeof eventQuerySchema>;
export type EventPage = z.output<typeof eventPageSchema>;
export type Usage = z.output<typeof usageSchema>;
export type UsageQuery = z.output<typeof usageQuerySchema>;
export type UsagePage = z.output<typeof usagePageSchema>;
export type RecordsStatus = z.output<typeof recordsStatusSchema>;
