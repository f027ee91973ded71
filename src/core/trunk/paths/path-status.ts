import type { ListedPath, PathAddress } from "./path-address.js";

/** "unused" is a listed path that this peer cannot take part in. */
export const PATH_STATES = ["up", "degraded", "down", "unused"] as const;
export type PathState = (typeof PATH_STATES)[number];

/** Tells a tunnel's paths apart. */
export interface PathName {
  /** As the settings give it. A path that was learned from the peer has its address here. */
  peer: string;
  /** Where its frames go now, which a NAT may change. Null until `peer` has been resolved. */
  address: string | null;
  port: number | null;
  localAddress: string | null;
  device: string | null;
}

/** Null means "not measured". */
export interface PathStatus extends PathName {
  /** Whether only the peer lists it. */
  learned: boolean;
  state: PathState;
  /** Why it is in that state, as a phrase for people. */
  reason: string;
  /** Whether calls take it. With `duplicate`, several are in use. */
  inUse: boolean;
  rttMs: number | null;
  /** The share of frames that it has lately lost, in each direction. */
  sentLoss: number | null;
  receivedLoss: number | null;
  mtu: number | null;
  /** IP bytes, with probes and second copies. */
  sentBytes: number | null;
  receivedBytes: number | null;
  /** How often calls have moved onto it. */
  moves: number;
}

/** A path's counters. Those of a listed path outlive a connection. */
export class PathTally {
  sentBytes = 0;
  receivedBytes = 0;
  moves = 0;
}

export function nameOf(listed: ListedPath | null, to: ListedPath | PathAddress): PathName {
  return {
    peer: listed?.peer ?? to.host ?? "",
    address: to.host,
    port: to.port || null,
    localAddress: to.localAddress ?? listed?.localAddress ?? null,
    device: listed?.device ?? null,
  };
}

/** As in "192.0.2.2 port 1701 from 192.0.2.1 by eth1". */
export function pathLabel({ peer, port, localAddress, device }: PathName): string {
  const parts = [peer, port && `port ${port}`, localAddress && `from ${localAddress}`, device && `by ${device}`];
  return parts.filter(Boolean).join(" ");
}
