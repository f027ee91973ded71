import type { PacketBatch } from "../../packet/batch.js";
import { copyBytes } from "../../packet/bytes.js";
import type { DropReason } from "../../packet/drops.js";
import { MAX_IP_LENGTH, RTP_HEADER_BYTES } from "../../packet/ip.js";
import { RTP_CSRC_COUNT, udpChecksumOver } from "../../packet/parsed-packet.js";
import { DecompressorState } from "./decompressor-state.js";
import * as Format from "./formats.js";

/** Rebuilds one compressed packet at the end of a batch. It commits nothing: neither the packet nor the state. */
export class Restorer {
  /** The state that the packet would leave behind, and the packet's length. */
  readonly next = new DecompressorState();
  length = 0;
  /** Whether a checksum vouched for the packet. */
  verified = false;
  /** Whether its IPv4 ID came in the packet, or it has none. */
  private idIsExplicit = false;
  /** Whether the packet changed the ID's delta without giving the ID, which after a loss leaves the ID unknown. */
  idIsAmbiguous = false;
  /** Whether the RTP sequence number came from the state, so that a checksum would show a wrong count of losses. */
  sequenceIsInferred = false;

  private readonly fields = new Format.FieldReader();
  private checksum = 0;
  private randomAt = 0;
  private marker = 0;
  private rtpIsElided = false;
  private csrcsMayFollow = false;

  constructor(private readonly batch: PacketBatch) {}

  /** Takes a COMPRESSED_RTP or COMPRESSED_UDP packet from its flags on. Returns why it failed, or null. */
  restore(state: DecompressorState, isRtp: boolean, view: DataView, start: number, end: number): DropReason | null {
    const { next, fields } = this;
    fields.open(view, start, end);
    const flags = fields.u8();
    next.copyFrom(state);
    next.link = flags & Format.LINK_MASK;
    next.skip(state.gapTo(next.link));
    this.csrcsMayFollow = false;
    if (isRtp) this.readRtpForm(flags);
    else this.readUdpForm(flags);
    this.idIsExplicit ||= !next.chain!.hasId;
    this.idIsAmbiguous = !this.idIsExplicit && next.idDelta !== state.idDelta;
    if (fields.overrun || !next.chain!.udp) return "malformed_frame";
    if (this.rtpIsElided && !next.hasRtp) return "no_context";

    const failure = this.build();
    if (failure !== "bad_checksum" || !this.csrcsMayFollow) return failure;
    // RFC 3545 §2.1 can be read to send the CSRC list even when C=0. The checksum tells which was meant.
    this.readCsrcs(next.csrcs.length);
    return fields.overrun ? failure : this.build();
  }

  /** Takes the RANDOM fields and payload of a COMPRESSED_NON_TCP packet (RFC 2507 §6), which resets the deltas. */
  restoreNonTcp(state: DecompressorState, view: DataView, start: number, end: number): DropReason | null {
    const { next, fields } = this;
    fields.open(view, start, end);
    next.copyFrom(state);
    this.skipRandom();
    if (next.chain!.hasId) next.id = fields.u16();
    this.readChecksum();
    next.idDelta = 1;
    next.timestampDelta = 0;
    this.rtpIsElided = false;
    return fields.overrun ? "malformed_frame" : this.build();
  }

  private readRtpForm(first: number): void {
    const { next, fields } = this;
    this.readChecksum();
    this.skipRandom();
    const escaped = (first & Format.RTP_ESCAPE) === Format.RTP_ESCAPE;
    const flags = escaped ? fields.u8() : first;
    if (flags & Format.RTP_DELTA_I) next.idDelta = fields.delta();
    const sequenceDelta = flags & Format.RTP_DELTA_S ? fields.delta() : 1;
    if (flags & Format.RTP_DELTA_T) next.timestampDelta = fields.delta();
    if (escaped) this.readCsrcs(flags & RTP_CSRC_COUNT);
    next.id = (next.id + next.idDelta) & 0xffff;
    next.sequence = (next.sequence + sequenceDelta) & 0xffff;
    next.timestamp = (next.timestamp + next.timestampDelta) | 0;
    this.marker = flags & Format.RTP_M;
    this.rtpIsElided = this.sequenceIsInferred = true;
    this.idIsExplicit = false;
  }

  private readUdpForm(flags: number): void {
    const { next, fields } = this;
    this.rtpIsElided = (flags & Format.UDP_F) !== 0;
    const rtpFlags = this.rtpIsElided ? fields.u8() : 0;
    const csrcCount = rtpFlags & Format.UDP_C ? fields.u8() & RTP_CSRC_COUNT : -1;
    this.readChecksum();
    this.skipRandom();
    if (flags & Format.UDP_DELTA_I) next.idDelta = fields.delta();
    if (flags & Format.UDP_DELTA_T) next.timestampDelta = fields.delta();
    else if (!this.rtpIsElided) next.timestampDelta = 0;
    next.id = flags & Format.UDP_I ? fields.u16() : (next.id + next.idDelta) & 0xffff;
    next.sequence = rtpFlags & Format.UDP_S ? fields.u16() : (next.sequence + 1) & 0xffff;
    next.timestamp = rtpFlags & Format.UDP_T ? fields.i32() : (next.timestamp + next.timestampDelta) | 0;
    if (rtpFlags & Format.UDP_P) next.payloadType = fields.u8() & 0x7f;
    if (csrcCount >= 0) this.readCsrcs(csrcCount);
    this.csrcsMayFollow = this.rtpIsElided && csrcCount < 0 && next.csrcs.length > 0;
    this.marker = rtpFlags & Format.UDP_M;
    this.idIsExplicit = (flags & Format.UDP_I) !== 0;
    this.sequenceIsInferred = this.rtpIsElided && (rtpFlags & Format.UDP_S) === 0;
  }

  private readChecksum(): void {
    this.checksum = this.next.check === "none" ? 0 : this.fields.u16();
  }

  private skipRandom(): void {
    this.randomAt = this.fields.at;
    this.fields.at += this.next.chain!.randomBytes;
  }

  private readCsrcs(count: number): void {
    const { fields } = this;
    fields.at += 4 * count;
    if (!fields.overrun) this.next.readCsrcs(fields.view, fields.at - 4 * count, count);
  }

  private build(): DropReason | null {
    const { next, fields, batch, checksum } = this;
    const chain = next.chain!;
    const dataBytes = (this.rtpIsElided ? RTP_HEADER_BYTES + 4 * next.csrcs.length : 0) + fields.end - fields.at;
    this.length = chain.length + dataBytes;
    if (this.length > MAX_IP_LENGTH) return "malformed_frame";
    batch.reserve(1, this.length);
    const { view } = batch;
    const dataAt = batch.used + chain.length;
    const end = dataAt + dataBytes;
    chain.write(
      view,
      batch.used,
      dataBytes,
      next.id,
      next.check === "headers" ? 0 : checksum,
      fields.view,
      this.randomAt,
    );
    copyBytes(
      fields.view,
      fields.at,
      fields.end,
      view,
      this.rtpIsElided ? next.writeRtp(view, dataAt, this.marker) : dataAt,
    );
    if (!this.rtpIsElided) next.readRtp(view, dataAt, end);

    this.verified = next.check === "headers" || (next.check === "udp" && checksum !== 0);
    return !this.verified || checkHolds(next, view, dataAt, end, checksum) ? null : "bad_checksum";
  }
}

export function checkHolds(
  state: DecompressorState,
  view: DataView,
  dataAt: number,
  end: number,
  checksum: number,
): boolean {
  const { udpSum } = state.chain!;
  if (state.check !== "headers") return checksum === udpChecksumOver(udpSum, view, dataAt, end, end);
  // Where the data is not RTP, a compressor may not count what would be its CSRCs.
  return (
    checksum === Format.headersChecksum(udpSum, view, dataAt, end) ||
    (view.byteLength > dataAt &&
      view.getUint8(dataAt) >> 6 !== 2 &&
      checksum === udpChecksumOver(udpSum, view, dataAt, Math.min(end, dataAt + RTP_HEADER_BYTES), end))
  );
}
