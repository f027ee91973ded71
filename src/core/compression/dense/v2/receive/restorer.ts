import type { PacketBatch } from "../../../../packet/batch.js";
import { copyBytes } from "../../../../packet/bytes.js";
import { copyAndSum, halves, sumBytes, udpChecksumOf } from "../../../../packet/checksum.js";
import { FixedHeader } from "../../../../packet/fixed-header.js";
import { MAX_IP_LENGTH, RTP_HEADER_BYTES, UDP_HEADER_BYTES } from "../../../../packet/ip.js";
import { periodsBetween } from "../../format.js";
import { type Descriptor, NO_RTP_KIND } from "../wire/descriptor.js";
import { applyFlips } from "../wire/extras.js";
import { addToFrame, hashBytes, hashHeaders } from "../wire/hash.js";
import type { Layout } from "../wire/layout.js";
import { rise } from "../wire/motion.js";
import { readCounter, type Reference, writeCounter } from "../wire/reference.js";
import { NO_CHECKSUM, VoiceQueue } from "./voice-queue.js";

const RTP_VERSION_2 = 1 << 31;

/** Rebuilds compressed packets at the end of a batch, and hashes what it has made up. */
export class Restorer {
  private hash = 0;
  private readonly voice: VoiceQueue;
  private readonly flipped = new FixedHeader();

  constructor(private readonly batch: PacketBatch) {
    this.voice = new VoiceQueue(batch);
  }

  open(): void {
    this.hash = 0;
    this.voice.open();
  }

  /** Completes the packets whose voice was coded, and gives the frame's hash. */
  finish(): number {
    return (this.hash + this.voice.finish()) | 0;
  }

  /** False if the packet would be longer than IP or `room` allows. */
  restore(
    descriptor: Descriptor,
    layout: Layout,
    reference: Reference,
    clock: number,
    source: DataView,
    room: number,
  ): boolean {
    const { batch } = this;
    const { view, used } = batch;
    const fixed = layout.extras && descriptor.flipsBits ? this.flip(descriptor, reference) : reference.fixed;
    const sharesPrefix = descriptor.rtpKind === NO_RTP_KIND;
    const prefixBytes = sharesPrefix ? reference.prefixBytes : 0;
    const rtpBytes = fixed.rtp ? RTP_HEADER_BYTES + prefixBytes : 0;
    const dataAt = used + fixed.length;
    const dataBytes = rtpBytes + (layout.samples > 0 ? layout.samples : descriptor.length);
    if (fixed.length + dataBytes > Math.min(MAX_IP_LENGTH, room)) return false;

    const steps = periodsBetween(reference.clock, clock, reference.period) + descriptor.step;
    const packets = steps - descriptor.skip;
    let sum = fixed.udpSum + 2 * (UDP_HEADER_BYTES + dataBytes);
    let rtpWord = 0;
    let timestamp = 0;
    if (fixed.rtp) {
      const kind = sharesPrefix ? reference.rtpKind : descriptor.rtpKind;
      const second = (descriptor.marker ? 0x80 : 0) | (kind & 0x7f);
      rtpWord = RTP_VERSION_2 | ((kind >> 7) << 24) | (second << 16) | ((reference.sequence + packets) & 0xffff);
      timestamp = (reference.timestamp + Math.imul(steps, reference.stride) + descriptor.timestampResidual) | 0;
      view.setInt32(dataAt, rtpWord);
      view.setInt32(dataAt + 4, timestamp);
      view.setInt32(dataAt + 8, fixed.ssrc);
      sum += halves(rtpWord) + halves(timestamp) + halves(fixed.ssrc);
    }
    const told = layout.anchored ? descriptor.id : reference.id + rise(reference.idRate, packets) + descriptor.id;
    const id = fixed.ipv4 ? told & 0xffff : 0;
    let hash = hashHeaders(fixed.digest, id, rtpWord, timestamp);
    const partAt = dataAt + rtpBytes;
    if (prefixBytes > 0) {
      this.writePrefix(descriptor, layout, reference, partAt - prefixBytes, steps, packets);
      sum += sumBytes(view, partAt - prefixBytes, partAt);
      hash = hashBytes(hash, view, partAt - prefixBytes, partAt);
    }

    let checksum = 0;
    if (layout.samples > 0) {
      this.voice.add(descriptor, layout, source, partAt, dataAt, fixed.checksummed ? sum : NO_CHECKSUM, hash);
    } else {
      sum += copyAndSum(source, descriptor.at, descriptor.at + descriptor.length, view, partAt);
      checksum = fixed.checksummed ? udpChecksumOf(sum) : 0;
      this.hash = addToFrame(this.hash, hash, checksum);
    }
    fixed.write(view, used, dataBytes, id, checksum);
    batch.commit(fixed.length + dataBytes);
    return true;
  }

  private flip(descriptor: Descriptor, reference: Reference): FixedHeader {
    applyFlips(descriptor, reference.fixed, this.flipped);
    return this.flipped;
  }

  private writePrefix(
    descriptor: Descriptor,
    layout: Layout,
    reference: Reference,
    at: number,
    steps: number,
    packets: number,
  ): void {
    const { view } = this.batch;
    const { prefix, motion } = reference;
    copyBytes(prefix, 0, reference.prefixBytes, view, at);
    for (let index = 0; index < motion.counters.length; index++) {
      const counter = motion.counters[index]!;
      const predicted = readCounter(prefix, 0, counter) + rise(counter.rate, counter.timed ? steps : packets);
      writeCounter(view, at, counter, predicted + (index < layout.counters ? descriptor.counters[index]! : 0));
    }
  }
}
