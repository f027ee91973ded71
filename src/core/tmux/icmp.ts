import { sumBytes } from "../packet/checksum.js";
import { FRAGMENT_BITS, ipHeaderLength, ipLength, IPV4_HEADER_BYTES, ipVersion } from "../packet/ip.js";
import { MIN_PATH_MTU } from "../trunk/settings.js";
import { Ipv4, PROTOCOL_TMUX } from "./datagram.js";

// |   Type = 3    |     Code      |           Checksum            |   RFC 792
// |            unused             |         Next-Hop MTU          |   RFC 1191 §4
// :         The IP header of the datagram, and some data          :
const PROTOCOL_ICMP = 1;
const ICMP_HEADER_BYTES = 8;
const NEXT_HOP_MTU = 6;
const DESTINATION_UNREACHABLE = 3;
const FRAGMENTATION_NEEDED = 4;
const SMALLEST_MTU = 68;

/** An ICMP error about a TMux datagram from `local` to `far`. */
export interface Unreachable {
  readonly local: number;
  readonly far: number;
  /** Null if it was turned away for another reason than its size. */
  readonly mtu: number | null;
}

export function readUnreachable(view: DataView, start: number, end: number): Unreachable | null {
  const length = ipLength(view, start, end);
  if (length === 0 || length > end - start || ipVersion(view, start) !== 4) return null;
  if (view.getUint8(start + Ipv4.protocol) !== PROTOCOL_ICMP) return null;
  if (view.getUint16(start + Ipv4.fragment) & FRAGMENT_BITS) return null;

  const icmp = start + ipHeaderLength(view, start);
  const quoted = icmp + ICMP_HEADER_BYTES;
  if (quoted + IPV4_HEADER_BYTES > start + length || view.getUint8(icmp) !== DESTINATION_UNREACHABLE) return null;
  if (view.getUint8(quoted + Ipv4.protocol) !== PROTOCOL_TMUX) return null;
  if (sumBytes(view, icmp, start + length) !== 0xffff) return null;

  // A router older than RFC 1191 gives zero.
  const mtu = Math.max(view.getUint16(icmp + NEXT_HOP_MTU) || MIN_PATH_MTU, SMALLEST_MTU);
  return {
    local: view.getInt32(quoted + Ipv4.source),
    far: view.getInt32(quoted + Ipv4.destination),
    mtu: view.getUint8(icmp + 1) === FRAGMENTATION_NEEDED ? mtu : null,
  };
}
