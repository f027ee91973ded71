import { copyBytes } from "./bytes.js";
import { checksumOf, sumBytes, udpChecksumOf } from "./checksum.js";
import { FixedHeader } from "./fixed-header.js";
import {
  FRAGMENT_BITS,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  MAX_IP_LENGTH,
  PROTOCOL_UDP,
  RTP_HEADER_BYTES,
  UDP_HEADER_BYTES,
} from "./ip.js";

/** In the first octet of an RTP header (RFC 3550 §5.1). */
export const RTP_EXTENSION = 0x10;
export const RTP_CSRC_COUNT = 0x0f;
/** In the second. */
export const RTP_MARKER = 0x80;

/** The fields of one IP packet. One instance is reused for them all. */
export class ParsedPacket {
  view: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  end = 0;
  ipv4 = true;
  /** Whether this is a whole UDP datagram. If not, the fields below are left over from another packet. */
  udp = false;
  readonly fixed = new FixedHeader();
  dataAt = 0;
  /** Zero for IPv6. It may be changed, and the packet is then sent with the new one. */
  id = 0;
  udpChecksum = 0;
  /** RTP's version, padding and extension bits and CSRC count. The RTP fields are zero for other UDP. */
  rtpFlags = 0;
  /** RTP_MARKER or zero. */
  marker = 0;
  payloadType = 0;
  sequence = 0;
  /** As a signed 32-bit number, so that differences wrap. */
  timestamp = 0;

  get length(): number {
    return this.end - this.start;
  }

  get payloadAt(): number {
    return this.fixed.rtp ? this.dataAt + RTP_HEADER_BYTES : this.dataAt;
  }

  /** RTP's P, X and CC bits, then the payload type. */
  get rtpKind(): number {
    return ((this.rtpFlags & 0x3f) << 7) | this.payloadType;
  }

  /** Reads a packet whose `ipLength` is `end - start`. */
  read(view: DataView, start: number, end: number): void {
    this.view = view;
    this.start = start;
    this.end = end;
    const firstOctet = view.getUint8(start);
    const ipv4 = firstOctet >> 4 === 4;
    const udpAt = start + (ipv4 ? 4 * (firstOctet & 15) : IPV6_HEADER_BYTES);
    this.ipv4 = ipv4;
    this.udp =
      view.getUint8(start + (ipv4 ? 9 : 6)) === PROTOCOL_UDP &&
      !(ipv4 && view.getUint16(start + 6) & FRAGMENT_BITS) &&
      end - udpAt >= UDP_HEADER_BYTES &&
      end - start <= MAX_IP_LENGTH &&
      view.getUint16(udpAt + 4) === end - udpAt;
    if (!this.udp) return;
    this.fixed.read(view, start, udpAt);
    this.id = ipv4 ? view.getUint16(start + 4) : 0;
    this.udpChecksum = view.getUint16(udpAt + 6);
    this.dataAt = udpAt + UDP_HEADER_BYTES;
    this.readRtp();
  }

  /** Takes the UDP data to be opaque, whatever it looks like. */
  forgetRtp(): void {
    this.fixed.rtp = false;
    this.fixed.ssrc = this.rtpFlags = this.marker = this.payloadType = this.sequence = this.timestamp = 0;
  }

  /** Why this UDP datagram could not be rebuilt from its fields, or null if it could. */
  obstacle(): "ip_options" | "bad_checksum" | null {
    const { view, start, fixed } = this;
    if (this.ipv4) {
      if (this.dataAt - start !== IPV4_HEADER_BYTES + UDP_HEADER_BYTES) return "ip_options";
      // The very value is compared, as 0x0000 and 0xffff both add up but only one would come back.
      if (view.getUint16(start + 10) !== checksumOf(fixed.ipSum + this.length + this.id)) return "bad_checksum";
      if (!fixed.checksummed) return null;
    }
    return this.udpChecksum === udpChecksumOver(fixed.udpSum, view, this.dataAt, this.end, this.end)
      ? null
      : "bad_checksum";
  }

  copyTo(view: DataView, at: number): void {
    copyBytes(this.view, this.start, this.end, view, at);
    if (this.udp && this.ipv4 && this.id !== view.getUint16(at + 4)) {
      this.fixed.write(view, at, this.end - this.dataAt, this.id, this.udpChecksum);
    }
  }

  /** A guess, since there is no signalling. A wrong one costs bytes and nothing else. */
  private readRtp(): void {
    const { view, dataAt } = this;
    const dataBytes = this.end - dataAt;
    if (dataBytes < RTP_HEADER_BYTES) return this.forgetRtp();
    const word = view.getInt32(dataAt);
    const flags = word >>> 24;
    const payloadType = (word >> 16) & 0x7f;
    const isRtcp = payloadType >= 64 && payloadType < 96; // RFC 5761 §4
    if (flags >> 6 !== 2 || isRtcp || dataBytes < RTP_HEADER_BYTES + 4 * (flags & RTP_CSRC_COUNT))
      return this.forgetRtp();
    this.rtpFlags = flags;
    this.marker = (word >> 16) & RTP_MARKER;
    this.payloadType = payloadType;
    this.sequence = word & 0xffff;
    this.timestamp = view.getInt32(dataAt + 4);
    this.fixed.rtp = true;
    this.fixed.ssrc = view.getInt32(dataAt + 8);
  }
}

/** The UDP checksum of the data in `dataAt..end`, of which only the part before `coveredEnd` is summed. */
export function udpChecksumOver(
  udpSum: number,
  view: DataView,
  dataAt: number,
  coveredEnd: number,
  end: number,
): number {
  return udpChecksumOf(udpSum + 2 * (UDP_HEADER_BYTES + end - dataAt) + sumBytes(view, dataAt, coveredEnd));
}
