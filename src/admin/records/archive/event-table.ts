import type { EventPage, EventQuery, RecordedEvent } from "../../api/record-schemas.js";
import type { NewEvent } from "../batch.js";
import { type Condition, isoTime, type Sql, unixMs, where } from "./sql.js";

const MAX_TEXT_LENGTH = 1000;
const MAX_EVENTS_AROUND = 200;

export function addEvent(sql: Sql, { at, tunnel, type, state = null, what, client }: NewEvent): void {
  // The binding would end the text at a NUL.
  const text = what.slice(0, MAX_TEXT_LENGTH).replaceAll("\0", "\ufffd");
  sql.run(
    "INSERT INTO events (at, tunnel, type, state, what, client) VALUES (?, ?, ?, ?, ?, ?)",
    at,
    tunnel,
    type,
    state,
    text,
    client ?? null,
  );
}

export function searchEvents(
  sql: Sql,
  { tunnel, type, from, to, before, limit }: EventQuery & { limit: number },
): EventPage {
  const events = latest(sql, limit + 1, [
    ["tunnel = ?", tunnel],
    ["type = ?", type],
    ["at >= ?", unixMs(from)],
    ["at < ?", unixMs(to)],
    ["(at, id) < (SELECT at, id FROM events WHERE id = ?)", before],
  ]);
  return { events: events.slice(0, limit), next: events.length > limit ? events[limit - 1]!.id : null };
}

/** A tunnel's own, and those of the whole concentrator. */
export function eventsAround(sql: Sql, tunnel: string, from: number, to: number): RecordedEvent[] {
  return latest(sql, MAX_EVENTS_AROUND, [
    ["(tunnel = ? OR tunnel IS NULL)", tunnel],
    ["at BETWEEN ? AND ?", from, to],
  ]);
}

function latest(sql: Sql, limit: number, conditions: Condition[]): RecordedEvent[] {
  const [text, values] = where(conditions);
  return sql
    .all<Omit<RecordedEvent, "at"> & { at: number }>(
      `SELECT * FROM events WHERE ${text} ORDER BY at DESC, id DESC LIMIT ?`,
      ...values,
      limit,
    )
    .map((event) => ({ ...event, at: isoTime(event.at) }));
}
