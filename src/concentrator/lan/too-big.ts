// The ICMP error for a packet that does not fit. It bears the packet's destination as its source: that address is in
// the tunnel's routes, so the error passes reverse-path filters, and another tunnel's check of sources.
import { formatAddress } from "../../core/packet/address.js";
import { ipPacket } from "../../core/packet/build.js";
import { viewOf } from "../../core/packet/bytes.js";
import { checksumOf, sumBytes } from "../../core/packet/checksum.js";
import {
  addressBytes,
  destinationAt,
  ipHeaderLength,
  ipProtocol,
  IPV6_MIN_MTU,
  ipVersion,
  sourceAt,
} from "../../core/packet/ip.js";

// |     Type      |     Code      |           Checksum            |   RFC 792, RFC 4443 §3.2
// |                              MTU                              |   RFC 1191 §4 uses the low 16 bits
// :                As much of the packet as fits                  :
export const PROTOCOL_ICMP = 1;
const PROTOCOL_ICMPV6 = 58;
const ICMP_HEADER_BYTES = 8;
const FRAGMENTATION_NEEDED = [3, 4];
const PACKET_TOO_BIG = [2, 0];
/** RFC 1812 §4.3.2.3 and RFC 4443 §2.4: the whole error is at most 576 or 1280 bytes. */
const MOST_QUOTED = { 4: 548, 6: 1232 };
const ICMP_ERROR_TYPES = [3, 4, 5, 11, 12];
const FIRST_ICMPV6_QUERY = 128;
const FRAGMENT_OFFSET = 0x1fff;

/** Null where the RFCs forbid an error: about another error, or about a later fragment. */
export function tooBigError(packet: Buffer, mtu: number): Buffer | null {
  const view = viewOf(packet);
  const ipv4 = ipVersion(view, 0) === 4;
  const protocol = ipv4 ? PROTOCOL_ICMP : PROTOCOL_ICMPV6;
  const type = packet[ipHeaderLength(view, 0)] ?? 0;
  if (ipv4 && view.getUint16(6) & FRAGMENT_OFFSET) return null;
  if (ipProtocol(view, 0) === protocol && (ipv4 ? ICMP_ERROR_TYPES.includes(type) : type < FIRST_ICMPV6_QUERY))
    return null;

  const payload = Buffer.concat([Buffer.alloc(ICMP_HEADER_BYTES), packet.subarray(0, MOST_QUOTED[ipv4 ? 4 : 6])]);
  payload.set(ipv4 ? FRAGMENTATION_NEEDED : PACKET_TOO_BIG);
  // Hosts ignore a lower one (RFC 8201 §4), so the trunk carries this much in fragments.
  payload.writeUInt32BE(ipv4 ? mtu : Math.max(mtu, IPV6_MIN_MTU), 4);
  const addressesAt = sourceAt(view, 0);
  const pseudoHeader = ipv4 ? 0 : sumBytes(view, addressesAt, addressesAt + 32) + payload.length + protocol;
  payload.writeUInt16BE(checksumOf(pseudoHeader + sumBytes(viewOf(payload), 0, payload.length)), 2);
  const address = (at: number): string => formatAddress(packet.subarray(at, at + addressBytes(view, 0)));
  return ipPacket({ source: address(destinationAt(view, 0)), destination: address(addressesAt), protocol, payload });
}
