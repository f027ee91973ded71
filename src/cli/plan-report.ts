import { CODECS } from "../plan/codecs.js";
import { LINKS } from "../plan/links.js";
import type { Plan, Scenario } from "../plan/types.js";

const decimal = (value: number): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const percent = (share: number): string => `${decimal(100 * share)}%`;
const callCount = (calls: number): string => `${calls.toLocaleString("en-US")} call${calls === 1 ? "" : "s"}`;

/** The first column is aligned left, and the figures right. */
function table(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(width(0)) : cell.padStart(width(column));
  return rows.map((row) => row.map(pad).join("   ").trimEnd()).join("\n");
}

function describeScenario(scenario: Scenario): string {
  const { calls, codec, payloadBytes, periodMs, talkSpurtMs, ipId, ipv6, scheme, settings } = scenario;
  const traffic = [
    `${callCount(calls)}${codec ? ` of ${CODECS[codec].label}` : ""}: ${payloadBytes} bytes every ${periodMs} ms`,
    ipv6 ? "IPv6" : `${ipId} IP IDs`,
    talkSpurtMs === null ? "no silences" : `talk spurts of ${talkSpurtMs} ms`,
  ];
  const trunk =
    scenario.model === "rfc4170" ? "RFC 4170's model" : `Scheme ${scheme}, timer ${settings.mux.timerMs} ms`;
  return `${traffic.join(", ")}.\n${trunk}. Link: ${LINKS[scenario.link].label}. One direction.`;
}

function comparison({ calls, plainKbps, crtpKbps, kbps, fit }: Plan): string {
  const row = (name: string, total: number, fitting: number | undefined): string[] => [
    name,
    decimal(total / calls),
    decimal(total),
    total === plainKbps ? "" : percent(1 - total / plainKbps),
    fitting?.toLocaleString("en-US") ?? "",
  ];
  return table([
    ["", "kbit/s a call", "kbit/s", "saved", fit ? `calls in ${fit.linkKbps} kbit/s` : ""],
    row("Plain RTP", plainKbps, fit?.plain),
    row("CRTP on each link", crtpKbps, fit?.crtp),
    row("Trunk", kbps, fit?.trunk),
  ]);
}

function remarks({ scenario, packetsPerFrame, overheadBytes, meanKbps, breakEven }: Plan): string {
  const versus = (rival: string, calls: number | null): string =>
    calls === null ? `never beats ${rival}` : `matches ${rival} from ${callCount(calls)}`;
  const lines = [
    `A frame holds ${decimal(packetsPerFrame)} packets, and each costs ${decimal(overheadBytes)} bytes beyond its payload.`,
    `The trunk ${versus("plain RTP", breakEven.plain)}, and ${versus("CRTP on each link", breakEven.crtp)}.`,
  ];
  if (scenario.activity < 1)
    lines.push(`The rates are for calls that talk. With their silences, the trunk averages ${decimal(meanKbps)} kbit/s.`);
  return lines.join("\n");
}

function timers({ byTimer, scenario }: Plan): string {
  return table([
    ["Timer", "packets a frame", "kbit/s", "saved"],
    ...byTimer.map(({ timerMs, packetsPerFrame, kbps, savings }) => [
      `${timerMs} ms${timerMs === scenario.settings.mux.timerMs ? " (set)" : ""}`,
      decimal(packetsPerFrame),
      decimal(kbps),
      percent(savings),
    ]),
  ]);
}

export function formatPlan(plan: Plan): string {
  const sections = [describeScenario(plan.scenario), comparison(plan), remarks(plan)];
  if (plan.byTimer.length > 0) sections.push(timers(plan));
  return `${sections.join("\n\n")}\n`;
}
