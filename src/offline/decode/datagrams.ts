import type { Transport } from "../../core/l2tp/types.js";
import {
  addressBytes,
  destinationAt,
  ipHeaderLength,
  ipProtocol,
  ipVersion,
  PROTOCOL_L2TP,
  PROTOCOL_UDP,
  sourceAt,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";
import { Reassembly } from "../../core/packet/reassembly.js";
import type { CaptureRecord } from "../capture/records.js";

/** What protocol 115 or UDP carried. */
export interface Datagram {
  transport: Transport;
  /** Addresses, one character to a byte, so that they serve as keys. */
  source: string;
  destination: string;
  onL2tpPort: boolean;
  payload: Buffer;
}

const L2TP_PORT = 1701;
const IPV4_MORE_FRAGMENTS = 0x2000;
const IPV4_OFFSET = 0x1fff;
/** Hop-by-hop options, routing, and destination options (RFC 8200 §4). */
const IPV6_SKIPPED_HEADERS = [0, 43, 60];
const IPV6_FRAGMENT_HEADER = 44;
const IPV6_EXTENSION_UNIT = 8;
/** The timeout is Linux's. After that an identification may be used again. */
const REASSEMBLY_LIMITS = { timeoutMs: 30_000, datagrams: 256, fragments: 2048 };

interface IpPayload {
  protocol: number;
  data: Buffer;
  id: number;
  offset: number;
  more: boolean;
}

/** Takes the outer headers off captured packets, as the receiving host would. It checks no checksum: see offload. */
export class DatagramFinder {
  private abandoned = 0;
  private readonly reassembly = new Reassembly(REASSEMBLY_LIMITS, (what) => {
    if (what === "datagram") this.abandoned++;
  });

  /** The datagrams that were given up on, and those that still lack a fragment. */
  get incomplete(): number {
    return this.abandoned + this.reassembly.waiting;
  }

  /** "pending" for a fragment that does not complete its datagram, and null for other traffic. */
  find(packet: CaptureRecord): Datagram | "pending" | null {
    const { bytes, view, start } = packet;
    const { protocol, data, id, offset, more } = ipVersion(view, start) === 4 ? ofIpv4(packet) : ofIpv6(packet);
    if (protocol !== PROTOCOL_L2TP && protocol !== PROTOCOL_UDP) return null;
    const addressAt = (at: number): string => bytes.toString("latin1", at, at + addressBytes(view, start));
    const [source, destination] = [addressAt(sourceAt(view, start)), addressAt(destinationAt(view, start))];

    let whole: Buffer | null = data;
    if (offset > 0 || more) {
      const key = `${protocol} ${id} ${source}${destination}`;
      whole = this.reassembly.add({ key, offset, more, data }, packet.microseconds / 1000);
      if (!whole) return "pending";
    }
    if (protocol === PROTOCOL_L2TP) return { transport: "ip", source, destination, onL2tpPort: false, payload: whole };
    if (whole.length < UDP_HEADER_BYTES || whole.readUInt16BE(4) > whole.length) return null;
    const onL2tpPort = whole.readUInt16BE(0) === L2TP_PORT || whole.readUInt16BE(2) === L2TP_PORT;
    const payload = whole.subarray(UDP_HEADER_BYTES, whole.readUInt16BE(4));
    return { transport: "udp", source, destination, onL2tpPort, payload };
  }
}

function ofIpv4({ bytes, view, start, end }: CaptureRecord): IpPayload {
  const flags = view.getUint16(start + 6);
  return {
    protocol: ipProtocol(view, start),
    data: bytes.subarray(start + ipHeaderLength(view, start), end),
    id: view.getUint16(start + 4),
    offset: 8 * (flags & IPV4_OFFSET),
    more: (flags & IPV4_MORE_FRAGMENTS) !== 0,
  };
}

function ofIpv6({ bytes, view, start, end }: CaptureRecord): IpPayload {
  let protocol = ipProtocol(view, start);
  let data = bytes.subarray(start + ipHeaderLength(view, start), end);
  while (IPV6_SKIPPED_HEADERS.includes(protocol) && data.length >= IPV6_EXTENSION_UNIT) {
    protocol = data[0]!;
    data = data.subarray(IPV6_EXTENSION_UNIT * (1 + data[1]!));
  }
  if (protocol !== IPV6_FRAGMENT_HEADER || data.length < IPV6_EXTENSION_UNIT) {
    return { protocol, data, id: 0, offset: 0, more: false };
  }
  const place = data.readUInt16BE(2);
  return {
    protocol: data[0]!,
    data: data.subarray(IPV6_EXTENSION_UNIT),
    id: data.readUInt32BE(4),
    offset: place & ~7,
    more: (place & 1) !== 0,
  };
}
