// Finds the IP packet in a captured frame. The numbers are tcpdump's LINKTYPE_ values.
import { afterEtherType, ethernet, ppp } from "./link/ethernet.js";
import { type IpFinder, NOT_IP, rawIp } from "./link/ip-evidence.js";

export { NOT_IP };
export const LINKTYPE_RAW = 101;

const CISCO_HDLC_ADDRESSES = [0x0f00, 0x8f00];
/** AF_INET, and then AF_INET6 as Linux, Windows, NetBSD, FreeBSD and macOS number it. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];

/** The family is in the byte order of the machine that captured, which need not be the file's. */
const loopback: IpFinder = (view, start, end) =>
  start + 4 <= end && IP_FAMILIES.includes(Math.min(view.getUint32(start), view.getUint32(start, true)))
    ? start + 4
    : NOT_IP;

const ciscoHdlc = withEtherType(2, 4);

const serial: IpFinder = (view, start, end, layers) =>
  (start + 2 <= end && CISCO_HDLC_ADDRESSES.includes(view.getUint16(start)) ? ciscoHdlc : ppp)(
    view,
    start,
    end,
    layers,
  );

function withEtherType(typeOffset: number, headerBytes: number): IpFinder {
  return (view, start, end, layers = []) =>
    start + headerBytes <= end
      ? afterEtherType(view.getUint16(start + typeOffset), view, start + headerBytes, end, layers)
      : NOT_IP;
}

export const LINK_TYPE_NAMES = "Ethernet, Linux cooked (v1 and v2), loopback, raw IP, PPP and Cisco HDLC";

export const IP_FINDERS: ReadonlyMap<number, IpFinder> = new Map([
  [0, loopback], // NULL
  [1, ethernet], // ETHERNET
  [9, serial], // PPP
  [12, rawIp], // RAW, as old versions of libpcap wrote it
  [50, serial], // PPP_HDLC
  [LINKTYPE_RAW, rawIp],
  [104, ciscoHdlc], // C_HDLC
  [108, loopback], // LOOP
  [113, withEtherType(14, 16)], // LINUX_SLL
  [228, rawIp], // IPV4
  [229, rawIp], // IPV6
  [276, withEtherType(0, 20)], // LINUX_SLL2
]);
