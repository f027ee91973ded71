import type { PortRange } from "../../config/schema/port-ranges.js";
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { parsePrefix, type Prefix, prefixesOverlap } from "../../core/packet/prefix.js";
import { PROTOCOL_TMUX } from "../../core/tmux/datagram.js";
import type { Family } from "../../host/addon/native.js";
import * as Entry from "../../host/routing/entries.js";
import { PROTOCOL_ICMP } from "../lan/too-big.js";

/** What a tunnel wants of the kernel at one moment. */
export interface RouteWish {
  prefixes: readonly Prefix[];
  /** If only these UDP ports are wanted, the kernel forwards the rest by itself. */
  ports: readonly PortRange[] | undefined;
  /** The IP versions whose traffic is to come to the TUN device. The rest keeps its plain route. */
  taken: readonly Family[];
  /** Whether its traffic is to be dropped should the device vanish. */
  guarded: boolean;
  /** Whether TMux datagrams from its prefixes are to come to the device too. */
  intercepts: boolean;
  peer?: string | undefined;
}

/** What a plan depends on, beside the wish. */
export interface Surroundings {
  hasDevice: boolean;
  /** The networks that this host is on. */
  connected: readonly Prefix[];
  /** The address from which the plain route reaches a host. */
  sourceTowards(host: string): string | undefined;
}

/** In the order in which they can be added without a packet going astray. */
export function planRoutes(config: RoutingConfig, wish: RouteWish, around: Surroundings): Entry.RoutingEntry[] {
  const { prefixes, ports, guarded, intercepts } = wish;
  const own = ports ? Entry.withPortTable(config) : config;
  const rulesFor = (family: Family): Entry.RoutingEntry[] =>
    ports ? Entry.portRules(own, family, ports) : [Entry.tableRule(own, family)];
  const taken = around.hasDevice ? takenPrefixes(wish) : [];
  const sourceFor = (prefix: Prefix): string | undefined =>
    namesPeer(prefix, wish) ? around.sourceTowards(wish.peer!) : undefined;
  return [
    ...sparedBy(guarded ? prefixes : taken, around.connected).map((network) => Entry.throwRoute(own, network)),
    ...taken.map((prefix) => Entry.deviceRoute(own, prefix, sourceFor(prefix))),
    ...(guarded ? prefixes.map((prefix) => Entry.blackholeRoute(own, prefix)) : []),
    ...[...new Set(prefixes.map(Entry.familyOfPrefix))].flatMap(rulesFor),
    ...(intercepts && around.hasDevice ? interception(config, prefixes) : []),
  ];
}

/** What is left of a wish while nothing runs the tunnel. */
export function guardOf(wish: Pick<RouteWish, "prefixes" | "ports">): RouteWish {
  return { prefixes: wish.prefixes, ports: wish.ports, taken: [], guarded: true, intercepts: false };
}

export function takenPrefixes({ prefixes, taken }: RouteWish): Prefix[] {
  return prefixes.filter((prefix) => taken.includes(Entry.familyOfPrefix(prefix)));
}

/** Our table is consulted first, so a wide route would otherwise send our own LAN's packets to the far site. */
export function sparedBy(prefixes: readonly Prefix[], connected: readonly Prefix[]): Prefix[] {
  return connected.filter((network) =>
    prefixes.some((prefix) => prefix.length < network.length && prefixesOverlap(prefix, network)),
  );
}

/**
 * The device has no address to give, so for IPv4 the kernel would give the host's own packets the first one that it finds.
 * Where the routes name the peer, the far end's will name the address that it knows us by.
 */
export function namesPeer(prefix: Prefix, { peer }: RouteWish): boolean {
  if (peer === undefined || prefix.bytes.length !== 4 || prefix.length === 0) return false;
  return prefixesOverlap(prefix, parsePrefix(peer)!);
}

function interception(config: RoutingConfig, prefixes: readonly Prefix[]): Entry.RoutingEntry[] {
  const rules = prefixes.flatMap((prefix) =>
    [PROTOCOL_TMUX, PROTOCOL_ICMP].map((protocol) => Entry.interceptRule(config, prefix, protocol)),
  );
  return [Entry.interceptRoute(config), ...rules];
}
