import { FlowTable } from "../../compression/flows/flow-table.js";
import type { Flow } from "../../compression/flows/flow.js";
import type { RandomBytes } from "../../packet/random.js";
import { MAX_FLOWS } from "../settings.js";
import type { DirectionStatus, FlowStatus } from "../status.js";
import { flowPage, type FlowSelection, isCarried, type SelectedFlows } from "./flow-listing.js";
import { type CallPath, flowStatus } from "./flow-report.js";

const FLOW_LIFE_MS = 30_000;
/** A question and its answer need no context for long. */
const BRIEF_FLOW_PACKETS = 2;
const BRIEF_FLOW_LIFE_MS = 10_000;
/** Longer than most silences. */
export const CALL_IDLE_MS = 5000;

/** A tunnel's flows in both directions. They outlive its connections, and so do their statistics. */
export class FlowBook {
  readonly sent: FlowTable;
  readonly received: FlowTable;
  private serial = 0;

  constructor(random: RandomBytes) {
    const seed = random(4).readInt32BE(0);
    this.sent = new FlowTable(MAX_FLOWS, seed, () => ++this.serial);
    this.received = new FlowTable(MAX_FLOWS, seed, () => ++this.serial);
  }

  get empty(): boolean {
    return this.sent.flows.length === 0 && this.received.flows.length === 0;
  }

  expire(now: number, path: CallPath, ended?: (flow: FlowStatus) => void): void {
    const isOver = (flow: Flow): boolean =>
      now - flow.lastAt >= (flow.packets > BRIEF_FLOW_PACKETS ? FLOW_LIFE_MS : BRIEF_FLOW_LIFE_MS);
    for (const direction of ["sent", "received"] as const) {
      for (const flow of this[direction].remove(isOver)) {
        if (ended && isCarried(flow)) ended(flowStatus(flow, direction, path, now));
      }
    }
  }

  count(direction: FlowStatus["direction"], now: number): Pick<DirectionStatus, "calls" | "flows"> {
    const counts = { calls: 0, flows: 0 };
    for (const flow of this[direction].flows) {
      if (!isCarried(flow)) continue;
      counts.flows++;
      if (flow.fixed.rtp && flow.packets > 1 && now - flow.lastAt < CALL_IDLE_MS) counts.calls++;
    }
    return counts;
  }

  page(query: FlowSelection, path: CallPath, now: number): SelectedFlows {
    const { direction } = query;
    const [sent, received] = [
      direction === "received" ? [] : this.sent.flows,
      direction === "sent" ? [] : this.received.flows,
    ];
    return flowPage({ sent, received }, query, path, now);
  }
}
