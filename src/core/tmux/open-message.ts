import { copyBytes, viewOf } from "../packet/bytes.js";
import { IPV4_HEADER_BYTES } from "../packet/ip.js";
import { Ipv4, MINI_HEADER_BYTES, padded, segmentLength, segmentProtocol, writeSegment } from "./datagram.js";
import type { HostPair } from "./host-pairs.js";

/** The bytes that a packet's segment takes in a message. */
export function spaceFor(start: number, end: number): number {
  return padded(MINI_HEADER_BYTES + end - start - IPV4_HEADER_BYTES);
}

/** RFC 1692 §3.3's "Multiplexed Message under construction". It is reused once it has been sent. */
export class OpenMessage {
  readonly bytes: Buffer;
  readonly view: DataView;
  length = 0;
  openedAt = 0;
  pair!: HostPair;

  constructor(capacity: number) {
    this.bytes = Buffer.alloc(capacity);
    this.view = viewOf(this.bytes);
  }

  /** Starts afresh under the IP header of the packet at `start`. */
  open(pair: HostPair, packet: DataView, start: number, now: number): void {
    copyBytes(packet, start, start + IPV4_HEADER_BYTES, this.view, 0);
    this.length = IPV4_HEADER_BYTES;
    this.openedAt = now;
    this.pair = pair;
  }

  /** Whether a packet of the same pair of hosts also has this message's TOS, flags and TTL. */
  sharesHeader(packet: DataView, start: number): boolean {
    const { view } = this;
    return (
      view.getUint8(Ipv4.tos) === packet.getUint8(start + Ipv4.tos) &&
      view.getUint16(Ipv4.fragment) === packet.getUint16(start + Ipv4.fragment) &&
      view.getUint8(Ipv4.ttl) === packet.getUint8(start + Ipv4.ttl)
    );
  }

  /** Whether a segment here has the packet's protocol and ports. */
  holdsFlowOf(packet: DataView, start: number): boolean {
    const { view } = this;
    const protocol = packet.getUint8(start + Ipv4.protocol);
    const ports = packet.getInt32(start + IPV4_HEADER_BYTES);
    for (let at = IPV4_HEADER_BYTES; at < this.length; at += padded(segmentLength(view, at))) {
      if (segmentProtocol(view, at) === protocol && view.getInt32(at + MINI_HEADER_BYTES) === ports) return true;
    }
    return false;
  }

  add(packet: DataView, start: number, end: number): void {
    const protocol = packet.getUint8(start + Ipv4.protocol);
    this.length = writeSegment(this.view, this.length, protocol, packet, start + IPV4_HEADER_BYTES, end);
  }
}
