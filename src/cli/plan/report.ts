import { CODECS } from "../../offline/plan/codec-table.js";
import { LINKS } from "../../offline/plan/links.js";
import type { Plan, Scenario } from "../../offline/plan/types.js";
import { counted, decimal, percent, sections, table, whole } from "../common/text.js";

function describeScenario(scenario: Scenario): string {
  const { calls, codec, payloadBytes, periodMs, talkSpurtMs, ipId, ipv6, scheme, settings } = scenario;
  const traffic = [
    `${counted(calls, "call")}${codec ? ` of ${CODECS[codec].label}` : ""}: ${payloadBytes} bytes every ${periodMs} ms`,
    ipv6 ? "IPv6" : `${ipId} IP IDs`,
    talkSpurtMs === null ? "no silences" : `talk spurts of ${talkSpurtMs} ms`,
  ];
  const trunk =
    scenario.model === "rfc4170"
      ? "RFC 4170's model"
      : `Scheme ${scheme}, timer ${settings.mux.timerMs} ms${settings.encryption === "required" ? ", encrypted" : ""}`;
  return `${traffic.join(", ")}.\n${trunk}. Link: ${LINKS[scenario.link].label}. One direction.`;
}

function comparison({ calls, plainKbps, crtpKbps, kbps, fit }: Plan): string {
  const row = (name: string, total: number, fitting: number | undefined): string[] => [
    name,
    decimal(total / calls),
    decimal(total),
    total === plainKbps ? "" : percent(1 - total / plainKbps),
    fitting === undefined ? "" : whole(fitting),
  ];
  return table([
    ["", "kbit/s a call", "kbit/s", "saved", fit ? `calls in ${fit.linkKbps} kbit/s` : ""],
    row("Plain RTP", plainKbps, fit?.plain),
    row("CRTP on each link", crtpKbps, fit?.crtp),
    row("Trunk", kbps, fit?.trunk),
  ]);
}

function remarks(plan: Plan): string {
  const { scenario, packetsPerFrame, overheadBytes, meanKbps, breakEven, payloadSavings, headerSavings } = plan;
  const versus = (rival: string, calls: number | null): string =>
    calls === null ? `never beats ${rival}` : `beats ${rival} from ${counted(calls, "call")} up`;
  const lines = [
    `A frame holds ${decimal(packetsPerFrame)} packets, and each costs ${decimal(overheadBytes)} bytes beyond its payload.`,
    `The trunk ${versus("plain RTP", breakEven.plain)}, and ${versus("CRTP on each link", breakEven.crtp)}.`,
  ];
  if (scenario.codedShare < 1)
    lines.push(
      `Coding the voice to ${percent(scenario.codedShare)} of its size saves ${percent(payloadSavings)}, and the headers save ${percent(headerSavings)}.`,
    );
  if (plan.repairKbps > 0) lines.push(`Repair frames take ${decimal(plan.repairKbps)} kbit/s of the trunk's rate.`);
  else if (scenario.lossPercent > 0) lines.push("No repair is sent, so the calls lose what the WAN loses.");
  if (scenario.activity < 1)
    lines.push(
      `The rates are for calls that talk. With their silences, the trunk averages ${decimal(meanKbps)} kbit/s.`,
    );
  return lines.join("\n");
}

function timers({ byTimer, scenario }: Plan): string {
  if (byTimer.length === 0) return "";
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
  return sections(describeScenario(plan.scenario), comparison(plan), remarks(plan), timers(plan));
}
