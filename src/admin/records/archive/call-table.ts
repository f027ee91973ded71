import { formatAddress, parseAddress } from "../../../core/packet/address.js";
import type { Call, CallDirection } from "../../api/record-schemas.js";
import { isoTime, type Sql, type Value } from "./sql.js";

/** Every index begins with the block, which is so many calls in the order that they were stored. */
export const BLOCK_CALLS = 4096;

export type Ends = [tunnel: string, localAddress: string, localPort: number, remoteAddress: string, remotePort: number];

export interface FinishedCall extends Pick<Call, "interrupted" | "sent" | "received"> {
  ends: Ends;
  startedAt: number;
  endedAt: number;
}

const DIRECTION_FIELDS = [
  "ssrc",
  "payloadType",
  "codec",
  "packetTimeMs",
  "packets",
  "plainBytes",
  "savedBytes",
  "payloadSavedBytes",
  "loss",
  "jitterMs",
  "mos",
] as const satisfies (keyof CallDirection)[];

/** An address with its length in front, so that a prefix is a range and the families stay apart. */
export function addressKey(bytes: Uint8Array): Uint8Array {
  return Uint8Array.of(bytes.length, ...bytes);
}

export const blockOf = (id: number): number => Math.floor(id / BLOCK_CALLS);

/** Replaces the call with that ID, or adds one. Gives the ID. */
export function writeCall(sql: Sql, knownId: number | null, call: FinishedCall): number {
  const { ends, startedAt, endedAt, interrupted, sent, received } = call;
  const [tunnel, localAddress, localPort, remoteAddress, remotePort] = ends;
  const id = knownId ?? (sql.value("SELECT seq FROM sqlite_sequence WHERE name = 'calls'") ?? 0) + 1;
  const worse = (key: "mos" | "loss" | "jitterMs", of: (...values: number[]) => number): number | null => {
    const measured = [sent?.[key], received?.[key]].filter((value) => typeof value === "number");
    return measured.length > 0 ? of(...measured) : null;
  };
  const row: Record<string, Value> = {
    id,
    block: blockOf(id),
    tunnel,
    startedAt,
    endedAt,
    interrupted,
    localAddress: addressKey(parseAddress(localAddress)!),
    localPort,
    remoteAddress: addressKey(parseAddress(remoteAddress)!),
    remotePort,
    mos: worse("mos", Math.min),
    loss: worse("loss", Math.max),
    jitterMs: worse("jitterMs", Math.max),
  };
  for (const field of DIRECTION_FIELDS) {
    row[`sent_${field}`] = sent?.[field] ?? null;
    row[`received_${field}`] = received?.[field] ?? null;
  }
  const columns = Object.keys(row);
  sql.run(`REPLACE INTO calls (${columns.join()}) VALUES (${columns.map(() => "?").join()})`, ...Object.values(row));
  sql.run(
    `INSERT INTO call_blocks VALUES (?1, ?2, ?3)
     ON CONFLICT DO UPDATE SET firstStart = min(firstStart, ?2), lastEnd = max(lastEnd, ?3)`,
    ...[blockOf(id), startedAt, endedAt],
  );
  return id;
}

type Row = Pick<Call, "tunnel" | "localPort" | "remotePort" | "mos" | "loss" | "jitterMs"> &
  Record<"startedAt" | "endedAt" | "interrupted", number> &
  Record<"localAddress" | "remoteAddress", Uint8Array> &
  Record<`${"sent" | "received"}_${keyof CallDirection}`, Value>;

export function readCall(sql: Sql, id: number): Call | undefined {
  const [row] = sql.all<Row>("SELECT * FROM calls WHERE id = ?", id);
  if (!row) return undefined;
  const direction = (name: "sent" | "received"): CallDirection | null =>
    row[`${name}_packets`] === null
      ? null
      : (Object.fromEntries(DIRECTION_FIELDS.map((field) => [field, row[`${name}_${field}`]])) as CallDirection);
  const [sent, received] = [direction("sent"), direction("received")];
  return {
    id,
    tunnel: row.tunnel,
    startedAt: isoTime(row.startedAt),
    endedAt: isoTime(row.endedAt),
    durationSeconds: (row.endedAt - row.startedAt) / 1000,
    interrupted: row.interrupted === 1,
    localAddress: formatAddress(row.localAddress.slice(1)),
    localPort: row.localPort,
    remoteAddress: formatAddress(row.remoteAddress.slice(1)),
    remotePort: row.remotePort,
    codec: sent?.codec ?? received?.codec ?? null,
    mos: row.mos,
    loss: row.loss,
    jitterMs: row.jitterMs,
    sent,
    received,
  };
}
