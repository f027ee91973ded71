import type { PacketBatch } from "../../../packet/batch.js";
import { copyAndSum, halves, udpChecksumOf } from "../../../packet/checksum.js";
import { MAX_IP_LENGTH, RTP_HEADER_BYTES, UDP_HEADER_BYTES } from "../../../packet/ip.js";
import { NO_WORDS, writeWords } from "../../../packet/words.js";
import * as D from "./descriptor.js";
import { hashHeaders, periodsBetween } from "../format.js";
import type { Reference } from "./reference.js";

const RTP_VERSION_2 = 1 << 31;

/** Rebuilds compressed packets at the end of a batch, and hashes the headers that it has made. */
export class Restorer {
  hash = 0;

  constructor(private readonly batch: PacketBatch) {}

  /** False if the packet would be longer than IP allows. */
  restore(descriptor: D.Descriptor, reference: Reference, clock: number, source: DataView, at: number): boolean {
    const { batch } = this;
    const { view, used } = batch;
    const { fixed } = reference;
    const sharesPrefix = descriptor.octets === D.NO_OCTETS;
    const prefix = sharesPrefix ? reference.prefix : NO_WORDS;
    const rtpBytes = fixed.rtp ? RTP_HEADER_BYTES + 4 * prefix.length : 0;
    const dataAt = used + fixed.length;
    const dataBytes = rtpBytes + descriptor.length;
    if (fixed.length + dataBytes > MAX_IP_LENGTH) return false;

    const steps = periodsBetween(reference.clock, clock, reference.period) + descriptor.step;
    const packets = steps - descriptor.skip;
    let sum = copyAndSum(source, at, at + descriptor.length, view, dataAt + rtpBytes);
    let rtpWord = 0;
    let timestamp = 0;
    if (fixed.rtp) {
      const octets = sharesPrefix ? reference.octets : descriptor.octets;
      const second = (descriptor.marker ? 0x80 : 0) | (octets & 0x7f);
      rtpWord = RTP_VERSION_2 | ((octets >> 7) << 24) | (second << 16) | ((reference.sequence + packets) & 0xffff);
      timestamp = (reference.timestamp + Math.imul(steps, reference.stride) + descriptor.timestampResidual) | 0;
      view.setInt32(dataAt, rtpWord);
      view.setInt32(dataAt + 4, timestamp);
      view.setInt32(dataAt + 8, fixed.ssrc);
      sum += halves(rtpWord) + halves(timestamp) + halves(fixed.ssrc);
      if (prefix.length > 0) writeWords(prefix, view, dataAt + RTP_HEADER_BYTES);
      for (let index = 0; index < prefix.length; index++) sum += halves(prefix[index]!);
    }
    const id =
      D.classOf(D.ID, descriptor.layout) === D.WIDEST
        ? descriptor.id
        : (reference.id + Math.imul(packets, reference.idStep) + descriptor.idResidual) & 0xffff;
    const checksum = fixed.checksummed ? udpChecksumOf(fixed.udpSum + 2 * (UDP_HEADER_BYTES + dataBytes) + sum) : 0;
    fixed.write(view, used, dataBytes, id, checksum);
    batch.commit(fixed.length + dataBytes);
    this.hash = hashHeaders(
      this.hash,
      sharesPrefix ? reference.digest : fixed.digest,
      id,
      checksum,
      rtpWord,
      timestamp,
    );
    return true;
  }
}
