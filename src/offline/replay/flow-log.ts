import type { CostCause, FlowStatus } from "../../core/trunk/status.js";

type Identity = "kind" | "source" | "sourcePort" | "destination" | "destinationPort" | "ssrc";

export interface FlowTotals {
  packets: number;
  plainBytes: number;
  payloadBytes: number;
  /** What coding took off them. */
  payloadSavedBytes: number;
  /** Its payload and compressed headers. The frames' own headers are shared, and not counted here. */
  trunkBytes: number;
}

export interface ReplayedFlow
  extends FlowTotals, Pick<FlowStatus, Identity | "payloadType" | "codec" | "packetTimeMs"> {
  headerBytesPerPacket: number;
  savings: number;
  /** Why its headers cost more than a steady call's, if they do. */
  costCause: CostCause | null;
}

const MAX_LISTED_FLOWS = 10_000;

export function noTotals(): FlowTotals {
  return { packets: 0, plainBytes: 0, payloadBytes: 0, payloadSavedBytes: 0, trunkBytes: 0 };
}

export function headerBytesOf({ trunkBytes, payloadBytes, payloadSavedBytes }: FlowTotals): number {
  return trunkBytes - payloadBytes + payloadSavedBytes;
}

export function addTotals(sum: FlowTotals, more: FlowTotals): FlowTotals {
  sum.packets += more.packets;
  sum.plainBytes += more.plainBytes;
  sum.payloadBytes += more.payloadBytes;
  sum.payloadSavedBytes += more.payloadSavedBytes;
  sum.trunkBytes += more.trunkBytes;
  return sum;
}

/** The figures of the largest flows, and the sums of them all. A flow that expired and came back is one flow. */
export class FlowLog {
  readonly totals = noTotals();
  count = 0;
  private flows = new Map<string, { totals: FlowTotals; longest: FlowStatus }>();

  add(part: FlowStatus): void {
    const { kind, source, sourcePort, destination, destinationPort, ssrc, packets, plainBytes, payloadBytes } = part;
    const payloadSavedBytes = part.payloadSavedBytes ?? 0;
    const trunkBytes = payloadBytes - payloadSavedBytes + Math.round((part.headerBytesPerPacket ?? 0) * packets);
    const totals = { packets, plainBytes, payloadBytes, payloadSavedBytes, trunkBytes };
    addTotals(this.totals, totals);
    const key = [kind, source, sourcePort, destination, destinationPort, ssrc].join(" ");
    const known = this.flows.get(key);
    if (known) {
      addTotals(known.totals, totals);
      if (packets > known.longest.packets) known.longest = part;
      return;
    }
    this.count++;
    this.flows.set(key, { totals, longest: part });
    if (this.flows.size >= 2 * MAX_LISTED_FLOWS) this.keepLargest();
  }

  /** Largest first. */
  list(): ReplayedFlow[] {
    this.keepLargest();
    return [...this.flows.values()].map(({ totals, longest }) => {
      const { kind, source, sourcePort, destination, destinationPort, ssrc, payloadType, codec } = longest;
      return {
        ...{ kind, source, sourcePort, destination, destinationPort, ssrc, payloadType, codec },
        packetTimeMs: longest.packetTimeMs,
        ...totals,
        headerBytesPerPacket: headerBytesOf(totals) / totals.packets,
        savings: 1 - totals.trunkBytes / totals.plainBytes,
        costCause: longest.costCause,
      };
    });
  }

  private keepLargest(): void {
    const bySize = [...this.flows].sort(([, a], [, b]) => b.totals.plainBytes - a.totals.plainBytes);
    this.flows = new Map(bySize.slice(0, MAX_LISTED_FLOWS));
  }
}
