// Fields of the IPv4 (RFC 791) and IPv6 (RFC 8200) headers. Check `ipLength` first: the rest trust it.

export const IPV4_HEADER_BYTES = 20;
export const IPV6_HEADER_BYTES = 40;
export const UDP_HEADER_BYTES = 8;
export const RTP_HEADER_BYTES = 12;
export const MAX_IP_LENGTH = 0xffff;
/** Every IPv6 link must carry this, a tunnel included (RFC 8200 §5). */
export const IPV6_MIN_MTU = 1280;

export const PROTOCOL_TCP = 6;
export const PROTOCOL_UDP = 17;
export const PROTOCOL_L2TP = 115;

/** In the 16 bits at offset 6 of an IPv4 header. */
export const DONT_FRAGMENT = 0x4000;
export const FRAGMENT_BITS = 0x3fff;

export const DSCP_EF = 46;
export const DSCP_CS6 = 48;

/** The length that a packet claims, which may pass `end`, or zero if it does not begin with an IP header. */
export function ipLength(view: DataView, start: number, end: number): number {
  if (end - start < IPV4_HEADER_BYTES) return 0;
  const version = ipVersion(view, start);
  if (version === 6) return end - start < IPV6_HEADER_BYTES ? 0 : IPV6_HEADER_BYTES + view.getUint16(start + 4);
  const length = view.getUint16(start + 2);
  const headerLength = ipHeaderLength(view, start);
  return version === 4 && headerLength >= IPV4_HEADER_BYTES && headerLength <= length ? length : 0;
}

export function ipVersion(view: DataView, start: number): number {
  return view.getUint8(start) >> 4;
}

/** With IPv4's options, and without IPv6's extension headers. */
export function ipHeaderLength(view: DataView, start: number): number {
  return ipVersion(view, start) === 6 ? IPV6_HEADER_BYTES : 4 * (view.getUint8(start) & 15);
}

export function ipProtocol(view: DataView, start: number): number {
  return view.getUint8(start + (ipVersion(view, start) === 6 ? 6 : 9));
}

export function dscpOf(view: DataView, start: number): number {
  return (view.getUint16(start) >> (ipVersion(view, start) === 6 ? 6 : 2)) & 63;
}

export function addressBytes(view: DataView, start: number): 4 | 16 {
  return ipVersion(view, start) === 6 ? 16 : 4;
}

export function sourceAt(view: DataView, start: number): number {
  return start + (ipVersion(view, start) === 6 ? 8 : 12);
}

export function destinationAt(view: DataView, start: number): number {
  return start + (ipVersion(view, start) === 6 ? 24 : 16);
}
