import type { Batch, Minute } from "../../../src/admin/records/batch.js";
import { recordsSchema } from "../../../src/config/schema/records-schema.js";

export function batchOf(now: number, parts: Partial<Batch> = {}): Batch {
  return { now, retention: recordsSchema.parse({}), runId: 1, sightings: [], events: [], minutes: [], ...parts };
}

export function minuteOf(tunnel: string, start: number, figures: Partial<Minute> = {}): Minute {
  return {
    ...{ tunnel, start, recordedMs: 60_000, downMs: 0, calls: 0, flows: 0 },
    ...{ sentPlain: 0, sentTrunk: 0, sentPayloadSaved: 0, receivedPlain: 0, receivedTrunk: 0, receivedPayloadSaved: 0 },
    ...{ sentLoss: null, receivedLoss: null, rttMs: null },
    ...figures,
  };
}
