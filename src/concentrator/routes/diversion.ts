// Whether someone else's rule or route takes a tunnel's traffic. The kernel is asked where packets would go, and only
// about prefixes that a suspect overlaps.
import { formatAddress, parseAddress } from "../../core/packet/address.js";
import { formatPrefix, type Prefix, prefixesOverlap } from "../../core/packet/prefix.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import type { KernelRule, Probe } from "../../host/netlink/routes.js";
import { familyOfPrefix } from "../../host/routing/entries.js";
import type { HostFault } from "./host-fault.js";
import { addressFacing, forwards, hostIn, type HostView, lansOf, wanOf } from "./host-view.js";
import { type RouteWish, sparedBy, takenPrefixes } from "./route-plan.js";

const TYPICAL_RTP_PORT = 16_384;
const DSCP_EF = 46;
const MOST_SUSPECTS = 3;

/** A call that has been taken from us is soon forgotten by its tunnel, so it is kept for as long as the wish stands. */
const lostCalls = new WeakMap<RouteWish, FlowStatus>();

const asPrefix = (bytes: Uint8Array): Prefix => ({ bytes, length: 8 * bytes.length });

/** We cannot know the marks that a firewall gives, so a rule that asks for one is taken to be meant for others. */
export function mayTakeCalls({ inverted, mark, sparesForwarded, action }: KernelRule): boolean {
  return action !== "nop" && (inverted === true || !(sparesForwarded || mark?.value));
}

/**
 * A rule may spare part of a prefix, or one LAN of several, on purpose. So it is a fault only if it takes all of a
 * prefix from every LAN, or one of the tunnel's `calls`.
 */
export function diversionFault(wish: RouteWish, host: HostView, calls: () => FlowStatus[]): HostFault | undefined {
  let known: FlowStatus[] | undefined;
  for (const prefix of takenPrefixes(wish)) {
    if (suspectsOf(prefix, prefix, host).length === 0) continue;
    const lost = isWhollyTaken(prefix, wish, host) ? prefix : lostAddress(prefix, (known ??= calls()), wish, host);
    const culprits = lost ? suspectsOf(prefix, lost, host) : [];
    if (culprits.length > 0)
      return { cause: "diverted", reason: `${culprits.join(" or ")} takes the traffic for ${formatPrefix(lost!)}` };
  }
  lostCalls.delete(wish);
  return undefined;
}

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

/** Tries an address in each half, since a VPN takes a default route as two halves. */
function isWhollyTaken(prefix: Prefix, wish: RouteWish, host: HostView): boolean {
  if (suspectsOf(prefix, prefix, host, prefix.length + 1).length === 0) return false;
  const { survey } = host;
  const arrivals = lansOf(wish, host, familyOfPrefix(prefix)).flatMap(({ family, index, local, network }) => {
    const from = [hostIn(network, 1), hostIn(network, 0)].find((each) => formatAddress(each) !== local);
    return from && forwards(survey, family, index) ? [{ device: index, from }] : [];
  });
  const port = wish.ports?.[0]?.[0] ?? TYPICAL_RTP_PORT;
  const spared = sparedBy([prefix], host.connected);
  const probes = [hostIn(prefix, 1), hostIn(prefix, 0)]
    .filter((to) => !spared.some((network) => prefixesOverlap(network, asPrefix(to))))
    .flatMap((to) =>
      (arrivals.length > 0 ? arrivals : [undefined]).map((arrival) => ({
        arrival,
        to,
        sourcePort: port,
        destinationPort: port,
        dscp: DSCP_EF,
      })),
    );
  return probes.length > 0 && probes.every((probe) => host.deviceTaking(probe) !== survey.device?.index);
}

/** The far end of a call whose next packet from this site would miss the tunnel. */
function lostAddress(prefix: Prefix, calls: FlowStatus[], wish: RouteWish, host: HostView): Prefix | undefined {
  const earlier = lostCalls.get(wish);
  for (const call of earlier ? [earlier, ...calls] : calls) {
    const probe = call.kind === "rtp" || call.direction === "received" ? outgoingPacketOf(call, wish, host) : undefined;
    if (probe === undefined || !prefixesOverlap(prefix, asPrefix(probe.to))) continue;
    const device = host.deviceTaking(probe);
    if (device === host.survey.device?.index) continue;
    // What we only sent may never have been for the far site, and the rule that keeps it here is the cure.
    const staysHere = (): boolean =>
      device !== undefined &&
      (device !== wanOf(wish, host) || host.connected.some((each) => prefixesOverlap(each, asPrefix(probe.to))));
    if (call.direction === "sent" && staysHere()) continue;
    lostCalls.set(wish, call);
    return asPrefix(probe.to);
  }
  return undefined;
}

/** Undefined if the tunnel would not take it anyway. */
function outgoingPacketOf(call: FlowStatus, { ports }: RouteWish, host: HostView): Probe | undefined {
  const ends = [
    [call.source, call.sourcePort],
    [call.destination, call.destinationPort],
  ] as const;
  const [[near, sourcePort], [far, destinationPort]] = call.direction === "sent" ? ends : [ends[1], ends[0]];
  if (ports && !ports.some(([low, high]) => ends.some(([, port]) => port >= low && port <= high))) return undefined;
  const packet = { to: parseAddress(far)!, sourcePort, destinationPort, dscp: call.dscp };
  if (host.sourceTowards(near) === near) return packet;
  const lan = addressFacing(near, host);
  if (lan === undefined || !forwards(host.survey, lan.family, lan.index)) return undefined;
  return { ...packet, arrival: { device: lan.index, from: parseAddress(near)! } };
}
