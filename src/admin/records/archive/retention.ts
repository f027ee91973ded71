import { type Batch, DAY_MS } from "../batch.js";
import { BLOCK_CALLS } from "./call-table.js";
import type { Sql } from "./sql.js";
import { RESUME_MS } from "./streams.js";

const ROWS_PER_STEP = 250;
/** Far more than a batch adds. A limit that was lowered takes several batches to reach, and searches go between. */
const MAX_STEPS = 40;
/** Free pages that are kept for the next records, and not given back to the disk. */
const SPARE_PAGES = 32;

/** A table, the columns that name a row, its time, and the order in which its rows are oldest first. */
interface Shelf {
  table: string;
  key: string;
  time: string;
  order: string;
}

const CALLS: Shelf = { table: "calls", key: "id", time: "endedAt", order: "id" };
const EVENTS: Shelf = { table: "events", key: "id", time: "at", order: "at" };
const CONDITIONS: Shelf = { table: "conditions", key: "start, tunnel", time: "start", order: "start" };
const USAGE: Shelf = { ...CONDITIONS, table: "usage" };
const DETAILS = [CALLS, EVENTS, CONDITIONS];

export function prune(sql: Sql, { keepDays, keepUsageDays, maxMegabytes }: Batch["retention"], now: number): void {
  sql.run("DELETE FROM streams WHERE closedAt < ?", now - RESUME_MS);
  for (const shelf of DETAILS) removeOlder(sql, shelf, now - keepDays * DAY_MS);
  removeOlder(sql, USAGE, now - keepUsageDays * DAY_MS);

  const pages = (name: string): number => sql.value(`PRAGMA ${name}`)!;
  const mostPages = (1e6 * maxMegabytes) / pages("page_size") - SPARE_PAGES;
  for (let step = 0; step < MAX_STEPS && pages("page_count") - pages("freelist_count") > mostPages; step++)
    makeRoom(sql);

  sql.run(`DELETE FROM call_blocks WHERE block < coalesce((SELECT min(id) FROM calls) / ${BLOCK_CALLS}, block + 1)`);
  const surplus = pages("freelist_count") - SPARE_PAGES;
  if (surplus > 0) sql.exec(`PRAGMA incremental_vacuum(${surplus})`);
}

function removeOlder(sql: Sql, shelf: Shelf, horizon: number): void {
  // A call that was resumed, or stored under a wrong clock, may stand among older ones. It must not shield them.
  for (let step = 0; step < MAX_STEPS && removeOldest(sql, shelf, horizon) > 0; step++);
}

/** Takes from whichever detail reaches furthest back. Usage is small and is missed most, so it goes last. */
function makeRoom(sql: Sql): void {
  const [oldest] = DETAILS.flatMap((shelf) => {
    const at = sql.value(`SELECT ${shelf.time} FROM ${shelf.table} ORDER BY ${shelf.order} LIMIT 1`);
    return at === undefined ? [] : [{ shelf, at }];
  }).sort((a, b) => a.at - b.at);
  // A finished call's streams weigh more than the call, and serve only if it resumes.
  const closedAt = sql.value("SELECT min(closedAt) FROM streams WHERE closedAt IS NOT NULL");
  if (closedAt !== undefined && closedAt - RESUME_MS <= (oldest?.at ?? Infinity))
    sql.run("DELETE FROM streams WHERE closedAt = ?", closedAt);
  else removeOldest(sql, oldest?.shelf ?? USAGE, Number.MAX_SAFE_INTEGER);
}

function removeOldest(sql: Sql, { table, key, time, order }: Shelf, horizon: number): number {
  const oldest = `SELECT ${key} FROM ${table} ORDER BY ${order} LIMIT ${ROWS_PER_STEP}`;
  sql.run(`DELETE FROM ${table} WHERE (${key}) IN (${oldest}) AND +${time} < ?`, horizon);
  return sql.value("SELECT changes()")!;
}
