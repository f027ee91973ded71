import { copyBytes } from "../../packet/bytes.js";
import { type ParsedPacket, RTP_CSRC_COUNT } from "../../packet/parsed-packet.js";
import {
  type CompressorContext,
  CSRCS,
  ID,
  ID_DELTA,
  PAYLOAD_TYPE,
  RTP_FLAGS,
  SEQUENCE,
  TIMESTAMP,
  TIMESTAMP_DELTA,
} from "./compressor-context.js";
import * as Format from "./formats.js";

const MAX_HEADER_BYTES = 32;

/** A COMPRESSED_RTP or COMPRESSED_UDP header from its flags on, made ready before it is known to fit the frame. */
export class CompressedHeader {
  /** COMPRESSED_RTP, or else COMPRESSED_UDP. */
  isRtp = false;
  length = 0;
  /** Where the part of the packet that is sent as it is begins. */
  restAt = 0;
  /** The deltas that the decompressor holds afterwards. */
  idDelta = 0;
  timestampDelta = 0;
  private readonly view = new DataView(new ArrayBuffer(MAX_HEADER_BYTES));

  copyTo(view: DataView, at: number): void {
    copyBytes(this.view, 0, this.length, view, at);
  }

  /** RFC 3545: each field in `send` goes as an absolute value. A negative checksum means none. */
  absolute(context: CompressorContext, packet: ParsedPacket, send: number, checksum: number): void {
    const { view } = this;
    const csrcCount = packet.rtpFlags & RTP_CSRC_COUNT;
    const whole = !packet.fixed.rtp || (send & RTP_FLAGS) !== 0;
    this.isRtp = send === 0 && !whole;
    if (this.isRtp) {
      view.setUint8(0, packet.marker | context.link);
      this.length = this.writeChecksum(1, checksum);
      this.restAt = packet.payloadAt + 4 * csrcCount;
      return;
    }

    // With F=0 a delta that is not sent falls to zero.
    const sendsTimestampDelta = whole ? this.timestampDelta !== 0 : (send & TIMESTAMP_DELTA) !== 0;
    const flags =
      (whole ? 0 : Format.UDP_F) |
      (send & ID ? Format.UDP_I : 0) |
      (sendsTimestampDelta ? Format.UDP_DELTA_T : 0) |
      (send & ID_DELTA ? Format.UDP_DELTA_I : 0);
    // RFC 3545 leaves open whether CSRCs travel when C=0, so C is set whenever there are any.
    const rtpFlags = whole
      ? 0
      : packet.marker |
        (send & SEQUENCE ? Format.UDP_S : 0) |
        (send & TIMESTAMP ? Format.UDP_T : 0) |
        (send & PAYLOAD_TYPE ? Format.UDP_P : 0) |
        (send & CSRCS || csrcCount > 0 ? Format.UDP_C : 0);
    let at = 0;
    view.setUint8(at++, flags | context.link);
    if (!whole) view.setUint8(at++, rtpFlags);
    if (rtpFlags & Format.UDP_C) view.setUint8(at++, csrcCount);
    at = this.writeChecksum(at, checksum);
    if (flags & Format.UDP_DELTA_I) at = Format.writeDelta(view, at, this.idDelta);
    if (flags & Format.UDP_DELTA_T) at = Format.writeDelta(view, at, this.timestampDelta);
    if (flags & Format.UDP_I) view.setUint16((at += 2) - 2, packet.id);
    if (rtpFlags & Format.UDP_S) view.setUint16((at += 2) - 2, packet.sequence);
    if (rtpFlags & Format.UDP_T) view.setInt32((at += 4) - 4, packet.timestamp);
    if (rtpFlags & Format.UDP_P) view.setUint8(at++, packet.payloadType);
    this.length = at;
    this.restAt = whole ? packet.dataAt : packet.payloadAt;
  }

  /** RFC 2508: each field in `send` goes as its difference from the last packet. That is shorter, but only for N=0. */
  differential(context: CompressorContext, packet: ParsedPacket, send: number, checksum: number): void {
    const { view } = this;
    const timestampDelta = (packet.timestamp - context.timestamp) | 0;
    const inRange = timestampDelta >= Format.MIN_DELTA && timestampDelta <= Format.MAX_DELTA;
    this.isRtp = packet.fixed.rtp && inRange && (send & (RTP_FLAGS | PAYLOAD_TYPE)) === 0;
    this.idDelta = send & ID ? (packet.id - context.id) & 0xffff : context.idDelta;
    this.timestampDelta = this.isRtp ? timestampDelta : 0;

    let flags = send & ID ? Format.RTP_DELTA_I : 0;
    if (this.isRtp) {
      flags |= packet.marker | (send & SEQUENCE ? Format.RTP_DELTA_S : 0) | (send & TIMESTAMP ? Format.RTP_DELTA_T : 0);
    }
    const csrcCount = packet.rtpFlags & RTP_CSRC_COUNT;
    const escaped = this.isRtp && (flags === Format.RTP_ESCAPE || (send & CSRCS) !== 0);
    view.setUint8(0, (escaped ? Format.RTP_ESCAPE : flags) | context.link);
    let at = this.writeChecksum(1, checksum);
    if (escaped) view.setUint8(at++, flags | csrcCount);
    if (flags & Format.RTP_DELTA_I) at = Format.writeDelta(view, at, this.idDelta);
    if (flags & Format.RTP_DELTA_S) at = Format.writeDelta(view, at, (packet.sequence - context.sequence) & 0xffff);
    if (flags & Format.RTP_DELTA_T) at = Format.writeDelta(view, at, timestampDelta);
    this.length = at;
    this.restAt = this.isRtp ? packet.payloadAt + (escaped ? 0 : 4 * csrcCount) : packet.dataAt;
  }

  private writeChecksum(at: number, checksum: number): number {
    if (checksum < 0) return at;
    this.view.setUint16(at, checksum);
    return at + 2;
  }
}
