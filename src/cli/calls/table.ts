import { z } from "zod";
import type { Call } from "../../admin/api/record-schemas.js";
import { formatListen } from "../../config/schema/listen.js";
import { decimal, percent, table, whole } from "../common/text.js";
import { printable } from "../status/table.js";
import { localTime } from "./time.js";

/** Only the outline is checked, so that a concentrator of another version can be read too. */
export const PAGE_OUTLINE = z.object({ calls: z.array(z.object({ id: z.number(), startedAt: z.iso.datetime() })) });

const shown = (value: number | null | undefined, format: (value: number) => string): string =>
  value === null || value === undefined ? "-" : format(value);

const length = (seconds: number): string =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

const COLUMNS: [title: string, cell: (call: Call) => string, isText?: true][] = [
  ["ID", ({ id }) => String(id)],
  ["STARTED", ({ startedAt }) => localTime(new Date(startedAt)), true],
  ["LENGTH", ({ durationSeconds, interrupted }) => `${interrupted ? ">" : ""}${length(durationSeconds)}`],
  ["TUNNEL", ({ tunnel }) => tunnel, true],
  ["LOCAL", (call) => formatListen({ host: call.localAddress, port: call.localPort }), true],
  ["REMOTE", (call) => formatListen({ host: call.remoteAddress, port: call.remotePort }), true],
  ["CODEC", ({ codec }) => codec ?? "-", true],
  ["SENT", ({ sent }) => shown(sent?.packets, whole)],
  ["RECEIVED", ({ received }) => shown(received?.packets, whole)],
  ["LOSS", ({ loss }) => shown(loss, percent)],
  ["JITTER", ({ jitterMs }) => shown(jitterMs, (ms) => `${decimal(ms)} ms`)],
  ["MOS", ({ mos }) => shown(mos, decimal)],
];

export function formatCalls(calls: readonly Call[]): string {
  if (calls.length === 0) return "No finished call matches.\n";
  const rows = calls.map((call) => COLUMNS.map(([, cell]) => printable(cell(call))));
  const textColumns = COLUMNS.flatMap(([, , isText], column) => (isText ? [column] : []));
  return `${table([COLUMNS.map(([title]) => title), ...rows], textColumns)}\n`;
}
