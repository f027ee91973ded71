import { ipHeaderLength, ipProtocol, ipVersion } from "../../core/packet/ip.js";

const IPV4_MORE_FRAGMENTS = 0x2000;
const IPV4_OFFSET = 0x1fff;
const IPV6_FRAGMENT_HEADER = 44;
const IPV6_EXTENSION_UNIT = 8;

/** The timeout is Linux's. After that an identification may be used again. */
export const REASSEMBLY_LIMITS = { timeoutMs: 30_000, datagrams: 256, fragments: 2048 };

/** Hop-by-hop options, routing, and destination options (RFC 8200 §4). */
export function isIpv6Extension(protocol: number): boolean {
  return protocol === 0 || protocol === 43 || protocol === 60;
}

/** What an IP packet carries, and which fragment of it. One instance is reused for them all. */
export class IpPayload {
  protocol = 0;
  at = 0;
  id = 0;
  offset = 0;
  more = false;

  get isFragment(): boolean {
    return this.offset > 0 || this.more;
  }

  /** Reads a packet whose `ipLength` is `end - start`. */
  read(view: DataView, start: number, end: number): void {
    const at = start + ipHeaderLength(view, start);
    if (ipVersion(view, start) === 6) return this.readExtensions(ipProtocol(view, start), view, at, end);
    const flags = view.getUint16(start + 6);
    this.protocol = ipProtocol(view, start);
    this.at = at;
    this.id = view.getUint16(start + 4);
    this.offset = 8 * (flags & IPV4_OFFSET);
    this.more = (flags & IPV4_MORE_FRAGMENTS) !== 0;
  }

  /** Reads on from an IPv6 Next Header. */
  readExtensions(first: number, view: DataView, start: number, end: number): void {
    let protocol = first;
    let at = start;
    while (isIpv6Extension(protocol) && at + IPV6_EXTENSION_UNIT <= end) {
      protocol = view.getUint8(at);
      at = Math.min(end, at + IPV6_EXTENSION_UNIT * (1 + view.getUint8(at + 1)));
    }
    const fragmented = protocol === IPV6_FRAGMENT_HEADER && at + IPV6_EXTENSION_UNIT <= end;
    const place = fragmented ? view.getUint16(at + 2) : 0;
    this.protocol = fragmented ? view.getUint8(at) : protocol;
    this.at = fragmented ? at + IPV6_EXTENSION_UNIT : at;
    this.id = fragmented ? view.getUint32(at + 4) : 0;
    this.offset = place & ~7;
    this.more = (place & 1) !== 0;
  }
}
