import type { Conditions, Usage, UsageQuery } from "../../api/record-schemas.js";
import { ALL_TUNNELS, DAY_MS, type Minute, MINUTE_MS } from "../batch.js";
import { Calendar, hourOf } from "./calendar.js";
import { isoTime, type Sql, where } from "./sql.js";

const MAX_ROWS = 10_000;
/** How far back a query goes that does not say. */
const USUAL_DAYS = { hour: 2, day: 31, month: 366 };
const MAX_CONDITIONS = 1440;

const SUMS = [
  "sentPlain",
  "sentTrunk",
  "sentPayloadSaved",
  "receivedPlain",
  "receivedTrunk",
  "receivedPayloadSaved",
  "recordedMs",
  "downMs",
] as const satisfies (keyof Minute)[];
const CONDITION_SUMS = ["sentTrunk", "receivedTrunk", "recordedMs", "downMs"] as const satisfies (keyof Minute)[];
const CONDITION_PEAKS = ["calls", "sentLoss", "receivedLoss", "rttMs"] as const satisfies (keyof Minute)[];

function upsert(table: string, sums: readonly string[], peaks: readonly string[]): string {
  const columns = ["tunnel", "start", ...sums, ...peaks];
  const changes = [
    ...sums.map((name) => `${name} = ${name} + excluded.${name}`),
    ...peaks.map((name) => `${name} = coalesce(max(${name}, excluded.${name}), ${name}, excluded.${name})`),
  ];
  return `INSERT INTO ${table} (${columns.join()}) VALUES (${columns.map(() => "?").join()})
          ON CONFLICT DO UPDATE SET ${changes.join()}`;
}

const ADD_USAGE = upsert("usage", SUMS, ["peakCalls"]);
const ADD_CALL = upsert("usage", ["calls"], []);
const ADD_CONDITIONS = upsert("conditions", CONDITION_SUMS, CONDITION_PEAKS);

export function addMinute(sql: Sql, minute: Minute): void {
  const { tunnel, start } = minute;
  const whole = (name: (typeof SUMS)[number]): number => Math.round(minute[name]);
  sql.run(ADD_USAGE, tunnel, hourOf(start), ...SUMS.map(whole), minute.calls);
  // A hub's idle tunnels would fill the file with minutes that no call asks about.
  if (minute.flows > 0)
    sql.run(
      ADD_CONDITIONS,
      tunnel,
      start,
      ...CONDITION_SUMS.map(whole),
      ...CONDITION_PEAKS.map((name) => minute[name]),
    );
}

export function countCall(sql: Sql, tunnel: string, startedAt: number): void {
  for (const name of [tunnel, ALL_TUNNELS]) sql.run(ADD_CALL, name, hourOf(startedAt), 1);
}

export function conditionsBetween(sql: Sql, tunnel: string, from: number, to: number): Conditions[] {
  const text = `SELECT * FROM conditions WHERE tunnel = ? AND start > ? AND start <= ? ORDER BY start LIMIT ${MAX_CONDITIONS}`;
  return sql.all<Minute>(text, tunnel, from - MINUTE_MS, to).map((minute) => {
    const { start, calls, recordedMs, sentLoss, receivedLoss, rttMs, downMs } = minute;
    const kbps = (bytes: number): number | null => (recordedMs > 0 ? Math.round((80 * bytes) / recordedMs) / 10 : null);
    const [sentKbps, receivedKbps] = [kbps(minute.sentTrunk), kbps(minute.receivedTrunk)];
    return {
      start: isoTime(start),
      calls,
      sentKbps,
      receivedKbps,
      sentLoss,
      receivedLoss,
      rttMs,
      downSeconds: downMs / 1000,
    };
  });
}

export interface TooMany {
  /** The limit, in words. */
  tooMany: string;
}

type Sums = Record<(typeof SUMS)[number] | "calls" | "peakCalls", number> & { tunnel: string };

/** Every period that the span touches, whole. */
export function sumUsage(sql: Sql, query: UsageQuery, now: number): Usage[] | TooMany {
  const calendar = new Calendar(query.by, query.timeZone);
  const timeOf = (text: string): number => (text.includes("T") ? Date.parse(text) : calendar.midnightOf(text));
  const to = query.to === undefined ? Infinity : timeOf(query.to);
  const from = query.from === undefined ? Math.min(to, now) - USUAL_DAYS[query.by] * DAY_MS : timeOf(query.from);
  const isEach = query.perTunnel === "true" && query.tunnel === undefined;
  const [whose, values] = where([[isEach ? "+tunnel <> ?" : "tunnel = ?", query.tunnel ?? ALL_TUNNELS]]);
  const nextHour = `SELECT start FROM usage WHERE ${whose} AND start >= ? ORDER BY start LIMIT 1`;
  const sums = `SELECT tunnel, max(peakCalls) AS peakCalls, ${[...SUMS, "calls"].map((name) => `sum(${name}) AS ${name}`).join()}
                FROM usage WHERE ${whose} AND start >= ? AND start < ? GROUP BY +tunnel ORDER BY +tunnel`;

  const usage: Usage[] = [];
  for (let at = calendar.periodAt(Math.max(0, from)).start; ;) {
    const hour = sql.value(nextHour, ...values, at);
    const period = hour === undefined ? undefined : calendar.periodAt(hour);
    if (!period || period.start >= to) return usage;
    for (const row of sql.all<Sums>(sums, ...values, period.start, period.end)) {
      usage.push({
        period: period.name,
        start: isoTime(period.start),
        tunnel: row.tunnel === ALL_TUNNELS ? null : row.tunnel,
        ...bytesOf(row.sentPlain, row.sentTrunk, row.sentPayloadSaved),
        received: bytesOf(row.receivedPlain, row.receivedTrunk, row.receivedPayloadSaved),
        calls: row.calls,
        peakCalls: row.peakCalls,
        downSeconds: row.downMs / 1000,
        recordedSeconds: row.recordedMs / 1000,
      });
    }
    if (usage.length > MAX_ROWS) return { tooMany: `the limit of ${MAX_ROWS} rows` };
    at = period.end;
  }
}

function bytesOf(plainBytes: number, trunkBytes: number, payloadSavedBytes: number): Usage["received"] {
  return { plainBytes, trunkBytes, payloadSavedBytes, savings: plainBytes > 0 ? 1 - trunkBytes / plainBytes : null };
}
