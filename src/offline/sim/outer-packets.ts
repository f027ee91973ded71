// What an operating system does with a frame: the outer IP and UDP headers, and fragments.
import type { PeerAddress } from "../../core/l2tp/types.js";
import { ipPacket, repairChecksums, udpPacket } from "../../core/packet/build.js";
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, PROTOCOL_L2TP, UDP_HEADER_BYTES } from "../../core/packet/ip.js";
import type { WanFrame } from "../../core/trunk/io.js";

const IPV4_MORE_FRAGMENTS = 0x2000;
const IPV6_FRAGMENT_HEADER = 44;
const IPV6_FRAGMENT_HEADER_BYTES = 8;

function ipHeaderBytes(to: PeerAddress): number {
  return to.host.includes(":") ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES;
}

export function outerHeaderBytes(to: PeerAddress): number {
  return ipHeaderBytes(to) + (to.port === 0 ? 0 : UDP_HEADER_BYTES);
}

/** The IP lengths of `outerPackets`, added up without building them. */
export function outerBytes(frame: WanFrame): number {
  const whole = outerHeaderBytes(frame.to) + frame.end - frame.start;
  if (frame.fragmentAt === 0 || whole <= frame.fragmentAt) return whole;
  const data = whole - ipHeaderBytes(frame.to);
  const header = fragmentHeaderBytes(frame.to);
  return data + header * Math.ceil(data / ((frame.fragmentAt - header) & ~7));
}

/** The IP packet that carries a frame, or its fragments, which share `id`. */
export function outerPackets(frame: WanFrame, from: PeerAddress, id: number): Buffer[] {
  const { to, dscp, fragmentAt } = frame;
  const payload = frame.bytes.subarray(frame.start, frame.end);
  const fields = { source: from.host, destination: to.host, dscp, id, dontFragment: fragmentAt === 0, payload };
  const whole =
    to.port === 0
      ? ipPacket({ ...fields, protocol: PROTOCOL_L2TP })
      : udpPacket({ ...fields, sourcePort: from.port, destinationPort: to.port });
  if (fragmentAt === 0 || whole.length <= fragmentAt) return [whole];

  const header = whole.subarray(0, ipHeaderBytes(to));
  const data = whole.subarray(header.length);
  const step = (fragmentAt - fragmentHeaderBytes(to)) & ~7;
  const build = header.length === IPV4_HEADER_BYTES ? ipv4Fragment : ipv6Fragment;
  return Array.from({ length: Math.ceil(data.length / step) }, (_, index) => {
    const offset = index * step;
    return build(header, data.subarray(offset, offset + step), offset, offset + step < data.length, id);
  });
}

function fragmentHeaderBytes(to: PeerAddress): number {
  return to.host.includes(":") ? IPV6_HEADER_BYTES + IPV6_FRAGMENT_HEADER_BYTES : IPV4_HEADER_BYTES;
}

/** RFC 791 §3.2. */
function ipv4Fragment(header: Buffer, data: Buffer, offset: number, more: boolean): Buffer {
  const fragment = Buffer.concat([header, data]);
  fragment.writeUInt16BE(fragment.length, 2);
  fragment.writeUInt16BE((more ? IPV4_MORE_FRAGMENTS : 0) | (offset >> 3), 6);
  repairChecksums(fragment);
  return fragment;
}

/** RFC 8200 §4.5. */
function ipv6Fragment(header: Buffer, data: Buffer, offset: number, more: boolean, id: number): Buffer {
  const fragment = Buffer.concat([header, Buffer.alloc(IPV6_FRAGMENT_HEADER_BYTES), data]);
  fragment.writeUInt16BE(fragment.length - IPV6_HEADER_BYTES, 4);
  fragment[6] = IPV6_FRAGMENT_HEADER;
  fragment[IPV6_HEADER_BYTES] = header[6]!;
  fragment.writeUInt16BE(offset | (more ? 1 : 0), IPV6_HEADER_BYTES + 2);
  fragment.writeUInt32BE(id >>> 0, IPV6_HEADER_BYTES + 4);
  return fragment;
}
