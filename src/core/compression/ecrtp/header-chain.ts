import { copyBytes, viewOf } from "../../packet/bytes.js";
import { checksumOf, sumBytes } from "../../packet/checksum.js";
import { FixedHeader } from "../../packet/fixed-header.js";
import * as Ip from "../../packet/ip.js";

const IPV4_IN_IP = 4;
const IPV6_IN_IP = 41;
const HOP_BY_HOP = 0;
const ROUTING = 43;
const DESTINATION_OPTIONS = 60;
/** Far above any MAX_HEADER that we offer. It bounds what a peer can make a context hold. */
const MAX_CHAIN_BYTES = 512;

/**
 * The headers that a FULL_HEADER leaves in a context (RFC 2507 §7). We send only IP and UDP, but another
 * compressor may add options, extension headers and IP inside IP.
 */
export class HeaderChain {
  /** The offsets of the IP headers, outermost first. */
  readonly ipOffsets: number[] = [];
  /** Whether the innermost IP header is IPv4, and so has the ID that is sent as a delta. */
  hasId = false;
  udp = false;
  /** TCP and fragments are delivered, but leave no context: we negotiate neither. */
  reusable = true;
  length = 0;
  /** The octets of the RANDOM fields that each compressed packet carries. */
  randomBytes = 0;
  udpSum = 0;
  private readonly randomFields: { at: number; bytes: number }[] = [];
  private template: DataView | null = null;
  private plain: FixedHeader | null = null;

  /** Null if the headers are cut short or are not IP. */
  static read(view: DataView, start: number, end: number): HeaderChain | null {
    const chain = new HeaderChain();
    if (!chain.walk(view, start, Math.min(end, start + MAX_CHAIN_BYTES))) return null;
    if (chain.udp) {
      const fixed = new FixedHeader();
      fixed.read(view, start + chain.ipOffsets.at(-1)!, start + chain.length - Ip.UDP_HEADER_BYTES);
      chain.udpSum = fixed.udpSum;
      if (chain.length === fixed.length) chain.plain = fixed;
    }
    if (chain.plain === null) {
      chain.template = viewOf(new Uint8Array(chain.length));
      copyBytes(view, start, start + chain.length, chain.template, 0);
    }
    return chain;
  }

  /** The offsets of the length fields, of which a FULL_HEADER borrows the first two. */
  lengthFields(view: DataView, start: number): number[] {
    const offsets = this.ipOffsets.map((at) => at + (Ip.ipVersion(view, start + at) === 4 ? 2 : 4));
    return this.udp ? [...offsets, this.length - 4] : offsets;
  }

  /** Infers every length field of the packet at `start`. */
  writeLengths(view: DataView, start: number, packetBytes: number): void {
    for (const offset of this.ipOffsets) {
      const at = start + offset;
      if (Ip.ipVersion(view, at) === 4) view.setUint16(at + 2, packetBytes - offset);
      else view.setUint16(at + 4, packetBytes - offset - Ip.IPV6_HEADER_BYTES);
    }
    if (this.udp) view.setUint16(start + this.length - 4, packetBytes - this.length + Ip.UDP_HEADER_BYTES);
  }

  ipChecksumsHold(view: DataView, start: number): boolean {
    return this.ipOffsets.every((offset) => {
      const at = start + offset;
      return Ip.ipVersion(view, at) === 6 || sumBytes(view, at, at + Ip.ipHeaderLength(view, at)) === 0xffff;
    });
  }

  /** Writes the headers of a packet whose RANDOM fields are at `randomAt` in `source`. */
  write(
    view: DataView,
    start: number,
    dataBytes: number,
    id: number,
    udpChecksum: number,
    source: DataView,
    randomAt: number,
  ): void {
    if (this.plain !== null) return this.plain.write(view, start, dataBytes, id, udpChecksum);
    copyBytes(this.template!, 0, this.length, view, start);
    let from = randomAt;
    for (const { at, bytes } of this.randomFields) copyBytes(source, from, (from += bytes), view, start + at);
    if (this.hasId) view.setUint16(start + this.ipOffsets.at(-1)! + 4, id);
    if (this.udp) view.setUint16(start + this.length - 2, udpChecksum);
    this.writeLengths(view, start, this.length + dataBytes);
    for (const offset of this.ipOffsets) {
      const at = start + offset;
      if (Ip.ipVersion(view, at) === 6) continue;
      view.setUint16(at + 10, 0);
      view.setUint16(at + 10, checksumOf(sumBytes(view, at, at + Ip.ipHeaderLength(view, at))));
    }
  }

  private walk(view: DataView, start: number, end: number): boolean {
    let at = start;
    let next: number;
    do {
      if (end - at < Ip.IPV4_HEADER_BYTES) return false;
      const version = Ip.ipVersion(view, at);
      const headerBytes = Ip.ipHeaderLength(view, at);
      if ((version !== 4 && version !== 6) || headerBytes < Ip.IPV4_HEADER_BYTES || at + headerBytes > end)
        return false;
      if (this.hasId) this.addRandom(this.ipOffsets.at(-1)! + 4, 2);
      this.ipOffsets.push(at - start);
      this.hasId = version === 4;
      this.reusable = version === 6 || (view.getUint16(at + 6) & Ip.FRAGMENT_BITS) === 0;
      next = Ip.ipProtocol(view, at);
      at += headerBytes;
      while (version === 6 && (next === HOP_BY_HOP || next === ROUTING || next === DESTINATION_OPTIONS)) {
        const extensionEnd = at + 2 > end ? Infinity : at + 8 + 8 * view.getUint8(at + 1);
        if (extensionEnd > end || (next !== ROUTING && !this.walkOptions(view, start, at + 2, extensionEnd)))
          return false;
        next = view.getUint8(at);
        at = extensionEnd;
      }
    } while (this.reusable && (next === IPV4_IN_IP || next === IPV6_IN_IP));
    this.udp = this.reusable && next === Ip.PROTOCOL_UDP;
    this.reusable &&= next !== Ip.PROTOCOL_TCP;
    this.length = at - start + (this.udp ? Ip.UDP_HEADER_BYTES : 0);
    return start + this.length <= end;
  }

  /** RFC 2507 §7.3: the data of every option but padding is RANDOM. */
  private walkOptions(view: DataView, start: number, first: number, end: number): boolean {
    let at = first;
    while (at < end) {
      const type = view.getUint8(at++);
      if (type === 0) continue;
      if (at === end) return false;
      const bytes = view.getUint8(at++);
      if (type !== 1) this.addRandom(at - start, bytes);
      at += bytes;
    }
    return at === end;
  }

  private addRandom(at: number, bytes: number): void {
    this.randomFields.push({ at, bytes });
    this.randomBytes += bytes;
  }
}
