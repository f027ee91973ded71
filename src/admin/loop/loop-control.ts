import type { Concentrator, HostSnapshot, TunnelSnapshot } from "../../concentrator/control.js";
import type { JournalPage } from "../../concentrator/loop/journal.js";
import type { FlowPage, FlowQuery } from "../../core/trunk/status.js";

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
  flows(name: string, query: FlowQuery): FlowPage | undefined;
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
    flows: (name, query) => concentrator().flows(name, query),
    eventsAfter: (serial) => concentrator().eventsAfter(serial),
  };
}
