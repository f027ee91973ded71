import type { Concentrator, TunnelSnapshot } from "../../src/concentrator/control.js";
import { Journal } from "../../src/concentrator/loop/journal.js";
import type { TunnelConfig } from "../../src/config/schema/config-schema.js";
import { newDropCounters } from "../../src/core/packet/drops.js";
import { NO_REPAIR } from "../../src/core/repair/repair-status.js";
import type { FlowSelection, SelectedFlows } from "../../src/core/trunk/counters/flow-listing.js";
import { NO_PACING } from "../../src/core/trunk/pacing/pacing-status.js";
import { DELAY_BOUNDS_MS, FILL_BOUNDS, type FlowStatus } from "../../src/core/trunk/status.js";
import { HostError } from "../../src/host/host-error.js";

export function snapshotOf(name: string): TunnelSnapshot {
  const idle = {
    ...{ plainPackets: 0, plainBytes: 0, trunkPackets: 0, trunkBytes: 0, dataFrames: 0, calls: 0, flows: 0 },
    ...{ codedPackets: 0, payloadSavedBytes: 0, sparedPackets: 0 },
  };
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
    keyChanges: 0,
    repair: structuredClone(NO_REPAIR),
    pacing: { ...NO_PACING },
    paths: [],
    bypassedPackets: 0,
    hostFault: null,
    drops: newDropCounters(),
  };
}

let runs = 0;

/** Carries nothing. It notes what it is told, and reports the figures that a test gives it. */
export class FakeConcentrator implements Concentrator {
  readonly configs = new Map<string, TunnelConfig>();
  readonly snapshots = new Map<string, TunnelSnapshot>();
  readonly drops = newDropCounters();
  readonly repairs = { device: 0, rule: 0, route: 0 };
  readonly runId = ++runs;
  readonly journal = new Journal();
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
  eventsAfter = (serial: number) => this.journal.after(serial);
  tunnelNames = () => [...this.configs.keys()];
  tunnel = (name: string) => this.snapshots.get(name);

  flows(_: string, { offset, limit, afterId = -1, ids, scoresOnly }: FlowSelection): SelectedFlows {
    const { flowList } = this;
    const chosen = ids?.map((wanted) => flowList.find(({ id }) => id === wanted)!);
    const flows = chosen ?? flowList.filter(({ id }) => id > afterId).slice(offset, offset + limit);
    if (!scoresOnly) return { flows, total: flowList.length };
    return {
      flows: [],
      total: flows.length,
      scores: Float64Array.from(flows.flatMap(({ id, mos }) => [id, mos ?? 6])),
    };
  }

  async removeLeftovers() {}
  async close() {}
}

/** A tunnel that repairs and paces, on the second of two paths. */
export function onBadWan(): Pick<TunnelSnapshot, "repair" | "pacing" | "paths"> {
  const path = { port: null, localAddress: null, device: null, learned: false, mtu: null, receivedBytes: 50 };
  return {
    repair: { ...NO_REPAIR, state: "limited", sent: { lossBefore: 0.05, lossAfter: 0.002 }, repairBytes: 700 },
    pacing: { ...NO_PACING, rateKbps: 1000, callsExceedRate: true },
    paths: [
      {
        ...{ ...path, peer: "192.0.2.1", address: "192.0.2.1", state: "down", reason: "nothing reaches the peer" },
        ...{ inUse: false, rttMs: null, sentLoss: null, receivedLoss: null, sentBytes: 100, moves: 0 },
      },
      {
        ...{ ...path, peer: "b.example", address: "198.51.100.1", device: "eth1", state: "up", reason: "answering" },
        ...{ inUse: true, rttMs: 40, sentLoss: 0.05, receivedLoss: 0, sentBytes: 900, moves: 1 },
      },
    ],
  };
}
