import { formatAddress } from "../../core/packet/address.js";
import type { Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../../host/addon/native.js";
import { type Address, ALL_DEVICES } from "../../host/netlink/links.js";
import type { Probe } from "../../host/netlink/routes.js";
import type { HostSurvey } from "../../host/routing/survey.js";
import type { RouteWish, Surroundings } from "./route-plan.js";

/** The host as it was last seen, and the questions that can be put to it. */
export interface HostView extends Surroundings {
  survey: HostSurvey;
  /** The IP versions that it has forwarded at some time in this run. */
  hasForwarded: ReadonlySet<Family>;
  deviceTaking(probe: Probe): number | undefined;
}

/** The first address that a host could have in the lower or the upper half of a prefix. */
export function hostIn({ bytes, length }: Prefix, half: 0 | 1): Uint8Array {
  const host = Uint8Array.from(bytes);
  const spareBits = 8 * bytes.length - length;
  if (spareBits > 0 && half) host[length >> 3]! |= 0x80 >> (length & 7);
  if (spareBits > 2 || (spareBits === 2 && !half)) host[host.length - 1]! |= 1;
  return host;
}

/** The address of ours from which the plain route reaches another. */
export function addressFacing(other: string, host: HostView): Address | undefined {
  const source = host.sourceTowards(other);
  return host.survey.addresses.find(({ local }) => local === source);
}

/** The index of the device that faces the far site. */
export function wanOf({ peer, prefixes }: RouteWish, host: HostView): number | undefined {
  return addressFacing(peer ?? formatAddress(hostIn(prefixes[0]!, 1)), host)?.index;
}

/** The networks on which gateways may be: all but the WAN's, unless the host has no other. */
export function lansOf(wish: RouteWish, host: HostView, family: Family): Address[] {
  const wan = wanOf(wish, host);
  const all = host.survey.addresses.filter((address) => address.family === family);
  const lans = all.filter(({ index }) => index !== wan);
  return lans.length > 0 ? lans : all;
}

/** IPv4 goes by the device on which a packet arrives, and IPv6 by one switch. */
export function forwards({ settings }: HostSurvey, family: Family, index: number): boolean {
  return settings[family].get(family === 4 ? index : ALL_DEVICES)?.forwarding ?? true;
}
