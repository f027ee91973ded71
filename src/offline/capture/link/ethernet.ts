// Ethernet, and the tags and labels that may stand between its addresses and IP.
import { PID_IPV4, PID_IPV6 } from "../../../core/ppp/protocols.js";
import { protocolBytesAt, readProtocol } from "../../../core/pppmux/protocol-field.js";
import { attempt, type IpFinder, isProvenIp, NOT_IP, rawIp } from "./ip-evidence.js";

export const ETHERTYPE_IPV4 = 0x0800;
export const ETHERTYPE_IPV6 = 0x86dd;
/** A whole Ethernet frame follows. */
export const ETHERTYPE_BRIDGED = 0x6558;
export const ETHERTYPE_MPLS = 0x8847;
export const ETHERTYPE_MPLS_MULTICAST = 0x8848;
export const ETHERTYPE_NSH = 0x894f;
export const ETHERTYPE_ARISTA = 0xd28b;
const ETHERTYPE_PPPOE_SESSION = 0x8864;
/** Up to here the field is a length, and LLC follows (IEEE 802.3). */
const MAX_LENGTH_FIELD = 1500;
const ETHERTYPE_JUMBO_LLC = 0x8870;

const ADDRESSES_BYTES = 12;
const PPPOE_HEADER_BYTES = 6;
const PPP_ADDRESS_AND_CONTROL = 0xff03;
const PID_MPLS = 0x0281;
const MPLS_BOTTOM_OF_STACK = 0x100;
const CONTROL_WORD_BYTES = 4;
const PSEUDOWIRE = "MPLS pseudowire";
/** Each may be read in two ways, so the work doubles with each. */
const MAX_PSEUDOWIRES = 4;
const ISL_HEADER_BYTES = 26;
/** The Next Protocol of NSH (RFC 8300 §11.2.5), which VXLAN-GPE shares. */
export const NEXT_PROTOCOLS: readonly (number | undefined)[] = [
  undefined,
  ETHERTYPE_IPV4,
  ETHERTYPE_IPV6,
  ETHERTYPE_BRIDGED,
  ETHERTYPE_NSH,
  ETHERTYPE_MPLS,
];

interface Tag {
  name: string;
  /** From the tag's EtherType to the next one, or -1 if it cannot be passed. It may read four bytes. */
  bytes: (view: DataView, at: number) => number;
}

const VLAN: Tag = { name: "VLAN", bytes: () => 2 };
const SNAP: Tag = {
  name: "LLC/SNAP",
  bytes: (view, at) => (view.getUint32(at) === 0xaaaa_0300 ? 6 : -1),
};

const TAGS: ReadonlyMap<number, Tag> = new Map([
  [0x8100, VLAN],
  [0x88a8, VLAN],
  [0x9100, VLAN],
  [0x9200, VLAN],
  [0x9300, VLAN],
  [0x8926, { name: "VN-Tag", bytes: () => 4 }],
  [0x893f, { name: "E-Tag", bytes: () => 6 }],
  [0xf1c1, { name: "R-Tag", bytes: () => 4 }],
  // Version, the options' length in words, and two more bytes.
  [0x8909, { name: "Cisco MetaData", bytes: (view, at) => 2 + 4 * view.getUint8(at + 1) }],
  [0x88e7, { name: "PBB", bytes: () => 4 + ADDRESSES_BYTES }],
  [0x8903, { name: "FabricPath", bytes: () => 2 + ADDRESSES_BYTES }],
  [0x22f3, { name: "TRILL", bytes: (view, at) => 6 + 4 * ((view.getUint16(at) >> 6) & 31) + ADDRESSES_BYTES }],
  [0x88e5, { name: "MACsec", bytes: macsecBytes }],
  [ETHERTYPE_ARISTA, { name: "Arista timestamp", bytes: aristaTimestampBytes }],
  [ETHERTYPE_JUMBO_LLC, SNAP],
]);

/** Readable only with the E and C bits clear. The SC bit adds a channel's identifier (IEEE 802.1AE §9.5). */
function macsecBytes(view: DataView, at: number): number {
  const control = view.getUint8(at);
  if (control & 0x8c) return -1;
  return control & 0x20 ? 14 : 6;
}

/** Subtype 1, and a version whose third digit tells a 64-bit time from a 48-bit one. */
export function aristaTimestampBytes(view: DataView, at: number): number {
  const format = view.getUint16(at) === 1 ? view.getUint8(at + 3) >> 4 : 0;
  if (format === 1) return 12;
  return format === 2 ? 10 : -1;
}

export const ethernet: IpFinder = (view, start, end, layers = []) => {
  if (!isIsl(view, start, end)) return typed(view, start + ADDRESSES_BYTES, end, layers);
  note(layers, "ISL");
  return typed(view, start + ISL_HEADER_BYTES + ADDRESSES_BYTES, end, layers);
};

/** Cisco's Inter-Switch Link has a multicast address of its own, and a type of 0 for Ethernet. */
function isIsl(view: DataView, start: number, end: number): boolean {
  if (start + ISL_HEADER_BYTES > end) return false;
  return (view.getUint32(start) & ~0x0200_0000) === 0x0100_0c00 && view.getUint16(start + 4) >> 4 === 0;
}

/** An EtherType, and what it announces. */
export const typed: IpFinder = (view, start, end, layers = []) =>
  start + 2 <= end ? afterEtherType(view.getUint16(start), view, start + 2, end, layers) : NOT_IP;

/** An 802.2 header, where no length field stands before it. */
export const llc: IpFinder = (view, start, end, layers = []) =>
  afterEtherType(ETHERTYPE_JUMBO_LLC, view, start, end, layers);

export function afterEtherType(first: number, view: DataView, start: number, end: number, layers: string[]): number {
  let type: number | undefined = first;
  let at = start;
  while (type !== undefined && at <= end) {
    if (type === ETHERTYPE_IPV4 || type === ETHERTYPE_IPV6) return at;
    if (at + 4 > end) break;
    if (type === ETHERTYPE_MPLS || type === ETHERTYPE_MPLS_MULTICAST) return mpls(view, at, end, layers);
    if (type === ETHERTYPE_PPPOE_SESSION) {
      note(layers, "PPPoE");
      return ppp(view, at + PPPOE_HEADER_BYTES, end, layers);
    }
    if (type === ETHERTYPE_NSH) {
      note(layers, "NSH");
      const words = view.getUint8(at + 1) & 63;
      type = words >= 2 ? NEXT_PROTOCOLS[view.getUint8(at + 3)] : undefined;
      at += 4 * words;
      continue;
    }
    const tag: Tag | undefined = type <= MAX_LENGTH_FIELD ? SNAP : TAGS.get(type);
    const bytes: number = type === ETHERTYPE_BRIDGED ? ADDRESSES_BYTES : (tag?.bytes(view, at) ?? -1);
    if (bytes < 0 || at + bytes + 2 > end) break;
    // Under a vendor's OUI, SNAP's number is not an EtherType. 802.1H's OUI ends in 0xf8.
    if (tag === SNAP && view.getUint16(at + 4) !== 0 && view.getUint16(at + 4) !== 0xf8) break;
    if (tag) note(layers, tag.name);
    type = view.getUint16(at + bytes);
    at += bytes + 2;
  }
  return NOT_IP;
}

export const ppp: IpFinder = (view, start, end, layers = []) => {
  const at = start + 2 <= end && view.getUint16(start) === PPP_ADDRESS_AND_CONTROL ? start + 2 : start;
  const bytes = protocolBytesAt(view, at, end);
  const protocol = bytes && readProtocol(view, at, bytes);
  if (protocol === PID_MPLS) return mpls(view, at + bytes, end, layers);
  return protocol === PID_IPV4 || protocol === PID_IPV6 ? at + bytes : NOT_IP;
};

export const mpls: IpFinder = (view, start, end, layers = []) => {
  note(layers, "MPLS");
  for (let at = start; at + 4 <= end; at += 4) {
    if (view.getUint32(at) & MPLS_BOTTOM_OF_STACK) return afterLabels(view, at + 4, end, layers);
  }
  return NOT_IP;
};

/** Labels do not say what they carry, and a MAC address may begin like IP or like a control word (RFC 4928). */
function afterLabels(view: DataView, at: number, end: number, layers: string[]): number {
  if (at >= end || isProvenIp(view, at, end)) return rawIp(view, at, end);
  if (layers.filter((name) => name === PSEUDOWIRE).length < MAX_PSEUDOWIRES) {
    layers.push(PSEUDOWIRE);
    let found = view.getUint8(at) >> 4 === 0 ? attempt(ethernet, view, at + CONTROL_WORD_BYTES, end, layers) : NOT_IP;
    if (found === NOT_IP) found = attempt(ethernet, view, at, end, layers);
    if (found !== NOT_IP) return found;
    layers.pop();
  }
  return rawIp(view, at, end);
}

/** Once, so that a frame of nothing but tags makes no long list. */
function note(layers: string[], name: string): void {
  if (!layers.includes(name)) layers.push(name);
}
