// TMux datagrams (RFC 1692 §2): an IPv4 header with protocol 18, then any number of these.
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |            Length             |  Protocol ID  |   Checksum    |   §2.2
// :        Transport segment, padded to a multiple of 32 bits     :
import { copyBytes } from "../packet/bytes.js";
import { checksumOf, sumBytes } from "../packet/checksum.js";
import { ipHeaderLength, PROTOCOL_TCP, PROTOCOL_UDP } from "../packet/ip.js";

export const PROTOCOL_TMUX = 18;
export const MINI_HEADER_BYTES = 4;

/** Offsets in an IPv4 header (RFC 791). */
export const Ipv4 = {
  tos: 1,
  totalLength: 2,
  id: 4,
  fragment: 6,
  ttl: 8,
  protocol: 9,
  checksum: 10,
  source: 12,
  destination: 16,
} as const;

export function isTransport(protocol: number): boolean {
  return protocol === PROTOCOL_TCP || protocol === PROTOCOL_UDP;
}

export function padded(length: number): number {
  return (length + 3) & ~3;
}

/** Writes the mini-header, the segment `from[start..end)` and its padding. Returns the offset after them. */
export function writeSegment(
  to: DataView,
  at: number,
  protocol: number,
  from: DataView,
  start: number,
  end: number,
): number {
  const length = MINI_HEADER_BYTES + end - start;
  const next = at + padded(length);
  to.setInt32(next - 4, 0);
  to.setUint16(at, length);
  to.setUint8(at + 2, protocol);
  to.setUint8(at + 3, (length >> 8) ^ (length & 0xff) ^ protocol);
  copyBytes(from, start, end, to, at + MINI_HEADER_BYTES);
  return next;
}

/** With the mini-header, and without the padding. */
export function segmentLength(view: DataView, at: number): number {
  return view.getUint16(at);
}

export function segmentProtocol(view: DataView, at: number): number {
  return view.getUint8(at + 2);
}

/** Why the mini-header at `at` cannot be followed, if it cannot. */
export function segmentFault(view: DataView, at: number, end: number): "bad_checksum" | "malformed_frame" | null {
  if (at + MINI_HEADER_BYTES > end) return "malformed_frame";
  const length = segmentLength(view, at);
  if (((length >> 8) ^ (length & 0xff) ^ segmentProtocol(view, at)) !== view.getUint8(at + 3)) return "bad_checksum";
  return length < MINI_HEADER_BYTES || at + length > end ? "malformed_frame" : null;
}

export function headerChecksumHolds(view: DataView, start: number): boolean {
  return sumBytes(view, start, start + ipHeaderLength(view, start)) === 0xffff;
}

/** Sets the fields in which a TMux datagram and the packets that it stands for differ. */
export function finishHeader(view: DataView, start: number, protocol: number, length: number, id: number): void {
  view.setUint16(start + Ipv4.totalLength, length);
  view.setUint16(start + Ipv4.id, id);
  view.setUint8(start + Ipv4.protocol, protocol);
  view.setUint16(start + Ipv4.checksum, 0);
  view.setUint16(start + Ipv4.checksum, checksumOf(sumBytes(view, start, start + ipHeaderLength(view, start))));
}

/** Leaves out "this network", loopback, multicast and broadcast (§6). */
export function joinsTwoHosts(view: DataView, start: number): boolean {
  return isUnicast(view.getUint8(start + Ipv4.source)) && isUnicast(view.getUint8(start + Ipv4.destination));
}

function isUnicast(firstOctet: number): boolean {
  return firstOctet !== 0 && firstOctet !== 127 && firstOctet < 224;
}

/** IP IDs, which TMux does not carry. They count up, so that two packets' fragments are never mixed further on. */
export class IdCounter {
  constructor(private last: number) {}

  /** Never zero, which Linux would replace. */
  next(): number {
    this.last = (this.last % 0xffff) + 1;
    return this.last;
  }
}
