import { checksumOf, halves } from "./checksum.js";
import { DONT_FRAGMENT, IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, PROTOCOL_UDP, UDP_HEADER_BYTES } from "./ip.js";

/** One step of a quick, well-mixed 32-bit hash. */
export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/**
 * The fields of an IP/UDP/RTP header that stay the same from packet to packet, as signed 32-bit words.
 * One instance is refilled for each packet. Its clones never change, so contexts can share them.
 */
export class FixedHeader {
  ipv4 = true;
  /** The first word, without IPv4's total length. */
  first = 0;
  /** IPv4's flags, TTL and protocol, or IPv6's next header and hop limit. */
  hop = 0;
  source = 0;
  destination = 0;
  ports = 0;
  checksummed = false;
  rtp = false;
  ssrc = 0;
  /** What these fields add to the IPv4 checksum, and to the UDP checksum. */
  ipSum = 0;
  udpSum = 0;
  /** A hash of every field. Only clones have it. */
  digest = 0;
  /** IPv6 only: the last three words of the source, then those of the destination. */
  moreAddress: number[] | null = null;

  /** The length of the IP and UDP headers, where there are no options. */
  get length(): number {
    return (this.ipv4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES) + UDP_HEADER_BYTES;
  }

  get dscp(): number {
    return (this.first >> (this.ipv4 ? 18 : 22)) & 63;
  }

  get dontFragment(): boolean {
    return this.ipv4 && ((this.hop >> 16) & DONT_FRAGMENT) !== 0;
  }

  /** Reads all but the RTP fields. */
  read(view: DataView, start: number, udpAt: number): void {
    const first = view.getInt32(start);
    this.ipv4 = first >>> 28 === 4;
    this.ports = view.getInt32(udpAt);
    this.checksummed = view.getUint16(udpAt + 6) !== 0;
    this.source = view.getInt32(start + (this.ipv4 ? 12 : 8));
    this.destination = view.getInt32(start + (this.ipv4 ? 16 : 24));
    let addressSum = halves(this.source) + halves(this.destination);
    if (this.ipv4) {
      this.first = first & ~0xffff;
      this.hop = view.getInt32(start + 6);
      this.ipSum = halves(this.first) + halves(this.hop) + addressSum;
    } else {
      this.first = first;
      this.hop = view.getUint16(start + 6);
      const words = (this.moreAddress ??= [0, 0, 0, 0, 0, 0]);
      for (let index = 0; index < 6; index++) {
        const word = view.getInt32(start + moreAddressAt(index));
        words[index] = word;
        addressSum += halves(word);
      }
    }
    this.udpSum = addressSum + PROTOCOL_UDP + halves(this.ports);
  }

  /** Writes the IP and UDP headers of a packet with `dataBytes` of UDP data. */
  write(view: DataView, at: number, dataBytes: number, id: number, udpChecksum: number): void {
    const udpLength = UDP_HEADER_BYTES + dataBytes;
    let udpAt = at + IPV4_HEADER_BYTES;
    if (this.ipv4) {
      const length = IPV4_HEADER_BYTES + udpLength;
      view.setInt32(at, this.first | length);
      view.setUint16(at + 4, id);
      view.setInt32(at + 6, this.hop);
      view.setUint16(at + 10, checksumOf(this.ipSum + length + id));
      view.setInt32(at + 12, this.source);
      view.setInt32(at + 16, this.destination);
    } else {
      udpAt = at + IPV6_HEADER_BYTES;
      view.setInt32(at, this.first);
      view.setInt32(at + 4, (udpLength << 16) | this.hop);
      view.setInt32(at + 8, this.source);
      view.setInt32(at + 24, this.destination);
      for (let index = 0; index < 6; index++) view.setInt32(at + moreAddressAt(index), this.moreAddress![index]!);
    }
    view.setInt32(udpAt, this.ports);
    view.setInt32(udpAt + 4, (udpLength << 16) | udpChecksum);
  }

  /** RFC 2508 §3.3: addresses, ports and SSRC name a flow. */
  sameFlow(other: FixedHeader): boolean {
    return (
      this.ports === other.ports &&
      this.ssrc === other.ssrc &&
      this.source === other.source &&
      this.destination === other.destination &&
      this.rtp === other.rtp &&
      this.ipv4 === other.ipv4 &&
      (this.ipv4 || this.sameMoreAddress(other))
    );
  }

  /** Whether the fields that do not name the flow are the same. */
  sameTreatment(other: FixedHeader): boolean {
    return this.first === other.first && this.hop === other.hop && this.checksummed === other.checksummed;
  }

  equals(other: FixedHeader): boolean {
    return this === other || (this.sameFlow(other) && this.sameTreatment(other));
  }

  /** A hash of the addresses and ports. */
  socketHash(seed: number): number {
    let hash = mix(mix(mix(seed, this.source), this.destination), this.ports);
    if (!this.ipv4) for (let index = 0; index < 6; index++) hash = mix(hash, this.moreAddress![index]!);
    return hash;
  }

  clone(): FixedHeader {
    const copy = Object.assign(new FixedHeader(), this);
    copy.moreAddress = this.ipv4 ? null : [...this.moreAddress!];
    copy.updateDigest();
    return copy;
  }

  /** Becomes `other` with those bits flipped. */
  deriveFrom(other: FixedHeader, firstFlips: number, hopFlips: number, checksummed: boolean): void {
    this.ipv4 = other.ipv4;
    this.first = other.first ^ firstFlips;
    this.hop = other.hop ^ hopFlips;
    this.source = other.source;
    this.destination = other.destination;
    this.moreAddress = other.moreAddress;
    this.ports = other.ports;
    this.checksummed = checksummed;
    this.rtp = other.rtp;
    this.ssrc = other.ssrc;
    this.ipSum = halves(this.first) + halves(this.hop) + halves(this.source) + halves(this.destination);
    this.udpSum = other.udpSum;
    this.updateDigest();
  }

  private updateDigest(): void {
    const flags = (this.rtp ? 2 : 0) | (this.checksummed ? 1 : 0);
    this.digest = mix(mix(mix(mix(this.socketHash(0), this.first), this.hop), this.ssrc), flags);
  }

  private sameMoreAddress(other: FixedHeader): boolean {
    for (let index = 0; index < 6; index++) if (this.moreAddress![index] !== other.moreAddress![index]) return false;
    return true;
  }
}

function moreAddressAt(index: number): number {
  return (index < 3 ? 12 : 16) + 4 * index;
}
