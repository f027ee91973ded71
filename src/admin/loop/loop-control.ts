import type { Concentrator, HostSnapshot, TunnelSnapshot } from "../../concentrator/control.js";
import { type JournalPage, type Moment, thisMoment } from "../../concentrator/loop/journal.js";
import type { FlowSelection, SelectedFlows } from "../../core/trunk/counters/flow-listing.js";

export interface LoopSnapshot extends HostSnapshot {
  /** The time that the packet loop has spent working, and not waiting. */
  busySeconds: number;
}

type Changes = Pick<Concentrator, "apply" | "remove" | "restart" | "setDrained" | "removeLeftovers">;

/** What the admin thread may ask of the thread that carries the calls. */
export interface LoopControl extends Changes {
  host(): LoopSnapshot;
  tunnelNames(): string[];
  tunnels(names: string[]): (TunnelSnapshot | undefined)[];
  /** A tunnel that is not there has none. */
  flows(name: string, query: FlowSelection): SelectedFlows & Moment;
  /** Tells this run of the process from any other. The journal's serial numbers belong to it. */
  runId(): number;
  eventsAfter(serial: number): JournalPage;
}

export function loopControlOf(concentrator: () => Concentrator): LoopControl {
  return {
    apply: (tunnel) => concentrator().apply(tunnel),
    remove: (name) => concentrator().remove(name),
    restart: (name) => concentrator().restart(name),
    setDrained: (name, drained) => concentrator().setDrained(name, drained),
    removeLeftovers: (unstarted) => concentrator().removeLeftovers(unstarted),
    host: () => ({ ...concentrator().host(), busySeconds: performance.eventLoopUtilization().active / 1000 }),
    tunnelNames: () => concentrator().tunnelNames(),
    tunnels: (names) => names.map((name) => concentrator().tunnel(name)),
    flows: (name, query) => ({ ...thisMoment(), ...(concentrator().flows(name, query) ?? { flows: [], total: 0 }) }),
    runId: () => performance.timeOrigin,
    eventsAfter: (serial) => concentrator().eventsAfter(serial),
  };
}
