// Flows become calls here. Each flow is a row of `streams`, and the streams of one call share a `draft`. When the last
// of them is gone the draft is written to `calls`. It stays a while longer, in case the call was only on hold.
import { MINUTE_MS, type Sighting } from "../batch.js";
import { type Ends, writeCall } from "./call-table.js";
import type { Sql } from "./sql.js";
import { figuresOf, isSameFlow, joined, type StreamFigures, updated } from "./stream-figures.js";
import { countCall } from "./usage-table.js";

/** A stream that comes back within this time, with the same ends and SSRC, is the same call. */
export const RESUME_MS = 15 * MINUTE_MS;
/** How long after one direction the other may begin, and still be its answer. */
const ANSWER_MS = 2000;
/** How far a new SSRC may overlap the one that it replaces. Any more, and they are two calls on the same ports. */
const HANDOVER_MS = 60;
const MAX_CANDIDATES = 128;
const MAX_STREAMS_PER_CALL = 256;

interface Stream {
  id: number;
  draft: number;
  call: number | null;
  round: number | null;
  closedAt: number | null;
  ends: string;
  direction: "sent" | "received";
  ssrc: number;
  startedAt: number;
  endedAt: number;
  figures: string;
}

type NewStream = Pick<Stream, "ends" | "direction" | "ssrc" | "startedAt" | "endedAt" | "round">;

/** Gives the number of calls that are new in `calls`. */
export function addSightings(
  sql: Sql,
  sightings: readonly Sighting[],
  endsRound: number | undefined,
  now: number,
): number {
  const mayBeOver = new Set<number>();
  // By age, so that a new stream is set against the latest news of those before it.
  const startOf = ({ at, flow }: Sighting): number => at - 1000 * flow.ageSeconds;
  for (const sighting of sightings.toSorted((a, b) => startOf(a) - startOf(b))) {
    const draft = addSighting(sql, sighting, Math.round(startOf(sighting)));
    if (sighting.round === null) mayBeOver.add(draft);
  }
  if (endsRound !== undefined) {
    const text = "UPDATE streams SET round = NULL WHERE closedAt IS NULL AND round <> ? RETURNING draft";
    for (const { draft } of sql.all<Pick<Stream, "draft">>(text, endsRound)) mayBeOver.add(draft);
  }
  return [...mayBeOver]
    .map((draft) => streamsOf(sql, draft))
    .filter((streams) => streams.every(({ round }) => round === null))
    .sort((a, b) => endOf(a) - endOf(b))
    .filter((streams) => close(sql, streams, now)).length;
}

/** Gives its draft. */
function addSighting(sql: Sql, sighting: Sighting, startedAt: number): number {
  const { round, flow } = sighting;
  const { direction } = flow;
  const seen = figuresOf(sighting);
  const ends = JSON.stringify(endsOf(sighting));
  const text =
    "SELECT * FROM streams INDEXED BY streams_by_ssrc WHERE ssrc = ? AND ends = ? AND direction = ? ORDER BY id DESC LIMIT 4";
  const namesakes = sql.all<Stream>(text, seen.ssrc, ends, direction);

  for (const stream of namesakes) {
    const known = JSON.parse(stream.figures) as StreamFigures;
    if (!isSameFlow(known, seen)) continue;
    const figures = updated(known, seen);
    const endedAt = stream.startedAt + lengthOf(figures);
    sql.run(
      "UPDATE streams SET round = ?, endedAt = ?, figures = ? WHERE id = ?",
      round,
      endedAt,
      JSON.stringify(figures),
      stream.id,
    );
    if (stream.closedAt !== null) reopen(sql, stream.draft);
    return stream.draft;
  }

  const stream: NewStream = { ends, direction, ssrc: seen.ssrc, startedAt, endedAt: startedAt + lengthOf(seen), round };
  const paused = namesakes.find(({ endedAt }) => Math.abs(startedAt - endedAt) <= RESUME_MS);
  const siblings = paused ? streamsOf(sql, paused.draft) : callUnderWay(sql, stream);
  const id = (sql.value("SELECT max(id) FROM streams") ?? 0) + 1;
  const { draft = id, call = null } = siblings.length < MAX_STREAMS_PER_CALL ? (siblings[0] ?? {}) : {};
  sql.run(
    `INSERT INTO streams (id, draft, call, round, ends, direction, ssrc, startedAt, endedAt, figures)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    ...[id, draft, call, round, ends, direction, seen.ssrc, startedAt, stream.endedAt, JSON.stringify(seen)],
  );
  if (call !== null) reopen(sql, draft);
  return draft;
}

/** The streams of the call that this one answers, or in which it takes over from another SSRC. */
function callUnderWay(sql: Sql, stream: NewStream): Stream[] {
  const { ends, direction, startedAt, endedAt } = stream;
  const opposites = sql.all<Stream>(
    `SELECT * FROM (SELECT * FROM streams INDEXED BY streams_by_ends WHERE ends = ? ORDER BY id DESC LIMIT ${MAX_CANDIDATES})
     WHERE direction <> ? AND endedAt >= ? AND startedAt <= ? ORDER BY abs(startedAt - ?)`,
    ...[ends, direction, startedAt - ANSWER_MS, endedAt + ANSWER_MS, startedAt],
  );
  const overlap = (other: Stream): number => Math.min(endedAt, other.endedAt) - Math.max(startedAt, other.startedAt);
  for (const opposite of opposites) {
    const streams = streamsOf(sql, opposite.draft);
    const sameWay = streams.filter((other) => other.direction === direction);
    if (sameWay.length === 0) return streams;
    if (overlap(opposite) > HANDOVER_MS && sameWay.every((other) => overlap(other) <= HANDOVER_MS)) return streams;
  }
  return [];
}

/** Gives whether the call is new. */
function close(sql: Sql, streams: readonly Stream[], now: number): boolean {
  const { draft, call, ends, startedAt } = streams[0]!;
  const [sent, received] = (["sent", "received"] as const).map((direction) =>
    streams
      .filter((stream) => stream.direction === direction)
      .map(({ figures }) => JSON.parse(figures) as StreamFigures),
  ) as [StreamFigures[], StreamFigures[]];
  const between = JSON.parse(ends) as Ends;
  const id = writeCall(sql, call, {
    ends: between,
    startedAt,
    endedAt: endOf(streams),
    interrupted: [sent, received].some((figures) => figures.at(-1)?.running),
    sent: joined(sent),
    received: joined(received),
  });
  sql.run("UPDATE streams SET call = ?, closedAt = ? WHERE draft = ?", id, now, draft);
  if (call === null) countCall(sql, between[0], startedAt);
  return call === null;
}

function reopen(sql: Sql, draft: number): void {
  sql.run("UPDATE streams SET closedAt = NULL WHERE draft = ?", draft);
}

function streamsOf(sql: Sql, draft: number): Stream[] {
  return sql.all<Stream>("SELECT * FROM streams WHERE draft = ? ORDER BY startedAt", draft);
}

function endsOf({ tunnel, flow }: Sighting): Ends {
  const [from, to] = [
    [flow.source, flow.sourcePort],
    [flow.destination, flow.destinationPort],
  ] as const;
  return flow.direction === "sent" ? [tunnel, ...from, ...to] : [tunnel, ...to, ...from];
}

const endOf = (streams: readonly Stream[]): number => Math.max(...streams.map(({ endedAt }) => endedAt));
const lengthOf = ({ firstAt, lastAt }: StreamFigures): number => Math.round(lastAt - firstAt);
