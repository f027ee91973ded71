// What stops a tunnel's calls though all of our own entries are in place. None of it is ours to change.
import { formatAddress, parseAddress } from "../../core/packet/address.js";
import { formatPrefix, parsePrefix, type Prefix, prefixesOverlap } from "../../core/packet/prefix.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import type { Family } from "../../host/addon/native.js";
import { type Address, ALL_DEVICES } from "../../host/netlink/links.js";
import type { KernelRule, Probe } from "../../host/netlink/routes.js";
import { familyOfPrefix } from "../../host/routing/entries.js";
import type { HostSurvey } from "../../host/routing/survey.js";
import type { HostFault } from "./host-fault.js";
import { namesPeer, type RouteWish, sparedBy, type Surroundings, takenPrefixes } from "./route-plan.js";

export const FORWARDING_SYSCTL = { 4: "net.ipv4.ip_forward", 6: "net.ipv6.conf.all.forwarding" } as const;
export const STRICT_RP_FILTER = 1;
const TYPICAL_RTP_PORT = 16_384;
const DSCP_EF = 46;

/** The host as it was last seen, and the questions that can be put to it. */
export interface HostView extends Surroundings {
  survey: HostSurvey;
  /** The IP versions that it has forwarded at some time in this run. */
  hasForwarded: ReadonlySet<Family>;
  deviceTaking(probe: Probe): number | undefined;
}

/** `heard` gives some of the calls that are coming from the far site. */
export function diagnose(wish: RouteWish, host: HostView, heard: () => FlowStatus[]): HostFault | undefined {
  return (
    forwardingFault(wish, host, 4) ??
    forwardingFault(wish, host, 6) ??
    reversePathFault(wish, host) ??
    diversion(wish, host, heard)
  );
}

/** We cannot know the marks that a firewall gives, so a rule that asks for one is taken to be meant for others. */
export function mayTakeCalls({ inverted, mark, sparesForwarded, action }: KernelRule): boolean {
  return action !== "nop" && (inverted === true || !(sparesForwarded || mark?.value));
}

const isOneHost = ({ bytes, length }: Prefix): boolean => length === 8 * bytes.length;
const asPrefix = (bytes: Uint8Array): Prefix => ({ bytes, length: 8 * bytes.length });

/** The first address of a prefix, or of its upper half, that a host could have. */
function hostIn({ bytes, length }: Prefix, half: 0 | 1): Uint8Array {
  const host = Uint8Array.from(bytes);
  const spareBits = 8 * bytes.length - length;
  if (spareBits > 0 && half) host[length >> 3]! |= 0x80 >> (length & 7);
  if (spareBits > 2 || (spareBits === 2 && !half)) host[host.length - 1]! |= 1;
  return host;
}

function wanOf({ peer, prefixes }: RouteWish, host: HostView): number | undefined {
  const source = host.sourceTowards(peer ?? formatAddress(hostIn(prefixes[0]!, 1)));
  return host.survey.addresses.find(({ local }) => local === source)?.index;
}

/** The networks on which gateways may be: all but the WAN's, unless the host has no other. */
function lansOf(wish: RouteWish, host: HostView, family: Family): Address[] {
  const wan = wanOf(wish, host);
  const all = host.survey.addresses.filter((address) => address.family === family);
  const lans = all.filter(({ index }) => index !== wan);
  return lans.length > 0 ? lans : all;
}

/** IPv4 goes by the device on which a packet arrives, and IPv6 by one switch. */
function forwards({ settings }: HostSurvey, family: Family, index: number): boolean {
  return settings[family].get(family === 4 ? index : ALL_DEVICES)?.forwarding ?? true;
}

function forwardingFault(wish: RouteWish, host: HostView, family: Family): HostFault | undefined {
  const { survey } = host;
  const prefixes = wish.prefixes.filter((prefix) => familyOfPrefix(prefix) === family);
  // Routes to single hosts are how two PBXs trunk their own calls.
  const isOwn = (prefix: Prefix): boolean =>
    isOneHost(prefix) && (formatAddress(prefix.bytes) === wish.peer || !host.hasForwarded.has(family));
  if (prefixes.every(isOwn) || survey.device === undefined) return undefined;

  const isOff = ({ index }: { index: number }): boolean => !forwards(survey, family, index);
  const lans = survey.addresses.some(isOff) ? lansOf(wish, host, family) : [];
  const closed = isOff(survey.device) ? survey.device : lans.every(isOff) ? lans[0] : undefined;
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

/**
 * A rule may spare part of a prefix, or one LAN of several, on purpose. So it is a fault only if all of a prefix is
 * taken from every LAN, or if the answer to a call that is arriving would be.
 */
function diversion(wish: RouteWish, host: HostView, heard: () => FlowStatus[]): HostFault | undefined {
  const { survey, connected } = host;
  const strays = (probe: Probe): boolean => host.deviceTaking(probe) !== survey.device?.index;
  for (const prefix of takenPrefixes(wish)) {
    if (suspectsOf(prefix, prefix, host).length === 0) continue;
    const family = familyOfPrefix(prefix);
    const arrivals = lansOf(wish, host, family).flatMap((address) => arrivalFrom(address, survey));
    const port = wish.ports?.[0]?.[0] ?? TYPICAL_RTP_PORT;
    const spared = sparedBy([prefix], connected);
    const samples = ([1, 0] as const)
      .map((half) => hostIn(prefix, half))
      .filter((to) => !spared.some((network) => prefixesOverlap(network, asPrefix(to))));
    const straysFromAll = (to: Uint8Array): boolean =>
      (arrivals.length > 0 ? arrivals : [undefined]).every((arrival) =>
        strays({ arrival, to, sourcePort: port, destinationPort: port, dscp: DSCP_EF }),
      );
    const isWhole = suspectsOf(prefix, prefix, host, Math.min(prefix.length + 1, 8 * prefix.bytes.length)).length > 0;
    const lost =
      isWhole && samples.length > 0 && samples.every(straysFromAll)
        ? prefix
        : answersTo(heard(), prefix, wish, host).flatMap((probe) => (strays(probe) ? asPrefix(probe.to) : []))[0];
    const culprits = lost ? suspectsOf(prefix, lost, host) : [];
    if (culprits.length > 0)
      return { cause: "diverted", reason: `${culprits.join(" or ")} takes the traffic for ${formatPrefix(lost!)}` };
  }
  return undefined;
}

const MOST_SUSPECTS = 3;

/** Names what could take `part` of a prefix from us, leaving out whatever is narrower than `longest`. */
function suspectsOf(prefix: Prefix, part: Prefix, { survey, connected }: HostView, longest = Infinity): string[] {
  const meets = (other: Prefix): boolean => other.length <= longest && prefixesOverlap(other, part);
  const family = familyOfPrefix(prefix);
  return [
    ...survey.rulesAhead
      .filter((rule) => rule.family === family && mayTakeCalls(rule) && (rule.inverted || meets(rule.to)))
      .map(({ priority }) => `the rule at priority ${priority}`),
    ...survey.foreignRoutes
      .filter(({ to }) => to.length >= prefix.length && meets(to))
      .map(({ to, table }) => `another's route to ${formatPrefix(to)} in table ${table}`),
    ...sparedBy([prefix], connected)
      .filter(meets)
      .map((network) => `this host's own network ${formatPrefix(network)}`),
  ].slice(0, MOST_SUSPECTS);
}

/** A neighbour on that network, if its packets are forwarded at all. */
function arrivalFrom({ family, index, local, network }: Address, survey: HostSurvey): Probe["arrival"][] {
  const from = ([1, 0] as const).map((half) => hostIn(network, half)).find((each) => formatAddress(each) !== local);
  return from && forwards(survey, family, index) ? [{ device: index, from }] : [];
}

/** The packets that would answer those of the calls that come from a prefix, and that the tunnel would take. */
function answersTo(calls: FlowStatus[], prefix: Prefix, { ports }: RouteWish, host: HostView): Probe[] {
  return calls.flatMap(({ source, sourcePort, destination, destinationPort, dscp }) => {
    const [to, from] = [parseAddress(source)!, parseAddress(destination)!];
    const isMatched = ports?.some(([low, high]) => [sourcePort, destinationPort].some((n) => n >= low && n <= high));
    if (!prefixesOverlap(prefix, asPrefix(to)) || isMatched === false) return [];
    const answer = { to, sourcePort: destinationPort, destinationPort: sourcePort, dscp };
    const facing = host.sourceTowards(destination);
    if (facing === destination) return [answer];
    const lan = host.survey.addresses.find(({ local }) => local === facing);
    return lan && forwards(host.survey, lan.family, lan.index)
      ? [{ ...answer, arrival: { device: lan.index, from } }]
      : [];
  });
}
