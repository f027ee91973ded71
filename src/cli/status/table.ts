import type { Overview, TunnelView } from "../../admin/api-schemas.js";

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
  { title: "UPTIME", cell: ({ uptimeSeconds }) => (uptimeSeconds === null ? UNKNOWN : duration(uptimeSeconds)) },
  { title: "CALLS", cell: ({ sent, received }) => String(Math.max(sent.calls, received.calls)) },
  { title: "PLAIN kbit/s", cell: ({ sent }) => fixed(sent.now?.plainKbps) },
  { title: "TRUNK kbit/s", cell: ({ sent }) => fixed(sent.now?.trunkKbps) },
  { title: "SAVED", cell: ({ sent }) => percent(sent.savings) },
  { title: "RTT ms", cell: ({ rttMs }) => fixed(rttMs) },
  { title: "LOSS", cell: ({ sent, received }) => percent(worst(sent.wanLoss, received.wanLoss)) },
  { title: "DROPS", cell: ({ drops }) => String(Object.values(drops).reduce((sum, count) => sum + count, 0)) },
];

/** A peer's text must not move the cursor, or turn the line around. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "?");
}

export function formatStatus(overview: Overview, tunnels: readonly TunnelView[]): string {
  const { name, version, uptimeSeconds, storeProblem, reloadProblem } = overview;
  const up = tunnels.filter(({ state }) => state === "up").length;
  const count = tunnels.length === 0 ? "no tunnels" : `${up} of ${tunnels.length} up`;
  const notes = [
    ...tunnels.filter(({ state }) => state !== "up").map((each) => `${each.name} is ${each.state}: ${each.reason}`),
    ...(reloadProblem ? `The last reload was refused: ${reloadProblem}`.split("\n") : []),
    ...(storeProblem ? `The store has a problem: ${storeProblem}`.split("\n") : []),
  ];
  const heading = [`${name}: tcrtp ${version}, running for ${duration(uptimeSeconds)}, ${count}`];
  const paragraphs = [heading, tunnels.length > 0 ? table(tunnels) : [], notes].filter((lines) => lines.length > 0);
  return `${paragraphs.map((lines) => lines.map(printable).join("\n")).join("\n\n")}\n`;
}

function table(tunnels: readonly TunnelView[]): string[] {
  const columns = COLUMNS.map((column) => {
    const cells = [column.title, ...tunnels.map((tunnel) => column.cell(tunnel))];
    const width = Math.max(...cells.map(({ length }) => length));
    return cells.map((cell) => (column.isText ? cell.padEnd(width) : cell.padStart(width)));
  });
  return columns[0]!.map((_, row) => columns.map((cells) => cells[row]).join("  "));
}

function peerOf({ remote, config }: TunnelView): string {
  return remote?.address ?? (config.kind === "tcrtp" ? config.peer : undefined) ?? UNKNOWN;
}

function worst(a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : Math.max(a, b);
}

function fixed(value: number | null | undefined): string {
  return value?.toFixed(1) ?? UNKNOWN;
}

function percent(share: number | null): string {
  return share === null ? UNKNOWN : `${(100 * share).toFixed(1)}%`;
}

function duration(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days}d ${hours}h`;
  if (hours) return `${hours}h ${minutes}m`;
  return `${minutes ? `${minutes}m ` : ""}${Math.floor(seconds % 60)}s`;
}
