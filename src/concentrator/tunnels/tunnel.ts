import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { networkOf, parsePrefix, type Prefix } from "../../core/packet/prefix.js";
import type { FlowPage, FlowQuery, TrunkStatus } from "../../core/trunk/status.js";

export interface TunnelSnapshot extends TrunkStatus {
  name: string;
  drained: boolean;
  /** Packets that we took in and then sent by the plain route. */
  bypassedPackets: number;
}

/** A tunnel of either kind. Its asynchronous methods are called one at a time. */
export interface Tunnel {
  readonly config: TunnelConfig;
  /** Takes settings of its own kind. On failure nothing has changed. */
  update(config: TunnelConfig): Promise<void>;
  restart(): void;
  setDrained(drained: boolean): Promise<void>;
  snapshot(now: number): TunnelSnapshot;
  flows(query: FlowQuery, now: number): FlowPage;
  close(): Promise<void>;
}

export function prefixesOf({ routes = [] }: TunnelConfig): Prefix[] {
  return routes.map((route) => networkOf(parsePrefix(route)!));
}
