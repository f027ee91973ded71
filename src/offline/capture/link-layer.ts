// Finds the IP packet in a captured frame. The numbers are tcpdump's LINKTYPE_ values.
import { PID_IPV4, PID_IPV6 } from "../../core/ppp/protocols.js";
import { protocolBytesAt, readProtocol } from "../../core/pppmux/protocol-field.js";

export const NOT_IP = -1;
export const LINKTYPE_RAW = 101;

/** Gives the offset of the IP header, or NOT_IP. */
export type IpFinder = (view: DataView, start: number, end: number) => number;

const ETHERTYPE_IPV4 = 0x0800;
const ETHERTYPE_IPV6 = 0x86dd;
const ETHERTYPE_PPPOE_SESSION = 0x8864;
const ETHERTYPE_MPLS = 0x8847;
const VLAN_ETHERTYPES = [0x8100, 0x88a8, 0x9100];
const PPPOE_HEADER_BYTES = 6;
const MPLS_BOTTOM_OF_STACK = 0x100;
const PPP_ADDRESS_AND_CONTROL = 0xff03;
const CISCO_HDLC_ADDRESSES = [0x0f00, 0x8f00];
/** AF_INET, and then AF_INET6 as Linux, Windows, NetBSD, FreeBSD and macOS number it. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];

const raw: IpFinder = (view, start, end) => {
  const version = start < end ? view.getUint8(start) >> 4 : 0;
  return version === 4 || version === 6 ? start : NOT_IP;
};

/** The family is in the byte order of the machine that captured, which need not be the file's. */
const loopback: IpFinder = (view, start, end) =>
  start + 4 <= end && IP_FAMILIES.includes(Math.min(view.getUint32(start), view.getUint32(start, true)))
    ? start + 4
    : NOT_IP;

const ciscoHdlc = withEtherType(2, 4);

const ppp: IpFinder = (view, start, end) => {
  const first = start + 2 <= end ? view.getUint16(start) : 0;
  if (CISCO_HDLC_ADDRESSES.includes(first)) return ciscoHdlc(view, start, end);
  const at = first === PPP_ADDRESS_AND_CONTROL ? start + 2 : start;
  const bytes = protocolBytesAt(view, at, end);
  const protocol = bytes && readProtocol(view, at, bytes);
  return protocol === PID_IPV4 || protocol === PID_IPV6 ? at + bytes : NOT_IP;
};

const mpls: IpFinder = (view, start, end) => {
  for (let at = start; at + 4 <= end; at += 4) {
    if (view.getUint32(at) & MPLS_BOTTOM_OF_STACK) return raw(view, at + 4, end);
  }
  return NOT_IP;
};

function withEtherType(typeOffset: number, headerBytes: number): IpFinder {
  return (view, start, end) => {
    for (let typeAt = start + typeOffset, at = start + headerBytes; at <= end; typeAt = at + 2, at += 4) {
      const type = view.getUint16(typeAt);
      if (type === ETHERTYPE_IPV4 || type === ETHERTYPE_IPV6) return at;
      if (type === ETHERTYPE_PPPOE_SESSION) return ppp(view, at + PPPOE_HEADER_BYTES, end);
      if (type === ETHERTYPE_MPLS) return mpls(view, at, end);
      if (!VLAN_ETHERTYPES.includes(type)) break;
    }
    return NOT_IP;
  };
}

export const LINK_TYPE_NAMES = "Ethernet, Linux cooked (v1 and v2), loopback, raw IP, PPP and Cisco HDLC";

export const IP_FINDERS: ReadonlyMap<number, IpFinder> = new Map([
  [0, loopback], // NULL
  [1, withEtherType(12, 14)], // ETHERNET
  [9, ppp], // PPP
  [12, raw], // RAW, as old versions of libpcap wrote it
  [50, ppp], // PPP_HDLC
  [LINKTYPE_RAW, raw],
  [104, ciscoHdlc], // C_HDLC
  [108, loopback], // LOOP
  [113, withEtherType(14, 16)], // LINUX_SLL
  [228, raw], // IPV4
  [229, raw], // IPV6
  [276, withEtherType(0, 20)], // LINUX_SLL2
]);
