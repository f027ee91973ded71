import type { Concentrator, HostSnapshot, TunnelSnapshot } from "../concentrator/types.js";
import type { FlowPage, FlowQuery } from "../trunk/status.js";

export interface LoopSnapshot extends HostSnapshot {
  /** The time that the packet loop has spent working, and not waiting. */
  busySeconds: number;
}

type Changes = Pick<Concentrator, "apply" | "remove" | "restart" | "setDrained" | "removeLeftovers">;

/** What the admin thread may ask of the thread that carries the calls. */
export interface PacketLoop extends Changes {
  host(): LoopSnapshot;
  tunnelNames(): string[];
  tunnels(names: string[]): (TunnelSnapshot | undefined)[];
  flows(name: string, query: FlowQuery): FlowPage | undefined;
}

export function packetLoopOf(concentrator: () => Concentrator): PacketLoop {
  return {
    apply: (tunnel) => concentrator().apply(tunnel),
    remove: (name) => concentrator().remove(name),
    restart: (name) => concentrator().restart(name),
    setDrained: (name, drained) => concentrator().setDrained(name, drained),
    removeLeftovers: () => concentrator().removeLeftovers(),
    host: () => ({ ...concentrator().host(), busySeconds: performance.eventLoopUtilization().active / 1000 }),
    tunnelNames: () => concentrator().tunnelNames(),
    tunnels: (names) => names.map((name) => concentrator().tunnel(name)),
    flows: (name, query) => concentrator().flows(name, query),
  };
}
