import type { PeerAddress } from "../../core/l2tp/types.js";
import type { ListedPath, PathAddress } from "../../core/trunk/paths/path-address.js";
import type { FaultyWan, Side } from "./faulty-wan.js";

/** One of the WANs between two simulated ends. */
export class WanLink {
  /** Each end's address as the other sees it. Changing one is what a NAT does. */
  readonly addresses: Record<Side, PeerAddress>;

  /** `own` has the addresses that the ends themselves hold. Both call their device for it `device`. */
  constructor(
    readonly wan: FaultyWan,
    readonly device: string,
    readonly own: Readonly<Record<Side, PeerAddress>>,
  ) {
    this.addresses = { ...own };
  }

  /** As that end's settings would list it. */
  pathFrom(side: Side): ListedPath {
    const { host, port } = this.own[opposite(side)];
    return { peer: host, host, port, localAddress: this.own[side].host };
  }
}

export function opposite(side: Side): Side {
  return side === "a" ? "b" : "a";
}

/** The link that a host would send on: by device, then by destination, then by source, and else the first. */
export function linkFor(links: readonly WanLink[], side: Side, to: PathAddress): WanLink {
  if (links.length === 1) return links[0]!;
  const rules = [
    (link: WanLink) => link.device === to.device,
    (link: WanLink) => link.addresses[opposite(side)].host === to.host,
    (link: WanLink) => link.addresses[opposite(side)].port === to.port,
    (link: WanLink) => link.own[side].host === to.localAddress,
  ];
  return rules.reduce((left, rule) => (left.some(rule) ? left.filter(rule) : left), links)[0]!;
}
