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
  /** Whether its traffic is to come to the TUN device, or to keep its plain route. */
  taken: boolean;
  /** Whether its traffic is to be dropped should the device vanish. */
  guarded: boolean;
  /** Whether TMux datagrams from its prefixes are to come to the device too. */
  intercepts: boolean;
  /** The peer, and the address from which this host reaches it. */
  ends?: { peer: string; source: string } | undefined;
}

/** In the order in which they can be added without a packet going astray. */
export function planRoutes(config: RoutingConfig, wish: RouteWish, connected: readonly Prefix[]): Entry.RoutingEntry[] {
  const { prefixes, ports, taken, guarded, intercepts } = wish;
  const own = ports ? Entry.withPortTable(config) : config;
  const rulesFor = (family: Family): Entry.RoutingEntry[] =>
    ports ? ports.flatMap((range) => Entry.portRules(own, family, range)) : [Entry.tableRule(own, family)];
  // Our table is consulted first, so a wide route would otherwise send our own LAN's packets to the far site.
  const spared = connected.filter((network) =>
    prefixes.some((prefix) => prefix.length < network.length && prefixesOverlap(prefix, network)),
  );
  const families = new Set(prefixes.map(({ bytes }) => (bytes.length === 4 ? 4 : 6)));
  return [
    ...(taken ? spared.map((network) => Entry.throwRoute(own, network)) : []),
    ...(taken ? prefixes.map((prefix) => Entry.deviceRoute(own, prefix, sourceFor(prefix, wish))) : []),
    ...(guarded ? prefixes.map((prefix) => Entry.blackholeRoute(own, prefix)) : []),
    ...[...families].flatMap(rulesFor),
    ...(intercepts ? interception(config, prefixes) : []),
  ];
}

function interception(config: RoutingConfig, prefixes: readonly Prefix[]): Entry.RoutingEntry[] {
  const rules = prefixes.flatMap((prefix) =>
    [PROTOCOL_TMUX, PROTOCOL_ICMP].map((protocol) => Entry.interceptRule(config, prefix, protocol)),
  );
  return [Entry.interceptRoute(config), ...rules];
}

/**
 * The device has no address to give, so for IPv4 the kernel would give the host's own packets the first one that it finds.
 * Where the routes name the peer, the far end's will name the address that it knows us by.
 */
function sourceFor(prefix: Prefix, { ends }: RouteWish): string | undefined {
  const namesPeer =
    ends && prefix.bytes.length === 4 && prefix.length > 0 && prefixesOverlap(prefix, parsePrefix(ends.peer)!);
  return namesPeer ? ends.source : undefined;
}
