// A trunk carries IP packets and a socket gives only payloads, so the relay puts the headers back on.
import { parseAddress } from "../../core/packet/address.js";
import { udpPacket } from "../../core/packet/build.js";
import { viewOf } from "../../core/packet/bytes.js";
import { checksumOf, sumBytes, udpChecksumOf } from "../../core/packet/checksum.js";
import {
  addressBytes,
  FRAGMENT_BITS,
  ipHeaderLength,
  ipLength,
  ipProtocol,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  ipVersion,
  MAX_IP_LENGTH,
  PROTOCOL_UDP,
  sourceAt,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** The address as a socket reports it, less a zone, and with an IPv4 sender on an IPv6 socket shown as IPv4. */
export function plainAddress(address: string): string {
  return address.replace(/%.*$/, "").replace(/^::ffff:(?=\d+\.)/i, "");
}

/**
 * The IP and UDP headers of one sender's datagrams. Only the lengths and checksums vary, so they compress fully:
 * DF is set, which lets the ID stay zero (RFC 6864 §4.1).
 */
export class Envelope {
  private readonly headers: Buffer;
  private readonly udpAt: number;

  constructor(sender: Endpoint, local: Endpoint, dscp: number) {
    const source = plainAddress(sender.address);
    const ipv6 = source.includes(":");
    const sameFamily = parseAddress(local.address)?.length === (ipv6 ? 16 : 4);
    this.headers = udpPacket({
      source,
      sourcePort: sender.port,
      destination: sameFamily ? local.address : ipv6 ? "::" : "0.0.0.0",
      destinationPort: local.port,
      payload: new Uint8Array(0),
      checksum: false,
      dontFragment: true,
      dscp,
    });
    this.udpAt = this.headers.length - UDP_HEADER_BYTES;
    if (!ipv6) this.headers.writeUInt16BE(0, 10);
  }

  /** Writes the packet at the start of `PACKET`, and returns its length. */
  wrap(payload: Uint8Array): number {
    const { headers, udpAt } = this;
    const udpLength = UDP_HEADER_BYTES + payload.length;
    const length = udpAt + udpLength;
    PACKET.set(headers);
    PACKET.set(payload, headers.length);
    if (udpAt === IPV4_HEADER_BYTES) {
      PACKET_VIEW.setUint16(2, length);
      PACKET_VIEW.setUint16(10, checksumOf(sumBytes(PACKET_VIEW, 0, udpAt)));
    } else {
      PACKET_VIEW.setUint16(4, udpLength);
    }
    PACKET_VIEW.setUint16(udpAt + 4, udpLength);
    PACKET_VIEW.setUint16(udpAt + 6, udpChecksumOf(udpSum(PACKET_VIEW, 0, udpAt, length)));
    return length;
  }
}

/** Holds the packet that was wrapped last. */
export const PACKET = Buffer.alloc(IPV6_HEADER_BYTES + MAX_IP_LENGTH);
const PACKET_VIEW = viewOf(PACKET);

/** Where the UDP header of a whole, undamaged datagram begins, or why the packet is not one. */
export function findUdp(
  view: DataView,
  start: number,
  end: number,
): number | "malformed_packet" | "no_route" | "bad_checksum" {
  if (end === start || ipLength(view, start, end) !== end - start) return "malformed_packet";
  if (ipProtocol(view, start) !== PROTOCOL_UDP) return "no_route";
  if (ipVersion(view, start) === 4 && view.getUint16(start + 6) & FRAGMENT_BITS) return "no_route";
  const udpAt = start + ipHeaderLength(view, start);
  if (end - udpAt < UDP_HEADER_BYTES || view.getUint16(udpAt + 4) !== end - udpAt) return "malformed_packet";
  // The socket makes a fresh checksum, so this is the last place where damage can be seen.
  if (view.getUint16(udpAt + 6) !== 0 && checksumOf(udpSum(view, start, udpAt, end)) !== 0) return "bad_checksum";
  return udpAt;
}

function udpSum(view: DataView, start: number, udpAt: number, end: number): number {
  const addressesAt = sourceAt(view, start);
  const addresses = sumBytes(view, addressesAt, addressesAt + 2 * addressBytes(view, start));
  return addresses + PROTOCOL_UDP + (end - udpAt) + sumBytes(view, udpAt, end);
}
