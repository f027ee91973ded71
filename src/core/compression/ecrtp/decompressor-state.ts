import { RTP_HEADER_BYTES } from "../../packet/ip.js";
import { RTP_CSRC_COUNT } from "../../packet/parsed-packet.js";
import { matchesWords, NO_WORDS, readWords, writeWords } from "../../packet/words.js";
import * as Format from "./formats.js";
import type { HeaderChain } from "./header-chain.js";

/**
 * What stands in a context's checksum field. "opaque" is a UDP checksum that was already wrong in the
 * FULL_HEADER, so it is passed on but proves nothing.
 */
export type Check = "none" | "udp" | "headers" | "opaque";

/** What the decompressor knows after one packet of a context (RFC 2508 §3.3). */
export class DecompressorState {
  chain: HeaderChain | null = null;
  check: Check = "none";
  link = 0;
  id = 0;
  idDelta = 1;
  /** Whether the last packet's data was long enough to be taken for an RTP header. */
  hasRtp = false;
  rtpFlags = 0;
  payloadType = 0;
  sequence = 0;
  timestamp = 0;
  timestampDelta = 0;
  ssrc = 0;
  csrcs = NO_WORDS;

  copyFrom(other: DecompressorState): this {
    this.chain = other.chain;
    this.check = other.check;
    this.link = other.link;
    this.id = other.id;
    this.idDelta = other.idDelta;
    this.hasRtp = other.hasRtp;
    this.rtpFlags = other.rtpFlags;
    this.payloadType = other.payloadType;
    this.sequence = other.sequence;
    this.timestamp = other.timestamp;
    this.timestampDelta = other.timestampDelta;
    this.ssrc = other.ssrc;
    this.csrcs = other.csrcs;
    return this;
  }

  /** How many packets lie between this state and one with that link sequence, modulo 16. */
  gapTo(link: number): number {
    return (link - this.link - 1) & Format.LINK_MASK;
  }

  /** The "twice" algorithm (RFC 2508 §3.3.5): takes each lost packet to have been as predicted. */
  skip(packets: number): void {
    this.id = (this.id + packets * this.idDelta) & 0xffff;
    this.sequence = (this.sequence + packets) & 0xffff;
    this.timestamp = (this.timestamp + packets * this.timestampDelta) | 0;
  }

  /** Stores the start of uncompressed UDP data, which may or may not be RTP (RFC 2508 §3.1). */
  readRtp(view: DataView, at: number, end: number): void {
    this.rtpFlags = at < end ? view.getUint8(at) : 0;
    const count = this.rtpFlags & RTP_CSRC_COUNT;
    this.hasRtp = at + RTP_HEADER_BYTES + 4 * count <= end;
    if (!this.hasRtp) return;
    this.payloadType = view.getUint8(at + 1) & 0x7f;
    this.sequence = view.getUint16(at + 2);
    this.timestamp = view.getInt32(at + 4);
    this.ssrc = view.getInt32(at + 8);
    this.readCsrcs(view, at + RTP_HEADER_BYTES, count);
  }

  readCsrcs(view: DataView, at: number, count: number): void {
    this.rtpFlags = (this.rtpFlags & ~RTP_CSRC_COUNT) | count;
    if (!matchesWords(this.csrcs, view, at, count)) this.csrcs = readWords(view, at, count);
  }

  /** Returns the offset after the header and its CSRCs. */
  writeRtp(view: DataView, at: number, marker: number): number {
    view.setInt32(at, (this.rtpFlags << 24) | ((marker | this.payloadType) << 16) | this.sequence);
    view.setInt32(at + 4, this.timestamp);
    view.setInt32(at + 8, this.ssrc);
    return writeWords(this.csrcs, view, at + RTP_HEADER_BYTES);
  }
}
