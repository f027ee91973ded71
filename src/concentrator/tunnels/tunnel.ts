import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { networkOf, parsePrefix, type Prefix } from "../../core/packet/prefix.js";
import type { FlowPage, FlowQuery, TrunkStatus } from "../../core/trunk/status.js";
import type { FaultCause } from "../routes/host-fault.js";

export interface TunnelSnapshot extends TrunkStatus {
  name: string;
  drained: boolean;
  /** Packets that we took in and then sent by the plain route. */
  bypassedPackets: number;
  /** What is wrong with the host, if that keeps calls from crossing. */
  hostFault: FaultCause | null;
}

/** A tunnel of either kind. Its asynchronous methods are called one at a time. */
export interface Tunnel {
  readonly config: TunnelConfig;
  readonly drained: boolean;
  /** Takes settings of its own kind. On failure nothing has changed. */
  update(config: TunnelConfig): Promise<void>;
  restart(): void;
  setDrained(drained: boolean): Promise<void>;
  snapshot(now: number): TunnelSnapshot;
  flows(query: FlowQuery, now: number): FlowPage;
  close(): Promise<void>;
}

/** Enough flows to tell whether a rule has taken calls from a tunnel. */
export const SAMPLE_OF_CALLS: FlowQuery = { offset: 0, limit: 32, order: "id" };

export function prefixesOf({ routes = [] }: TunnelConfig): Prefix[] {
  return routes.map((route) => networkOf(parsePrefix(route)!));
}
