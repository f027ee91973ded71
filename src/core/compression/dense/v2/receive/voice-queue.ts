import type { PacketBatch } from "../../../../packet/batch.js";
import { sumBytes, udpChecksumOf } from "../../../../packet/checksum.js";
import { addVoice, fetchVoice, MAX_BATCH, startVoiceBatch } from "../../../g711/coder.js";
import type { Descriptor } from "../wire/descriptor.js";
import { addToFrame, hashBytes } from "../wire/hash.js";
import type { Layout } from "../wire/layout.js";

export const NO_CHECKSUM = -1;
const UDP_CHECKSUM_BYTES = 2;

/** A packet that lacks only its voice. `sum` and `hash` cover all that comes before that. */
class Waiting {
  at = 0;
  samples = 0;
  dataAt = 0;
  sum = 0;
  hash = 0;
}

/** Shared, as the coder's batch is: only one frame is read at a time. */
const WAITING = Array.from({ length: MAX_BATCH }, () => new Waiting());

/** Gathers a frame's coded payloads, which decode faster together, and then completes their packets. */
export class VoiceQueue {
  private count = 0;
  private hash = 0;

  constructor(private readonly batch: PacketBatch) {}

  open(): void {
    this.count = this.hash = 0;
  }

  /** The packet's headers may be written until the next call. */
  add(
    descriptor: Descriptor,
    layout: Layout,
    source: DataView,
    at: number,
    dataAt: number,
    sum: number,
    hash: number,
  ): void {
    if (this.count === MAX_BATCH) this.finish();
    if (this.count === 0) startVoiceBatch();
    addVoice(layout.law, source, descriptor.at, descriptor.length, layout.samples);
    const waiting = WAITING[this.count++]!;
    waiting.at = at;
    waiting.samples = layout.samples;
    waiting.dataAt = dataAt;
    waiting.sum = sum;
    waiting.hash = hash;
  }

  /** Gives what all the packets since `open` add to the frame's hash. */
  finish(): number {
    const { view } = this.batch;
    for (let ticket = 0; ticket < this.count; ticket++) {
      const { at, samples, dataAt, sum, hash } = WAITING[ticket]!;
      fetchVoice(ticket, view, at);
      const checksum = sum === NO_CHECKSUM ? 0 : udpChecksumOf(sum + sumBytes(view, at, at + samples));
      view.setUint16(dataAt - UDP_CHECKSUM_BYTES, checksum);
      this.hash = addToFrame(this.hash, hashBytes(hash, view, at, at + samples), checksum);
    }
    this.count = 0;
    return this.hash;
  }
}
