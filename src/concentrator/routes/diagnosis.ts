// What stops a tunnel's calls though all of our own entries are in place. None of it is ours to change.
import { formatAddress } from "../../core/packet/address.js";
import { parsePrefix, type Prefix, prefixesOverlap } from "../../core/packet/prefix.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import type { Family } from "../../host/addon/native.js";
import { ALL_DEVICES } from "../../host/netlink/links.js";
import { familyOfPrefix } from "../../host/routing/entries.js";
import { diversionFault } from "./diversion.js";
import type { HostFault } from "./host-fault.js";
import { addressFacing, forwards, type HostView, lansOf, wanOf } from "./host-view.js";
import { namesPeer, type RouteWish, sparedBy } from "./route-plan.js";

export const FORWARDING_SYSCTL = { 4: "net.ipv4.ip_forward", 6: "net.ipv6.conf.all.forwarding" } as const;
export const STRICT_RP_FILTER = 1;

export function diagnose(wish: RouteWish, host: HostView, calls: () => FlowStatus[]): HostFault | undefined {
  return (
    forwardingFault(wish, host, 4, calls) ??
    forwardingFault(wish, host, 6, calls) ??
    reversePathFault(wish, host) ??
    diversionFault(wish, host, calls)
  );
}

const isOneHost = ({ bytes, length }: Prefix): boolean => length === 8 * bytes.length;

function forwardingFault(
  wish: RouteWish,
  host: HostView,
  family: Family,
  calls: () => FlowStatus[],
): HostFault | undefined {
  const { survey } = host;
  const prefixes = wish.prefixes.filter((prefix) => familyOfPrefix(prefix) === family);
  // Routes to single hosts are how two PBXs trunk their own calls.
  const isOwn = (prefix: Prefix): boolean =>
    isOneHost(prefix) && (formatAddress(prefix.bytes) === wish.peer || !host.hasForwarded.has(family));
  if (prefixes.every(isOwn) || survey.device === undefined) return undefined;

  const isOff = ({ index }: { index: number }): boolean => !forwards(survey, family, index);
  const lans = survey.addresses.some(isOff) ? lansOf(wish, host, family) : [];
  // One LAN of several may be shut off on purpose, but not one that calls arrive for.
  const hasCalls = ({ index }: { index: number }): boolean =>
    calls().some(({ direction, destination }) => {
      const facing = direction === "received" ? addressFacing(destination, host) : undefined;
      return facing?.index === index && facing.family === family && facing.local !== destination;
    });
  const closed = isOff(survey.device) ? survey.device : lans.every(isOff) ? lans[0] : lans.filter(isOff).find(hasCalls);
  if (closed === undefined) return undefined;
  const setting = isOff({ index: ALL_DEVICES })
    ? FORWARDING_SYSCTL[family]
    : `net.ipv4.conf.${survey.deviceNames.get(closed.index)}.forwarding`;
  return { cause: "forwarding", reason: `${setting} is off, so this host forwards no IPv${family} calls` };
}

/** A strict filter drops what comes by the WAN from an address that we route to the device. */
function reversePathFault(wish: RouteWish, host: HostView): HostFault | undefined {
  const filters = host.survey.settings[4];
  if (wish.ports || !wish.taken.includes(4)) return undefined;
  if (![...filters.values()].some(({ reversePathFilter }) => reversePathFilter === STRICT_RP_FILTER)) return undefined;
  const peer = parsePrefix(wish.peer ?? "");
  const routesPeer =
    peer !== null &&
    wish.prefixes.some((prefix) => namesPeer(prefix, wish)) &&
    !sparedBy(wish.prefixes, host.connected).some((network) => prefixesOverlap(network, peer));
  const wan = wish.intercepts || routesPeer ? wanOf(wish, host) : undefined;
  if (wan === undefined) return undefined;
  const mode = Math.max(...[ALL_DEVICES, wan].map((index) => filters.get(index)?.reversePathFilter ?? 0));
  if (mode !== STRICT_RP_FILTER) return undefined;
  const reason = `rp_filter is strict on ${host.survey.deviceNames.get(wan)}, and drops what the far end sends`;
  return { cause: "rp_filter", reason };
}
