import type { TunnelView } from "../../admin/api/schemas.js";
import { type DropCounters, type DropReason, newDropCounters, nonZeroDrops } from "../../core/packet/drops.js";
import type { Calls } from "./calls.js";

/** What `--json` prints. The packets are those of the demo's calls, and the bytes are all that crossed, both ways. */
export interface DemoResult {
  seconds: number;
  calls: number;
  scheme: string | null;
  packets: number;
  delivered: number;
  lost: number;
  wrong: number;
  guestPackets: number;
  delayMs: { median: number | null; p99: number | null };
  plainBytes: number;
  trunkBytes: number;
  savings: number | null;
  payloadSavedBytes: number;
  drops: Partial<DropCounters>;
}

/** A packet that was sent in the last `graceMs` is not yet lost. */
export function resultOf(calls: Calls, ends: TunnelView[], seconds: number, graceMs: number): DemoResult {
  const { tally } = calls;
  const sum = (figure: (end: TunnelView) => number): number => ends.reduce((total, end) => total + figure(end), 0);
  const plainBytes = sum((end) => end.sent.plainBytes);
  const trunkBytes = sum((end) => end.sent.trunkBytes);
  const drops = newDropCounters();
  for (const reason of Object.keys(drops) as DropReason[]) drops[reason] = sum((end) => end.drops[reason]);
  return {
    seconds: Math.round(10 * seconds) / 10,
    calls: calls.count,
    scheme: ends[0]?.negotiated?.scheme ?? null,
    packets: tally.sent,
    delivered: tally.delivered,
    lost: calls.missing(graceMs),
    wrong: tally.wrong,
    guestPackets: calls.guestPackets,
    delayMs: { median: tally.delayMs(0.5), p99: tally.delayMs(0.99) },
    plainBytes,
    trunkBytes,
    savings: plainBytes > 0 ? 1 - trunkBytes / plainBytes : null,
    payloadSavedBytes: sum((end) => end.sent.payloadSavedBytes),
    drops: nonZeroDrops(drops),
  };
}

/** Why the run counts as a failure, if it does. */
export function faultOf({ packets, lost, wrong, drops }: DemoResult): string | undefined {
  if (lost === 0 && wrong === 0) return undefined;
  const counted = Object.entries(drops).map(([reason, count]) => `${count} as ${reason}`);
  const cause =
    counted.length > 0
      ? `The concentrators dropped ${counted.join(", ")}`
      : "The concentrators counted no drop. If this machine is overloaded, try fewer --calls";
  return `of ${packets} packets, ${lost} were lost and ${wrong} arrived wrong. ${cause}`;
}
