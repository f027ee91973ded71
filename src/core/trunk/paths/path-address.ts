import { sameAddress } from "../../l2tp/peer-locator.js";
import type { PeerAddress } from "../../l2tp/types.js";
import { MAX_LISTED_PATHS } from "../settings.js";

/** Both ends' lists, where only their first paths are the same. */
export const MAX_PATHS = 2 * MAX_LISTED_PATHS - 1;

/** The peer's address, with this end's side of the path. */
export interface PathAddress extends PeerAddress {
  /**
   * The address that a frame leaves from, or that it came to. Null leaves the choice to the host's routes. Without
   * it, a frame leaves as it would from a tunnel with one path.
   */
  readonly localAddress?: string | null | undefined;
  readonly device?: string | undefined;
}

/** A path as this end's settings give it. */
export interface ListedPath extends Omit<PathAddress, "host"> {
  /** The peer's name or address, as it was written. */
  readonly peer: string;
  /** Null until the name has been resolved. */
  readonly host: string | null;
  /** Why this host cannot send on it, if it cannot. */
  readonly obstacle?: string | undefined;
}

/** What makes it the same path after the settings have changed, or its name has been resolved again. */
export function keyOf({ peer, port, localAddress, device }: ListedPath): string {
  return JSON.stringify([peer, port, localAddress, device]);
}

export function addressOf({ host, port, localAddress, device }: ListedPath): PathAddress | null {
  return host === null ? null : { host, port, localAddress, device };
}

/** The way back to where a frame came from: it leaves from the address that was called, unless the settings name one. */
export function replyAddress(from: PathAddress, listed: ListedPath | null): PathAddress {
  const localAddress = listed?.localAddress ?? from.localAddress ?? listed?.localAddress;
  return { host: from.host, port: from.port, localAddress, device: listed?.device };
}

export function sameEnds(a: PathAddress, b: PathAddress): boolean {
  return sameAddress(a, b) && a.localAddress === b.localAddress;
}

/** How well a listed path suits an address: zero for not at all. A NAT changes ports, so they only break ties. */
export function likeness(listed: ListedPath, address: PathAddress): number {
  const bothLocal = Boolean(listed.localAddress && address.localAddress);
  if (listed.host !== address.host || (bothLocal && listed.localAddress !== address.localAddress)) return 0;
  const sameDevice = address.device !== undefined && listed.device === address.device;
  return 1 + Number(listed.port === address.port) + 2 * Number(bothLocal) + 4 * Number(sameDevice);
}

/** The first of those that score highest, unless none scores above zero. */
export function likeliest<Item>(items: readonly Item[], score: (item: Item, index: number) => number): Item | null {
  const scores = items.map(score);
  const best = Math.max(...scores);
  return best > 0 ? items[scores.indexOf(best)]! : null;
}
