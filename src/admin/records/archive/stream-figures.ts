import { CALL_IDLE_MS } from "../../../core/trunk/counters/flow-book.js";
import type { CallDirection } from "../../api/record-schemas.js";
import type { Sighting } from "../batch.js";

/** The same flow's beginning is reckoned a little differently at each look. */
const RECKONING_MS = 250;

/** What is known of one flow. A direction of a call has several if it paused for long, or changed its SSRC. */
export interface StreamFigures extends CallDirection {
  flowId: number;
  /** Its first and last packet, on the steady clock. */
  firstAt: number;
  lastAt: number;
  /** Whether it was running at the latest look. */
  running: boolean;
  /** The mean of the looks so far. */
  meanMos: number | null;
}

export function figuresOf({ flow, steadyAt }: Sighting): StreamFigures {
  const { packets, plainBytes, savedBytes, payloadSavedBytes, mos } = flow;
  return {
    ssrc: flow.ssrc!,
    payloadType: flow.payloadType,
    codec: flow.codec,
    packetTimeMs: flow.packetTimeMs,
    packets,
    plainBytes,
    savedBytes,
    payloadSavedBytes,
    loss: flow.loss,
    jitterMs: flow.jitterMs,
    mos,
    flowId: flow.id,
    firstAt: steadyAt - 1000 * flow.ageSeconds,
    lastAt: steadyAt - 1000 * flow.idleSeconds,
    running: 1000 * flow.idleSeconds < CALL_IDLE_MS,
    meanMos: mos,
  };
}

/** IDs begin again with each trunk, but a flow of the next trunk cannot begin before this one's last packet. */
export function isSameFlow(known: StreamFigures, seen: StreamFigures): boolean {
  const overlaps = seen.firstAt < known.lastAt && known.firstAt < seen.lastAt;
  return known.flowId === seen.flowId && (overlaps || Math.abs(seen.firstAt - known.firstAt) < RECKONING_MS);
}

/** Jitter, and the path's part in the MOS, are of the moment. So each look counts for the packets since the last. */
export function updated(known: StreamFigures, seen: StreamFigures): StreamFigures {
  const gain = seen.packets - known.packets;
  if (gain <= 0) return { ...known, running: known.running && seen.running };
  const jitterMs = mean([known.jitterMs, known.packets], [seen.jitterMs, gain]);
  const meanMos = mean([known.meanMos, known.packets], [seen.mos, gain]);
  // The latest score knows all of the call's own loss, and the mean knows a bad spell on the path.
  return { ...seen, jitterMs, meanMos, mos: seen.mos === null ? meanMos : Math.min(seen.mos, meanMos!) };
}

/** One direction's streams, oldest first, as one. */
export function joined(streams: readonly StreamFigures[]): CallDirection | null {
  if (streams.length === 0) return null;
  const { payloadType, codec, packetTimeMs } = streams.reduce((most, each) =>
    each.packets > most.packets ? each : most,
  );
  const sum = (key: "packets" | "plainBytes" | "savedBytes" | "payloadSavedBytes"): number | null =>
    streams.some((each) => each[key] !== null) ? streams.reduce((total, each) => total + (each[key] ?? 0), 0) : null;
  const expected = ({ packets, loss }: StreamFigures): number => packets / (1 - (loss ?? 0));
  const overall = (key: "loss" | "jitterMs" | "mos", digits: number): number | null => {
    const value = mean(...streams.map((each): Weighted => [each[key], expected(each)]));
    return value === null ? null : Number(value.toFixed(digits));
  };
  return {
    ssrc: streams.at(-1)!.ssrc,
    payloadType,
    codec,
    packetTimeMs,
    packets: sum("packets")!,
    plainBytes: sum("plainBytes")!,
    savedBytes: sum("savedBytes"),
    payloadSavedBytes: sum("payloadSavedBytes"),
    loss: overall("loss", 7),
    jitterMs: overall("jitterMs", 3),
    mos: overall("mos", 2),
  };
}

type Weighted = [value: number | null, weight: number];

function mean(...parts: Weighted[]): number | null {
  const measured = parts.filter(([value]) => value !== null);
  if (measured.length === 0) return null;
  return (
    measured.reduce((sum, [value, weight]) => sum + value! * weight, 0) /
    measured.reduce((sum, [, weight]) => sum + weight, 0)
  );
}
