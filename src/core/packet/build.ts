// Builds whole packets. It allocates, so it is for simulations and tools, not for the packet path.
import { parseAddress } from "./address.js";
import { viewOf } from "./bytes.js";
import { checksumOf, sumBytes, udpChecksumOf } from "./checksum.js";
import {
  addressBytes,
  DONT_FRAGMENT,
  FRAGMENT_BITS,
  ipHeaderLength,
  ipLength,
  ipProtocol,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  ipVersion,
  PROTOCOL_UDP,
  RTP_HEADER_BYTES,
  sourceAt,
  UDP_HEADER_BYTES,
} from "./ip.js";

interface IpFields {
  source: string;
  destination: string;
  payload: Uint8Array;
  dscp?: number;
  ecn?: number;
  ttl?: number;
  id?: number;
  dontFragment?: boolean;
}

export function ipPacket(fields: IpFields & { protocol: number }): Buffer {
  const { payload, protocol, dscp = 0, ecn = 0, ttl = 64, id = 0, dontFragment = false } = fields;
  const source = parseAddress(fields.source);
  const destination = parseAddress(fields.destination);
  if (!source || source.length !== destination?.length) {
    throw new RangeError(`"${fields.source}" and "${fields.destination}" are not two addresses of one family`);
  }
  const header = Buffer.alloc(source.length === 4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES);
  header.set(source, header.length - 2 * source.length);
  header.set(destination, header.length - source.length);
  if (source.length === 4) {
    header.writeUInt16BE(0x4500 | (dscp << 2) | ecn, 0);
    header.writeUInt16BE(header.length + payload.length, 2);
    header.writeUInt16BE(id & 0xffff, 4);
    header.writeUInt16BE(dontFragment ? DONT_FRAGMENT : 0, 6);
    header.set([ttl, protocol], 8);
    header.writeUInt16BE(checksumOf(sumBytes(viewOf(header), 0, header.length)), 10);
  } else {
    header.writeUInt16BE(0x6000 | (dscp << 6) | (ecn << 4), 0);
    header.writeUInt16BE(payload.length, 4);
    header.set([protocol, ttl], 6);
  }
  return Buffer.concat([header, payload]);
}

export function udpPacket(
  fields: IpFields & { sourcePort: number; destinationPort: number; checksum?: boolean },
): Buffer {
  const header = Buffer.alloc(UDP_HEADER_BYTES);
  header.writeUInt16BE(fields.sourcePort, 0);
  header.writeUInt16BE(fields.destinationPort, 2);
  header.writeUInt16BE(header.length + fields.payload.length, 4);
  header.writeUInt16BE(fields.checksum === false ? 0 : 1, 6);
  const packet = ipPacket({ ...fields, protocol: PROTOCOL_UDP, payload: Buffer.concat([header, fields.payload]) });
  repairChecksums(packet);
  return packet;
}

/** An RTP header and its payload (RFC 3550 §5.1), to be the payload of a UDP packet. */
export function rtpPacket(fields: {
  payloadType: number;
  sequence: number;
  timestamp: number;
  ssrc: number;
  payload: Uint8Array;
  marker?: boolean;
  csrcs?: readonly number[];
}): Buffer {
  const { csrcs = [] } = fields;
  const header = Buffer.alloc(RTP_HEADER_BYTES + 4 * csrcs.length);
  header.set([0x80 | csrcs.length, (fields.marker ? 0x80 : 0) | fields.payloadType]);
  header.writeUInt16BE(fields.sequence & 0xffff, 2);
  [fields.timestamp, fields.ssrc, ...csrcs].forEach((word, index) => header.writeUInt32BE(word >>> 0, 4 + 4 * index));
  return Buffer.concat([header, fields.payload]);
}

/** Corrects the IPv4 header's checksum, and a UDP checksum that is present. True if either was wrong. */
export function repairChecksums(packet: Uint8Array): boolean {
  const view = viewOf(packet);
  const length = ipLength(view, 0, packet.length);
  if (length === 0 || length > packet.length) return false;
  const udpAt = ipHeaderLength(view, 0);
  const ipv4 = ipVersion(view, 0) === 4;
  const ipRepaired = ipv4 && replaceChecksum(view, 10, () => checksumOf(sumBytes(view, 0, udpAt)));

  const udpLength = length - udpAt;
  if (ipProtocol(view, 0) !== PROTOCOL_UDP || (ipv4 && view.getUint16(6) & FRAGMENT_BITS)) return ipRepaired;
  if (udpLength < UDP_HEADER_BYTES || view.getUint16(udpAt + 4) !== udpLength || view.getUint16(udpAt + 6) === 0) {
    return ipRepaired;
  }
  const addressesAt = sourceAt(view, 0);
  const pseudoHeader = sumBytes(view, addressesAt, addressesAt + 2 * addressBytes(view, 0)) + PROTOCOL_UDP + udpLength;
  return (
    replaceChecksum(view, udpAt + 6, () => udpChecksumOf(pseudoHeader + sumBytes(view, udpAt, length))) || ipRepaired
  );
}

function replaceChecksum(view: DataView, at: number, compute: () => number): boolean {
  const old = view.getUint16(at);
  view.setUint16(at, 0);
  view.setUint16(at, compute());
  return view.getUint16(at) !== old;
}
