import type { TunnelConfig } from "../config/schema.js";
import { networkOf, parsePrefix, type Prefix } from "../packet/prefix.js";
import type { FlowPage, FlowQuery } from "../trunk/status.js";
import type { TunnelSnapshot } from "./types.js";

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
