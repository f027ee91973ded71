import type { Call, CallDirection, RecordedEvent, Usage } from "../api/record-schemas.js";

type Cell = string | number | boolean | null | undefined;
/** Each column's title, and how to read it from a row. */
export type Columns<Row> = readonly (readonly [title: string, cell: (row: Row) => Cell])[];

export const CSV_TYPE = "text/csv; charset=utf-8; header=present";

/** RFC 4180. What was not measured is empty. */
export async function* csvOf<Row>(
  columns: Columns<Row>,
  pages: AsyncIterable<Row[]> | Row[][],
): AsyncGenerator<string> {
  const line = (cells: Cell[]): string => `${cells.map(field).join(",")}\r\n`;
  yield line(columns.map(([title]) => title));
  for await (const rows of pages) yield rows.map((row) => line(columns.map(([, cell]) => cell(row)))).join("");
}

function field(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  // A spreadsheet runs what begins like a formula, quoted or not, unless an apostrophe leads.
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const named = <Key extends string>(...keys: Key[]): Columns<Record<Key, Cell>> =>
  keys.map((key) => [key, (row) => row[key]]);

const within = <Part extends string, Row>(part: Part, columns: Columns<Row>): Columns<Record<Part, Row | null>> =>
  columns.map(([title, cell]) => [`${part}.${title}`, ({ [part]: row }) => (row === null ? null : cell(row))]);

const DIRECTION: Columns<CallDirection> = [
  ...named("ssrc", "payloadType", "codec", "packetTimeMs", "packets", "plainBytes", "savedBytes", "payloadSavedBytes"),
  ...named("loss", "jitterMs", "mos"),
];

export const CALL_COLUMNS: Columns<Call> = [
  ...named("id", "tunnel", "startedAt", "endedAt", "durationSeconds", "interrupted"),
  ...named("localAddress", "localPort", "remoteAddress", "remotePort", "codec", "mos", "loss", "jitterMs"),
  ...within("sent", DIRECTION),
  ...within("received", DIRECTION),
];

const BYTES = named("plainBytes", "trunkBytes", "payloadSavedBytes", "savings");

export const USAGE_COLUMNS: Columns<Usage> = [
  ...named("period", "start", "tunnel"),
  ...BYTES,
  ...within("received", BYTES),
  ...named("calls", "peakCalls", "downSeconds", "recordedSeconds"),
];

export const EVENT_COLUMNS: Columns<RecordedEvent> = named("id", "at", "tunnel", "type", "state", "what", "client");
