// Reads a connection's state as plain figures. With no connection, they are unknown.
import type { PeerAddress } from "../l2tp/types.js";
import type { FlowBook } from "./counters/flow-book.js";
import type { CallPath } from "./counters/flow-report.js";
import type { TrafficCounters } from "./counters/traffic-counters.js";
import type { Lanes } from "./lanes/lanes.js";
import { sentLoss } from "./lanes/repair-status.js";
import type { Overheads } from "./send/admission.js";
import type { TrunkSettings } from "./settings.js";
import type { DirectionStatus, Negotiated, TrunkStatus } from "./status.js";

type Direction = "sent" | "received";

/** What a call's packet is taken to need beyond its payload, and a frame beyond its headers and its tag. */
const USUAL_BYTES: Partial<Record<Negotiated["scheme"], { packet: number; frame: number }>> = {
  dense: { packet: 2, frame: 12 },
  none: { packet: 42, frame: 2 },
};
const STANDARD_BYTES = { packet: 6, frame: 1 };

export function connectionStatus(
  lanes: Lanes | null,
  pathInUse: PeerAddress | null,
): Pick<TrunkStatus, "remote" | "negotiated" | "rttMs" | "pathMtu"> {
  if (lanes === null) return { remote: null, negotiated: null, rttMs: null, pathMtu: null };
  const { identity, primary, all, path } = lanes;
  const address = pathInUse ?? lanes.address;
  const negotiated = all.filter(({ ready }) => ready).map((lane) => lane.negotiated);
  const repeats = negotiated.flatMap(({ repeat }) => repeat ?? []);
  return {
    remote: {
      address: address.host,
      port: address.port || null,
      hostName: identity.hostName,
      vendorName: identity.vendorName,
    },
    negotiated: primary && {
      ...primary.negotiated,
      repeat: repeats.length > 0 ? Math.max(...repeats) : null,
      sessions: all.length,
    },
    rttMs: lanes.liveness.measuredMs,
    pathMtu: path.settled ? path.mtu : null,
  };
}

export function directionStatus(
  direction: Direction,
  counters: TrafficCounters,
  book: FlowBook,
  lanes: Lanes | null,
  now: number,
): DirectionStatus {
  return { ...counters[direction], ...book.count(direction, now), wanLoss: wanLoss(direction, lanes) };
}

export function callPath(settings: TrunkSettings, lanes: Lanes | null): CallPath {
  return {
    delayMs: settings.mux.timerMs + (lanes?.liveness.measuredMs ?? 0) / 2,
    lossAhead: sentLoss(lanes?.all ?? []).lossAfter ?? 0,
  };
}

export function overheads(settings: TrunkSettings, lanes: Lanes | null): Overheads {
  const lane = lanes?.primary;
  const usual = (lane && USUAL_BYTES[lane.negotiated.scheme]) ?? STANDARD_BYTES;
  return {
    packetBytes: usual.packet,
    frameBytes: (lane?.sender.headerBytes ?? 0) + usual.frame,
    frameLimit: lane?.sender.frame.limit ?? settings.mtu,
    timerMs: lane?.negotiated.multiplexing === false ? 0 : settings.mux.timerMs,
  };
}

/** Each lane counts by the frames that it has lately carried. */
function wanLoss(direction: Direction, lanes: Lanes | null): number | null {
  let frames = 0;
  let lost = 0;
  for (const { reports } of lanes?.all ?? []) {
    const loss = direction === "sent" ? reports.monitor.outboundLoss : reports.monitor.inboundLoss;
    if (loss === null) continue;
    const weight = direction === "sent" ? reports.recentlySent : reports.recentlyReceived;
    frames += weight;
    lost += weight * loss;
  }
  return frames > 0 ? lost / frames : null;
}
