import type { Overview, TunnelView } from "../../admin/api/schemas.js";
import { decimal, percent, sections, table } from "../common/text.js";
import { wanNotes, worst } from "./wan-notes.js";

const UNKNOWN = "-";

interface Column {
  title: string;
  isText?: true;
  cell(tunnel: TunnelView): string;
}

const COLUMNS: readonly Column[] = [
  { title: "TUNNEL", isText: true, cell: ({ name }) => name },
  { title: "STATE", isText: true, cell: ({ state, drained }) => (drained ? `${state}, drained` : state) },
  { title: "PEER", isText: true, cell: peerOf },
  { title: "SCHEME", isText: true, cell: ({ negotiated }) => negotiated?.scheme ?? UNKNOWN },
  {
    title: "ENCRYPTED",
    isText: true,
    cell: ({ negotiated }) => (negotiated ? (negotiated.encrypted ? "yes" : "no") : UNKNOWN),
  },
  { title: "UPTIME", cell: ({ uptimeSeconds }) => measured(uptimeSeconds, duration) },
  { title: "CALLS", cell: ({ sent, received }) => String(Math.max(sent.calls, received.calls)) },
  { title: "PLAIN kbit/s", cell: ({ sent }) => measured(sent.now?.plainKbps, decimal) },
  { title: "TRUNK kbit/s", cell: ({ sent }) => measured(sent.now?.trunkKbps, decimal) },
  { title: "SAVED", cell: ({ sent }) => measured(sent.savings, percent) },
  { title: "RTT ms", cell: ({ rttMs }) => measured(rttMs, decimal) },
  { title: "LOSS", cell: ({ sent, received }) => measured(worst(sent.wanLoss, received.wanLoss), percent) },
  { title: "DROPS", cell: ({ drops }) => String(Object.values(drops).reduce((sum, count) => sum + count, 0)) },
];

/** A peer's text must not move the cursor, or turn the line around. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "?");
}

export function formatStatus(overview: Overview, tunnels: readonly TunnelView[]): string {
  const { name, version, uptimeSeconds, hostProblem, storeProblem, reloadProblem } = overview;
  const up = tunnels.filter(({ state }) => state === "up").length;
  const count = tunnels.length === 0 ? "no tunnels" : `${up} of ${tunnels.length} up`;
  const notes = [
    ...(overview.logsKeys ? ["KEYS ARE LOGGED: whoever reads keyLogFile can hear the encrypted calls"] : []),
    ...(hostProblem ? [`The host keeps calls from crossing: ${hostProblem}`] : []),
    ...tunnels.filter(({ state }) => state !== "up").map((each) => `${each.name} is ${each.state}: ${each.reason}`),
    ...tunnels.flatMap(wanNotes),
    ...repairNotes(overview),
    ...(reloadProblem ? `The last reload was refused: ${reloadProblem}`.split("\n") : []),
    ...(storeProblem ? `The store has a problem: ${storeProblem}`.split("\n") : []),
  ];
  const heading = `${name}: tcrtp ${version}, running for ${duration(uptimeSeconds)}, ${count}`;
  return sections(printable(heading), tunnels.length > 0 ? tunnelTable(tunnels) : "", notes.map(printable).join("\n"));
}

/** A released concentrator tells of no repairs. */
function repairNotes({ repairs }: Partial<Overview>): string[] {
  const made = Object.entries(repairs ?? {}).filter(([, count]) => count > 0);
  return made.length > 0
    ? [`Repairs to the host: ${made.map(([object, count]) => `${object} ${count}`).join(", ")}`]
    : [];
}

function tunnelTable(tunnels: readonly TunnelView[]): string {
  const rows = tunnels.map((tunnel) => COLUMNS.map((column) => printable(column.cell(tunnel))));
  const textColumns = COLUMNS.flatMap(({ isText }, index) => (isText ? [index] : []));
  return table([COLUMNS.map(({ title }) => title), ...rows], textColumns);
}

function peerOf({ remote, config }: TunnelView): string {
  return remote?.address ?? (config.kind === "tcrtp" ? config.peer : undefined) ?? UNKNOWN;
}

function measured(value: number | null | undefined, format: (value: number) => string): string {
  return typeof value === "number" ? format(value) : UNKNOWN;
}

function duration(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days}d ${hours}h`;
  if (hours) return `${hours}h ${minutes}m`;
  return `${minutes ? `${minutes}m ` : ""}${Math.floor(seconds % 60)}s`;
}
