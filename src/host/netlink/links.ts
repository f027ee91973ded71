// Devices, their addresses and their settings. The numbers are from linux/if_link.h, if_addr.h and netconf.h.
import { formatAddress } from "../../core/packet/address.js";
import { networkOf, type Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../addon/native.js";
import { Attributes, word } from "./messages.js";
import type { NetlinkSocket } from "./socket.js";

export const ADDRESS_FAMILY = { 4: 2, 6: 10 } as const;

const RTM_GETLINK = 18;
const RTM_GETADDR = 22;
const RTM_GETNETCONF = 82;
const HEADER_BYTES = { link: 16, address: 8, settings: 4 };
const IFLA = { name: 3, mtu: 4, master: 10, queueLength: 13, extensionMask: 29 };
const RTEXT_FILTER_SKIP_STATS = 8;
const IFF = { up: 0x1, loopback: 0x8, lowerUp: 0x10000 };
const IFA = { address: 1, local: 2 };
const RT_SCOPE_LINK = 253;
const NETCONFA = { index: 1, forwarding: 2, reversePathFilter: 3 };
/** The index under which the settings of "all" are listed. */
export const ALL_DEVICES = -1;

export interface Link {
  index: number;
  name: string;
  /** As the operator set it, whatever the carrier. */
  up: boolean;
  carrier: boolean;
  loopback: boolean;
  mtu: number;
  queuePackets: number;
  enslaved: boolean;
}

export interface Address {
  family: Family;
  /** Its device's. */
  index: number;
  local: string;
  network: Prefix;
  /** Whether it means anything beyond its own link. */
  routable: boolean;
}

export interface DeviceSettings {
  forwarding: boolean;
  reversePathFilter: number;
}

export function familyHeader(family: Family, length: number): Buffer {
  return Buffer.alloc(length).fill(ADDRESS_FAMILY[family], 0, 1);
}

export function listLinks(socket: NetlinkSocket): Promise<Link[]> {
  const attributes = [[IFLA.extensionMask, word(RTEXT_FILTER_SKIP_STATS)]] as const;
  return socket.list({ type: RTM_GETLINK, header: Buffer.alloc(HEADER_BYTES.link), attributes }, (body) => {
    const [flags, found] = [body.readUInt32LE(8), new Attributes(body, HEADER_BYTES.link)];
    return {
      index: body.readInt32LE(4),
      name: found.text(IFLA.name) ?? "",
      up: (flags & IFF.up) !== 0,
      carrier: (flags & IFF.lowerUp) !== 0,
      loopback: (flags & IFF.loopback) !== 0,
      mtu: found.number(IFLA.mtu) ?? 0,
      queuePackets: found.number(IFLA.queueLength) ?? 0,
      enslaved: found.has(IFLA.master),
    };
  });
}

export function listAddresses(socket: NetlinkSocket, family: Family): Promise<Address[]> {
  return socket.list({ type: RTM_GETADDR, header: familyHeader(family, HEADER_BYTES.address) }, (body) => {
    const found = new Attributes(body, HEADER_BYTES.address);
    // On a point-to-point link this is the other end's.
    const bytes = found.bytes(IFA.address);
    // A kernel without IPv6 answers with all that it has.
    if (bytes === undefined || body[0] !== ADDRESS_FAMILY[family]) return undefined;
    return {
      family,
      index: body.readInt32LE(4),
      local: formatAddress(found.bytes(IFA.local) ?? bytes),
      network: networkOf({ bytes, length: body[1]! }),
      routable: body[3]! < RT_SCOPE_LINK,
    };
  });
}

/** By the device's index. */
export async function listSettings(socket: NetlinkSocket, family: Family): Promise<Map<number, DeviceSettings>> {
  const request = { type: RTM_GETNETCONF, header: familyHeader(family, HEADER_BYTES.settings) };
  const listed = await socket.list(request, (body): [number, DeviceSettings] | undefined => {
    if (body[0] !== ADDRESS_FAMILY[family]) return undefined;
    const found = new Attributes(body, HEADER_BYTES.settings);
    const forwarding = Boolean(found.number(NETCONFA.forwarding));
    const reversePathFilter = found.number(NETCONFA.reversePathFilter) ?? 0;
    return [found.number(NETCONFA.index)! | 0, { forwarding, reversePathFilter }];
  });
  return new Map(listed);
}
