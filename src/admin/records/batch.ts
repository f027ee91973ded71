import type { Moment } from "../../concentrator/loop/journal.js";
import type { RecordsConfig } from "../../config/schema/records-schema.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import type { RecordedEvent } from "../api/record-schemas.js";

// What the admin thread hands to the archive. Times are Unix milliseconds.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
/** Stands for all tunnels together. No tunnel can have this name. */
export const ALL_TUNNELS = "";

/** A look at one direction of a call. Its counts are from the flow's beginning, so a later one replaces an earlier. */
export interface Sighting extends Moment {
  tunnel: string;
  flow: FlowStatus;
  /** The round of all flows in which it was seen. Null if the flow is gone, and this is the last look. */
  round: number | null;
  /** Its place in the journal, if it came from there. */
  serial?: number;
}

export interface NewEvent extends Pick<RecordedEvent, "type" | "tunnel" | "what"> {
  at: number;
  state?: RecordedEvent["state"];
  client?: string;
  serial?: number;
}

/** What a tunnel did in a minute, or in the part of it since the last batch. */
export interface Minute {
  tunnel: string;
  start: number;
  sentPlain: number;
  sentTrunk: number;
  sentPayloadSaved: number;
  receivedPlain: number;
  receivedTrunk: number;
  receivedPayloadSaved: number;
  recordedMs: number;
  downMs: number;
  /** From here on, each is the highest seen. */
  calls: number;
  flows: number;
  sentLoss: number | null;
  receivedLoss: number | null;
  rttMs: number | null;
}

/** It is stored whole or not at all. */
export interface Batch {
  now: number;
  retention: Omit<RecordsConfig, "enabled">;
  /** The run of the process whose journal the serial numbers are from. */
  runId: number;
  sightings: Sighting[];
  events: NewEvent[];
  minutes: Minute[];
  /** This round is complete, so a flow that it did not see is gone. */
  endsRound?: number | undefined;
}

export interface Receipt {
  newCalls: number;
  fileBytes: number;
  damagedFile: string | null;
}
