import { type Family, family } from "./family.js";

/** While records are turned off, these have no series. */
export const RECORD_FAMILIES: readonly Family[] = [
  family("gauge", "tcrtp_records_healthy", "Whether records are being kept.", ({ records }) =>
    records ? records.problem === null : null,
  ),
  family("gauge", "tcrtp_records_damaged", "Whether a damaged file of records has been set aside.", ({ records }) =>
    records ? records.damagedFile !== null : null,
  ),
  family(
    "gauge",
    "tcrtp_records_file_bytes",
    "The records' size on disk.",
    ({ records }) => records?.fileBytes ?? null,
  ),
  family(
    "counter",
    "tcrtp_records_calls_total",
    "Finished calls stored.",
    ({ records }) => records?.storedCalls ?? null,
  ),
  family(
    "counter",
    "tcrtp_records_lost_total",
    "Ended flows, events and minutes that were not stored.",
    ({ records }) => records?.lostRecords ?? null,
  ),
];
