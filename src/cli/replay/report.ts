import { COST_CAUSES } from "../../core/trunk/status.js";
import {
  addTotals,
  type FlowTotals,
  headerBytesOf,
  noTotals,
  type ReplayedFlow,
} from "../../offline/replay/flow-log.js";
import type { ReplayResult } from "../../offline/replay/replay.js";
import { MAX_GAP_MS } from "../../offline/replay/timeline.js";
import { captureNotices, wrappingLines } from "../common/capture-report.js";
import { dropRows } from "../common/drop-table.js";
import { counted, decimal, percent, sections, table, whole } from "../common/text.js";

const SHOWN_FLOWS = 20;
/** Below this many packets a frame, the frames' own headers eat most of the savings. */
const FEW_PACKETS_A_FRAME = 3;
const NOTABLE_HANDSHAKE = 0.01;

export function replayNotices({ capture, cloning }: ReplayResult, calls: number | undefined): string[] {
  const notices = captureNotices(capture, "calls");
  if (capture.repairedChecksums > 0) {
    notices.push(
      `repaired the checksums of ${counted(capture.repairedChecksums, "packet")}, which checksum offload on the ` +
        "capturing host usually leaves wrong. --verbatim keeps them",
    );
  }
  if (capture.shortenedGaps > 0) {
    notices.push(`shortened ${counted(capture.shortenedGaps, "idle gap")} to ${MAX_GAP_MS / 60_000} minutes`);
  }
  if (capture.stepsBack > 0) {
    notices.push(`time goes back at ${counted(capture.stepsBack, "packet")}. They were sent in the file's order`);
  }
  if (cloning?.callsInCapture === 0) notices.push("--calls found no RTP to clone");
  else if (cloning && cloning.callsInCapture > calls!) {
    notices.push(`--calls made no clones: the capture already has ${counted(cloning.callsInCapture, "call")} at once`);
  }
  return notices;
}

export function formatReplay(result: ReplayResult): string {
  const shown = result.flows.slice(0, SHOWN_FLOWS);
  const drops = dropRows(result.drops);
  return sections(
    flowTable(result, shown),
    causes(shown),
    byteTable(result),
    fates(result),
    drops.length > 0 ? `Dropped at the far end:\n${table(drops, [1, 2])}` : "",
    verdict(result),
    wrappingLines(result.capture, "calls"),
  );
}

function flowTable({ flowCount, flowTotals, cloning }: ReplayResult, shown: readonly ReplayedFlow[]): string {
  if (flowCount === 0) return "";
  const row = (name: string, kind: string, totals: FlowTotals, why = ""): string[] => [
    name,
    kind,
    whole(totals.packets),
    decimal((totals.plainBytes - totals.payloadBytes) / totals.packets),
    decimal(headerBytesOf(totals) / totals.packets),
    totals.payloadSavedBytes > 0 ? percent(totals.payloadSavedBytes / totals.payloadBytes) : "",
    percent(1 - totals.trunkBytes / totals.plainBytes),
    why,
  ];
  const rows = shown.map((flow) => row(endpoints(flow), content(flow), flow, flow.costCause ?? ""));
  if (flowCount > shown.length) {
    const rest = subtract(flowTotals, shown.reduce(addTotals, noTotals()));
    rows.push(row(`${counted(flowCount - shown.length, "smaller flow")} (see --json)`, "", rest));
  }
  if (cloning && cloning.packets > 0) rows.push(row(counted(cloning.clones, "clone"), "", cloning));
  return table(
    [["Flow", "Content", "Packets", "Header bytes", "On trunk", "Payload saved", "Saved", "Why not more"], ...rows],
    [0, 1, 7],
  );
}

function subtract(all: FlowTotals, some: FlowTotals): FlowTotals {
  return {
    packets: all.packets - some.packets,
    plainBytes: all.plainBytes - some.plainBytes,
    payloadBytes: all.payloadBytes - some.payloadBytes,
    payloadSavedBytes: all.payloadSavedBytes - some.payloadSavedBytes,
    trunkBytes: all.trunkBytes - some.trunkBytes,
  };
}

function endpoints({ source, sourcePort, destination, destinationPort }: ReplayedFlow): string {
  const endpoint = (host: string, port: number): string =>
    host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
  return `${endpoint(source, sourcePort)} > ${endpoint(destination, destinationPort)}`;
}

function content({ kind, codec, payloadType, packetTimeMs }: ReplayedFlow): string {
  if (kind === "udp") return "UDP";
  return `${codec ?? `RTP type ${payloadType}`}${packetTimeMs ? ` ${whole(packetTimeMs)} ms` : ""}`;
}

function causes(flows: readonly ReplayedFlow[]): string {
  const met = new Set(flows.flatMap((flow) => flow.costCause ?? []));
  return table(
    [...met].map((cause) => [cause, COST_CAUSES[cause]]),
    [0, 1],
  );
}

function byteTable(result: ReplayResult): string {
  const { plainBytes, trunkBytes, dataBytes, controlBytes, handshakeBytes, flowTotals, cloning, seconds } = result;
  const udp = addTotals({ ...flowTotals }, cloning ?? noTotals());
  const otherBytes = plainBytes - udp.plainBytes;
  const frameBytes = dataBytes - udp.trunkBytes - otherBytes;
  const rows: [string, number | null, number][] = [
    ["Payload", udp.payloadBytes, udp.payloadBytes - udp.payloadSavedBytes],
    ["IP, UDP and RTP headers", udp.plainBytes - udp.payloadBytes, headerBytesOf(udp)],
    ["Packets that are not UDP", otherBytes, otherBytes],
    [`Headers of ${counted(result.dataFrames, "frame")}`, null, frameBytes],
  ];
  // A flow may count packets that the tunnel did not take, so the parts would not add up.
  const parts = unsent(result) > 0 ? [["Frames with packets", plainBytes, dataBytes] as const] : rows;
  const kbps = (bytes: number): string => decimal(bytes / seconds / 125);
  return table([
    ["Bytes", "Plain", "Trunk"],
    ...parts
      .filter(([, , trunk]) => trunk > 0)
      .map(([name, plain, trunk]) => [name, plain ? whole(plain) : "", whole(trunk)]),
    ...(result.repairBytes > 0 ? [[counted(result.repairFrames, "repair frame"), "", whole(result.repairBytes)]] : []),
    ["Keepalives and feedback", "", whole(controlBytes - result.repairBytes)],
    ["Handshake", "", whole(handshakeBytes)],
    ["Total", whole(plainBytes), whole(trunkBytes)],
    ...(seconds >= 1 ? [[`kbit/s over ${decimal(seconds)} s`, kbps(plainBytes), kbps(trunkBytes)]] : []),
  ]);
}

function unsent({ tunnelDown, overCapacity, tooBig, malformed, lostInSender }: ReplayResult): number {
  return tunnelDown + overCapacity + tooBig + malformed + lostInSender;
}

function fates(result: ReplayResult): string {
  const { packets, delivered, wrong, downCount } = result;
  const others: [number, string][] = [
    [result.lostOnLink, "lost on the link"],
    [result.lostInDecompressor, "lost in the decompressor"],
    [result.tunnelDown + result.lostInSender, `not sent, since the tunnel went down ${counted(downCount, "time")}`],
    [result.overCapacity, "turned away by maxKbps"],
    [result.tooBig, "too large for an outer IP packet"],
    [result.malformed, "malformed"],
    [result.duplicates, "delivered twice"],
  ];
  return [
    `${whole(delivered)} of ${counted(packets, "packet")} delivered, ${wrong === 0 ? "none" : whole(wrong)} wrong.`,
    ...others
      .filter(([count]) => count > 0)
      .map(([count, fate]) => `${whole(count)} (${percent(count / packets, 2)}) ${fate}.`),
    ...repairLines(result),
  ].join("\n");
}

function repairLines(result: ReplayResult): string[] {
  const { repairedFrames, repairedPackets, lossBeforeRepair, lossAfterRepair } = result;
  if (repairedFrames === 0 || lossBeforeRepair === null || lossAfterRepair === null) return [];
  return [
    `Repair rebuilt ${counted(repairedFrames, "frame")} and saved ${counted(repairedPackets, "packet")}: ` +
      `the link lost ${percent(lossBeforeRepair, 2)}, and the calls ${percent(lossAfterRepair, 2)}.`,
  ];
}

function verdict(result: ReplayResult): string {
  const { savings, scheme, timerMs, packets, dataFrames, flows, cloning, handshakeBytes, plainBytes } = result;
  const outcome = (saved: number): string => (saved >= 0 ? `saves ${percent(saved)}` : `costs ${percent(-saved)} more`);
  const perFrame = (packets - unsent(result)) / Math.max(1, dataFrames);
  const lines = [
    `The trunk ${outcome(savings)} (scheme ${scheme}, timer ${timerMs} ms, ${decimal(perFrame)} packets a frame).`,
  ];
  if (result.payloadSavedBytes > 0) {
    const [voice, headers] = [result.payloadSavedBytes, result.headerSavedBytes].map((bytes) =>
      outcome(bytes / plainBytes),
    );
    lines.push(`Of that, coding G.711 without loss ${voice}, and the rest ${headers}.`);
  }
  if (handshakeBytes > NOTABLE_HANDSHAKE * plainBytes && plainBytes > 0) {
    lines.push(`Without the handshake, which is paid once, it ${outcome(savings + handshakeBytes / plainBytes)}.`);
  }
  if (unsent(result) > 0) lines.push("Packets that were not sent are left out of the bytes.");
  if (perFrame < FEW_PACKETS_A_FRAME && !cloning && flows.some((flow) => flow.kind === "rtp")) {
    lines.push("A trunk saves when many calls share its frames. Add --calls 30 to see 30 calls like these.");
  }
  return lines.join("\n");
}
