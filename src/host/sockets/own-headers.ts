import { randomInt } from "node:crypto";
import { networkInterfaces } from "node:os";
import { DONT_FRAGMENT, IPV4_HEADER_BYTES, IPV6_HEADER_BYTES } from "../../core/packet/ip.js";
import type { Path } from "./wan-socket.js";

// A socket that cannot bind can choose its source address only by writing the IP header itself.

const HOP_LIMIT = 64;
const MORE_FRAGMENTS = 0x2000;
const IPV6_FRAGMENT = 44;
const IPV6_FRAGMENT_HEADER_BYTES = 8;
const ADDRESSES_FRESH_MS = 1000;

/** The kernel takes any source in such a header, so a standby would send from an address that it does not hold yet. */
export class HeldAddresses {
  private addresses = new Set<string>();
  private freshUntil = -Infinity;

  has(address: string): boolean {
    const now = performance.now();
    if (now > this.freshUntil) {
      this.addresses = new Set(Object.values(networkInterfaces()).flatMap((all = []) => all.map((one) => one.address)));
      this.freshUntil = now + ADDRESSES_FRESH_MS;
    }
    return this.addresses.has(address) || address.startsWith("127.");
  }
}

/** Puts a payload into IP packets (RFC 791 §3.1, RFC 8200 §3, §4.5), each in the same buffer. */
export class PacketWriter {
  private readonly packet = Buffer.alloc(IPV6_HEADER_BYTES + 0x10000);
  private fragmentId = randomInt(0xffff);

  constructor(
    private readonly protocol: number,
    private readonly emit: (packet: Buffer, length: number, path: Path) => void,
  ) {}

  whole(bytes: Buffer, start: number, end: number, path: Path, dscp: number): void {
    const at = this.writeHeader(path, dscp, end - start, this.protocol);
    if (path.family === 4) this.packet.writeUInt32BE(DONT_FRAGMENT, 4);
    this.emit(this.packet, at + bytes.copy(this.packet, at, start, end), path);
  }

  fragments(bytes: Buffer, start: number, end: number, path: Path, dscp: number, mtu: number): void {
    const { packet, protocol } = this;
    const ipv4 = path.family === 4;
    const headerBytes = ipv4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES + IPV6_FRAGMENT_HEADER_BYTES;
    const step = (mtu - headerBytes) & ~7;
    // The kernel would replace an ID of zero, and differently in each fragment.
    const id = (this.fragmentId = (this.fragmentId % 0xffff) + 1);
    for (let from = start; from < end; from += step) {
      const length = bytes.copy(packet, headerBytes, from, Math.min(from + step, end));
      const [offset, more] = [from - start, from + step < end];
      if (ipv4) {
        this.writeHeader(path, dscp, length, protocol);
        packet.writeUInt16BE(id, 4);
        packet.writeUInt16BE((more ? MORE_FRAGMENTS : 0) | (offset >> 3), 6);
      } else {
        const at = this.writeHeader(path, dscp, IPV6_FRAGMENT_HEADER_BYTES + length, IPV6_FRAGMENT);
        packet.writeUInt16BE(protocol << 8, at);
        packet.writeUInt16BE(offset | Number(more), at + 2);
        packet.writeUInt32BE(id, at + 4);
      }
      this.emit(packet, headerBytes + length, path);
    }
  }

  /** Gives its length. The kernel fills in IPv4's checksum. */
  private writeHeader({ family, local, remote }: Path, dscp: number, payloadBytes: number, next: number): number {
    const { packet } = this;
    if (family === 4) {
      packet.writeUInt16BE(0x4500 | (dscp << 2), 0);
      packet.writeUInt16BE(IPV4_HEADER_BYTES + payloadBytes, 2);
      packet.writeUInt16BE((HOP_LIMIT << 8) | next, 8);
      packet.writeInt32LE(local[0]!, 12);
      packet.writeInt32LE(remote[0]!, 16);
      return IPV4_HEADER_BYTES;
    }
    packet.writeUInt32BE(0x60000000 | (dscp << 22), 0);
    packet.writeUInt16BE(payloadBytes, 4);
    packet.writeUInt16BE((next << 8) | HOP_LIMIT, 6);
    for (let word = 0; word < 4; word++) {
      packet.writeInt32LE(local[word]!, 8 + 4 * word);
      packet.writeInt32LE(remote[word]!, 24 + 4 * word);
    }
    return IPV6_HEADER_BYTES;
  }
}
