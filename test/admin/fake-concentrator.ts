import type { Concentrator, TunnelSnapshot } from "../../src/concentrator/control.js";
import type { TunnelConfig } from "../../src/config/schema/config-schema.js";
import { newDropCounters } from "../../src/core/packet/drops.js";
import { DELAY_BOUNDS_MS, FILL_BOUNDS, type FlowQuery, type FlowStatus } from "../../src/core/trunk/status.js";
import { HostError } from "../../src/host/host-error.js";

export function snapshotOf(name: string): TunnelSnapshot {
  const idle = { plainPackets: 0, plainBytes: 0, trunkPackets: 0, trunkBytes: 0, dataFrames: 0, calls: 0, flows: 0 };
  return {
    name,
    state: "connecting",
    reason: "calling the peer",
    drained: false,
    uptimeSeconds: null,
    downCount: 0,
    remote: null,
    negotiated: null,
    rttMs: null,
    pathMtu: null,
    sent: { ...idle, wanLoss: null },
    received: { ...idle, wanLoss: null },
    framesLeft: { size: 0, timer: 0, order: 0 },
    delayMs: { counts: Array(DELAY_BOUNDS_MS.length + 1).fill(0), sum: 0 },
    frameFill: { counts: Array(FILL_BOUNDS.length + 1).fill(0), sum: 0 },
    callsRefused: 0,
    bypassedPackets: 0,
    hostFault: null,
    drops: newDropCounters(),
  };
}

/** Carries nothing. It notes what it is told, and reports the figures that a test gives it. */
export class FakeConcentrator implements Concentrator {
  readonly configs = new Map<string, TunnelConfig>();
  readonly snapshots = new Map<string, TunnelSnapshot>();
  readonly drops = newDropCounters();
  readonly repairs = { device: 0, rule: 0, route: 0 };
  flowList: FlowStatus[] = [];
  /** Every change, as in "apply a". */
  changes: string[] = [];
  /** Why the host cannot have a tunnel, if it cannot. */
  objection: (tunnel: TunnelConfig) => string | false = () => false;

  async apply(tunnel: TunnelConfig) {
    const objection = this.objection(tunnel);
    if (objection) throw new HostError(objection);
    this.changes.push(`apply ${tunnel.name}`);
    if (this.configs.get(tunnel.name)?.kind !== tunnel.kind) this.snapshots.set(tunnel.name, snapshotOf(tunnel.name));
    this.configs.set(tunnel.name, tunnel);
  }

  async remove(name: string) {
    this.changes.push(`remove ${name}`);
    this.configs.delete(name);
    this.snapshots.delete(name);
  }

  async restart(name: string) {
    this.changes.push(`restart ${name}`);
  }

  async setDrained(name: string, drained: boolean) {
    this.snapshots.get(name)!.drained = drained;
  }

  host = () => ({ drops: this.drops, tunnelCount: this.configs.size, repairs: this.repairs });
  eventsAfter = () => ({ events: [], missed: 0 });
  tunnelNames = () => [...this.configs.keys()];
  tunnel = (name: string) => this.snapshots.get(name);

  flows(_: string, { offset, limit }: FlowQuery) {
    return { flows: this.flowList.slice(offset, offset + limit), total: this.flowList.length };
  }

  async removeLeftovers() {}
  async close() {}
}
