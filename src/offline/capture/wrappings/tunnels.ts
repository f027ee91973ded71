// The headers of tunnels, GRE aside.
import { afterEtherType, ethernet, ETHERTYPE_BRIDGED, mpls, NEXT_PROTOCOLS, ppp } from "../link/ethernet.js";
import { attempt, NOT_IP, rawIp } from "../link/ip-evidence.js";
import { wifi } from "../link/wifi.js";
import { gre } from "./gre.js";
import { enter, isMirror, NO_MATCH, type Opener, type Wrapping } from "./names.js";

/** RFC 2003, RFC 2473 and RFC 4213. */
export const ipInIp: Opener = (view, at, end, layers) => rawIp(view, at, end, enter(layers, "IP-in-IP"));

/** RFC 4023 §3. */
export const mplsInIp: Opener = (view, at, end, layers) => mpls(view, at, end, enter(layers, "MPLS in IP"));

/** RFC 7510. */
export const mplsInUdp: Opener = (view, at, end, layers) => mpls(view, at, end, enter(layers, "MPLS in UDP"));

/** RFC 3378: version 3, and twelve bits of zero. */
export const etherIp: Opener = (view, at, end, layers) =>
  at + 2 <= end && view.getUint16(at) === 0x3000 ? ethernet(view, at + 2, end, enter(layers, "EtherIP")) : NO_MATCH;

/** RFC 8086. */
export const greInUdp: Opener = (view, at, end, layers) => {
  const first = layers.length;
  const found = gre(view, at, end, layers);
  if (found !== NO_MATCH && !isMirror(layers[first]!)) layers[first] = "GRE in UDP" satisfies Wrapping;
  return found;
};

/** Of VXLAN, Geneve, GTP-U, LISP and CAPWAP alike, without options. */
const HEADER_BYTES = 8;
const VXLAN_VALID_VNI = 0x08;
/** The group policy extension gives a use to the three bytes after the flags. */
const VXLAN_GROUP_POLICY = 0x80;
const GPE_NEXT_PROTOCOL = 0x04;
const GPE_BUM_AND_OAM = 0x03;

/** RFC 7348 §5: flags (1), reserved (3), VNI (3), reserved (1). */
export const vxlan: Opener = (view, at, end, layers) => {
  if (at + HEADER_BYTES > end || (view.getUint8(at) & ~VXLAN_GROUP_POLICY) !== VXLAN_VALID_VNI) return NO_MATCH;
  return ethernet(view, at + HEADER_BYTES, end, enter(layers, "VXLAN"));
};

/** VXLAN's header, with a Next Protocol in its fourth byte. */
export const vxlanGpe: Opener = (view, at, end, layers) => {
  if (at + HEADER_BYTES > end) return NO_MATCH;
  const flags = view.getUint8(at);
  const type = flags & GPE_NEXT_PROTOCOL ? NEXT_PROTOCOLS[view.getUint8(at + 3)] : ETHERTYPE_BRIDGED;
  if (type === undefined || (flags & ~(GPE_NEXT_PROTOCOL | GPE_BUM_AND_OAM)) !== VXLAN_VALID_VNI) return NO_MATCH;
  return afterEtherType(type, view, at + HEADER_BYTES, end, enter(layers, "VXLAN-GPE"));
};

/** RFC 8926 §3.1: version 0 and the options' length in words (1), flags (1), EtherType (2), VNI (3), reserved (1). */
export const geneve: Opener = (view, at, end, layers) => {
  if (at + HEADER_BYTES > end || view.getUint16(at) & 0xc03f || view.getUint8(at + 7) !== 0) return NO_MATCH;
  const type = view.getUint16(at + 2);
  const found = afterEtherType(type, view, at + HEADER_BYTES + 4 * view.getUint8(at), end, enter(layers, "Geneve"));
  return found === NOT_IP && type !== ETHERTYPE_BRIDGED ? NO_MATCH : found;
};

/** Version 1 of GTP, whatever its E, S and PN bits, and the type of a user's packet. */
const GTP_FIXED_BITS = 0xf8ff;
const GTP_G_PDU = 0x30ff;
const GTP_EXTENSION = 0x04;
const GTP_ANY_OPTION = 0x07;

/** 3GPP TS 29.281 §5: flags (1), type (1), length (2), TEID (4), [sequence (2), N-PDU (1), next extension (1)]. */
export const gtpU: Opener = (view, start, end, layers) => {
  if (start + HEADER_BYTES > end || (view.getUint16(start) & GTP_FIXED_BITS) !== GTP_G_PDU) return NO_MATCH;
  if (start + HEADER_BYTES + view.getUint16(start + 2) < end) return NO_MATCH;
  const flags = view.getUint8(start);
  let at = start + HEADER_BYTES + (flags & GTP_ANY_OPTION ? 4 : 0);
  // Each extension begins with its length in words, and ends with the next one's type.
  while (flags & GTP_EXTENSION && at < end && view.getUint8(at - 1) !== 0) {
    if (view.getUint8(at) === 0) return NO_MATCH;
    at += 4 * view.getUint8(at);
  }
  const found = attempt(rawIp, view, at, end, enter(layers, "GTP-U"));
  return found === NOT_IP ? ethernet(view, at, end, layers) : found;
};

/** RFC 9300 §5.3. */
export const lisp: Opener = (view, at, end, layers) => rawIp(view, at + HEADER_BYTES, end, enter(layers, "LISP"));

const CAPWAP_NATIVE_FRAME = 0x100;
const CAPWAP_FRAGMENT = 0x80;

/** RFC 5415 §4.3: a preamble of zero, and the header's length in words. */
export const capwap: Opener = (view, at, end, layers) => {
  if (at + HEADER_BYTES > end || view.getUint8(at) !== 0) return NO_MATCH;
  const word = view.getUint32(at);
  if (word & CAPWAP_FRAGMENT) return NO_MATCH;
  return (word & CAPWAP_NATIVE_FRAME ? wifi : ethernet)(view, at + 4 * (word >> 19), end, enter(layers, "CAPWAP"));
};

const L2TP_CONTROL_AND_VERSION = 0x800f;
const L2TP_LENGTH = 0x4000;
const L2TP_SEQUENCE = 0x0800;
const L2TP_OFFSET = 0x0200;

/** Data messages of version 2 (RFC 2661 §3.1) and version 3 (RFC 3931 §4.1.2.1). */
export const l2tpInUdp: Opener = (view, start, end, layers) => {
  if (start + HEADER_BYTES > end) return NO_MATCH;
  const flags = view.getUint16(start);
  if ((flags & L2TP_CONTROL_AND_VERSION) === 3) return l2tpEthernet(view, start + 4, end, layers);
  if ((flags & L2TP_CONTROL_AND_VERSION) !== 2) return NO_MATCH;
  let at = start + 6 + (flags & L2TP_LENGTH ? 2 : 0) + (flags & L2TP_SEQUENCE ? 4 : 0);
  if (flags & L2TP_OFFSET && at + 2 <= end) at += 2 + view.getUint16(at);
  return ppp(view, at, end, enter(layers, "L2TPv2"));
};

/** RFC 4719. Only the handshake says how long the cookie and the sublayer are, so each length is tried. */
export const l2tpEthernet: Opener = (view, start, end, layers) => {
  if (start + 4 > end || view.getUint32(start) === 0) return NO_MATCH;
  enter(layers, "L2TPv3 Ethernet");
  for (let at = start + 4; at <= start + 16; at += 4) {
    const found = attempt(ethernet, view, at, end, layers);
    if (found !== NOT_IP) return found;
  }
  return NO_MATCH;
};
