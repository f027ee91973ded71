// GRE (RFC 2784, RFC 2890, and RFC 1701 for routing), and the mirrors that are built on it.
//
//   |C|R|K|S|s|Recur|A| Flags | Ver |         Protocol Type         |
//   :   Checksum and Offset (C or R), Key (K), Sequence Number (S)  :
import {
  afterEtherType,
  aristaTimestampBytes,
  ethernet,
  ETHERTYPE_ARISTA,
  ETHERTYPE_BRIDGED,
  ETHERTYPE_MPLS,
  ETHERTYPE_MPLS_MULTICAST,
  ppp,
  typed,
} from "../link/ethernet.js";
import { attempt, NOT_IP, rawIp } from "../link/ip-evidence.js";
import { wifi } from "../link/wifi.js";
import { enter, NO_MATCH, type Opener } from "./names.js";

const CHECKSUM = 0x8000;
const ROUTING = 0x4000;
const KEY = 0x2000;
const SEQUENCE = 0x1000;
/** PPTP's, in version 1 (RFC 2637 §4.1). */
const ACKNOWLEDGMENT = 0x0080;
const VERSION = 0x0007;

const PROTOCOL_ERSPAN_I_OR_II = 0x88be;
const PROTOCOL_ERSPAN_III = 0x22eb;
const PROTOCOL_PPP = 0x880b;
/** Aruba's access points number their 802.11 tunnels in steps of 16. */
const isArubaTunnel = (type: number): boolean => type >= 0x8200 && type <= 0x8370 && type % 16 === 0;

export const gre: Opener = (view, start, end, layers) => {
  if (start + 4 > end) return NO_MATCH;
  const flags = view.getUint16(start);
  const type = view.getUint16(start + 2);
  const at = payloadAt(flags, view, start, end);
  if (at > end || (flags & VERSION) > (type === PROTOCOL_PPP ? 1 : 0)) return NO_MATCH;
  if (type === PROTOCOL_ERSPAN_I_OR_II) return erspanIOrII((flags & SEQUENCE) !== 0, view, at, end, layers);
  if (type === PROTOCOL_ERSPAN_III) return erspanIII(view, at, end, layers);
  if (type === ETHERTYPE_ARISTA) return arista(view, at, end, layers);
  if (type === ETHERTYPE_BRIDGED) {
    // NVGRE is GRE with Ethernet and a key alone (RFC 7637 §3.2).
    return ethernet(view, at, end, flags === KEY ? enter(layers, "NVGRE") : enter(layers, "GRE"));
  }
  if (type === PROTOCOL_PPP) return orNoMatch(ppp(view, at, end, enter(layers, flags & VERSION ? "PPTP" : "GRE")));
  if (isArubaTunnel(type)) return orNoMatch(wifi(view, at, end, enter(layers, "GRE")));
  const isMpls = type === ETHERTYPE_MPLS || type === ETHERTYPE_MPLS_MULTICAST;
  return orNoMatch(afterEtherType(type, view, at, end, enter(layers, isMpls ? "MPLS in GRE" : "GRE")));
};

/** A tunnel's own messages, such as keepalives, stay as they are. */
const orNoMatch = (at: number): number => (at === NOT_IP ? NO_MATCH : at);

function payloadAt(flags: number, view: DataView, start: number, end: number): number {
  let at = start + 4;
  if (flags & (CHECKSUM | ROUTING)) at += 4;
  if (flags & KEY) at += 4;
  if (flags & SEQUENCE) at += 4;
  if (flags & VERSION && flags & ACKNOWLEDGMENT) at += 4;
  if (!(flags & ROUTING)) return at;
  // Source Route Entries, up to an empty one.
  while (at + 4 <= end && view.getUint8(at + 3) > 0) at += 4 + view.getUint8(at + 3);
  return at + 4;
}

// ERSPAN (draft-foschiano-erspan-03). Type I has no header. Types II and III begin alike:
//
//   |  Ver  |          VLAN         | COS |   |T|    Session ID     |
const ERSPAN_II_BYTES = 8;
const ERSPAN_III_BYTES = 12;
const SUBHEADER_BYTES = 8;
const TRUNCATED = 0x0400;
const FRAME_TYPE_ETHERNET = 0;
const FRAME_TYPE_IP = 2;
/** A frame that is shorter has lost its own header, and not just the end of something other than IP. */
const ETHERNET_AND_TAGS_BYTES = 22;

/** GRE's S bit marks type II, but not every switch keeps to that. So the other type is tried if no packet is found. */
function erspanIOrII(sequenced: boolean, view: DataView, at: number, end: number, layers: string[]): number {
  const hasHeader = at + ERSPAN_II_BYTES <= end && view.getUint8(at) >> 4 === 1;
  const known = layers.length;
  if (!hasHeader || !sequenced) {
    const found = ethernet(view, at, end, enter(layers, "ERSPAN type I"));
    if (found !== NOT_IP || !hasHeader) return found;
    layers.length = known;
  }
  const frameAt = at + ERSPAN_II_BYTES;
  return orCut(ethernet(view, frameAt, end, enter(layers, "ERSPAN type II")), view, at, frameAt, end);
}

// The last 16 bits of type III's header. O announces the platform's subheader.
//
//   |P|    FT   |   Hw ID   |D|Gra|O|
const erspanIII: Opener = (view, at, end, layers) => {
  if (at + ERSPAN_III_BYTES > end || view.getUint8(at) >> 4 !== 2) return NO_MATCH;
  enter(layers, "ERSPAN type III");
  const bits = view.getUint16(at + 10);
  const frameAt = at + ERSPAN_III_BYTES + (bits & 1 ? SUBHEADER_BYTES : 0);
  const frameType = (bits >> 10) & 31;
  if (frameType !== FRAME_TYPE_ETHERNET && frameType !== FRAME_TYPE_IP) return NOT_IP;
  let found = frameType === FRAME_TYPE_IP ? rawIp(view, frameAt, end) : NOT_IP;
  if (found === NOT_IP) found = ethernet(view, frameAt, end, layers);
  return orCut(found, view, at, frameAt, end);
};

/** An offset of `end` is a packet of which nothing is left. */
function orCut(found: number, view: DataView, headerAt: number, frameAt: number, end: number): number {
  const isCut = view.getUint16(headerAt + 2) & TRUNCATED && end - frameAt < ETHERNET_AND_TAGS_BYTES;
  return found === NOT_IP && isCut ? end : found;
}

/** The lengths of Arista's headers by subtype: GRE TAP with and without its session, and three forms of DzGRE. */
const ARISTA_HEADER_BYTES: ReadonlyMap<number, readonly number[]> = new Map([
  [3, [12, 10]],
  [7, [12]],
  [8, [8]],
  [9, [20]],
]);

/** A subtype and a version, their fields, and then an EtherType or a whole frame. */
const arista: Opener = (view, at, end, layers) => {
  if (at + 4 > end) return NO_MATCH;
  const timestampBytes = aristaTimestampBytes(view, at);
  const lengths = timestampBytes > 0 ? [timestampBytes] : ARISTA_HEADER_BYTES.get(view.getUint16(at));
  if (!lengths) return NO_MATCH;
  enter(layers, "Arista mirror");
  for (const bytes of lengths) {
    for (const find of [ethernet, typed]) {
      const found = attempt(find, view, at + bytes, end, layers);
      if (found !== NOT_IP) return found;
    }
  }
  return NOT_IP;
};
