import type { TunnelConfig } from "../config/schema/config-schema.js";
import type { DropCounters } from "../core/packet/drops.js";
import type { FlowPage, FlowQuery } from "../core/trunk/status.js";
import type { JournalPage, RepairedObject } from "./loop/journal.js";
import type { TunnelSnapshot } from "./tunnels/tunnel.js";

export type { TunnelSnapshot };

export interface HostSnapshot {
  /** Drops that belong to no tunnel. */
  drops: DropCounters;
  tunnelCount: number;
  /** Times that something of ours on the host was put right. */
  repairs: Record<RepairedObject, number>;
}

/** What the management side may ask of the packet loop. Arguments and results are plain data. */
export interface ConcentratorControl {
  /** Adds a tunnel, or changes the one of that name. Secret files have been read. On failure nothing has changed. */
  apply(tunnel: TunnelConfig): Promise<void>;
  remove(name: string): Promise<void>;
  restart(name: string): Promise<void>;
  /** Moves a tunnel's traffic to the plain route, or back. */
  setDrained(name: string, drained: boolean): Promise<void>;
  host(): HostSnapshot;
  tunnelNames(): string[];
  tunnel(name: string): TunnelSnapshot | undefined;
  flows(name: string, query: FlowQuery): FlowPage | undefined;
  /** The repairs and changes of state that followed the one with this serial number. Begin with zero. */
  eventsAfter(serial: number): JournalPage;
  /** Closes every tunnel properly, and leaves the host as it was, but for the guards of `onDown: drop`. */
  close(): Promise<void>;
}

export interface Concentrator extends ConcentratorControl {
  /**
   * Deletes the rules and routes that an earlier run left. Call it once the tunnels have been applied, so that
   * `onDown: drop` has no gap. Those that are `unstarted` stay guarded until they are applied or removed.
   */
  removeLeftovers(unstarted?: readonly TunnelConfig[]): Promise<void>;
}
