import { type FrameWindow, REFUSED } from "../../l2tp/data/frame-window.js";
import type { PacketBatch } from "../../packet/batch.js";
import { copyBytes } from "../../packet/bytes.js";
import type { DropCounters, DropReason } from "../../packet/drops.js";
import { ipLength } from "../../packet/ip.js";
import { PID_DENSE } from "../../ppp/protocols.js";
import { type Decoder, type FrameKind, UNSEQUENCED } from "../scheme.js";
import type { Acknowledgements } from "./acknowledgements.js";
import { crc32c } from "./crc32c.js";
import { DescriptorReader } from "./descriptor-reader.js";
import { VERBATIM } from "./descriptor.js";
import * as Format from "./format.js";
import type { Receipts } from "./receipts.js";
import { placeOf, ReferenceStore } from "./reference-store.js";
import { Restorer } from "./restorer.js";

/** IPv6, UDP and RTP, fifteen CSRCs and the first word of an extension. */
const MAX_ELIDED_BYTES = 124;

/** The sending half of the same session. The reader of a capture has none. */
export interface DenseFeedback {
  readonly acknowledgements: Acknowledgements;
  readonly receipts: Receipts;
}

/** The dense scheme's receiver. */
export class DenseDecoder implements Decoder {
  private readonly reader = new DescriptorReader();
  private readonly references = new ReferenceStore();
  private readonly restorer: Restorer;
  /** The packets of this frame that had no reference, or whose reference had been replaced. */
  private unknown = 0;
  private late = 0;

  constructor(
    private readonly batch: PacketBatch,
    private readonly drops: DropCounters,
    private readonly window: FrameWindow,
    private readonly feedback: DenseFeedback | null,
  ) {
    this.restorer = new Restorer(batch);
  }

  handles(protocol: number): boolean {
    return protocol === PID_DENSE;
  }

  decode(_protocol: number, view: DataView, start: number, end: number, given: number, now: number): FrameKind {
    const flagsAt = given === UNSEQUENCED ? start + Format.NUMBER_BYTES : start;
    const bodyAt = flagsAt + Format.FLAGS_BYTES;
    const crcAt = end - Format.CRC_BYTES;
    const hashAt = crcAt - Format.HASH_BYTES;
    if (hashAt <= bodyAt || end - start > 0xffff) return this.refuse("malformed_frame");
    const sequence = given === UNSEQUENCED ? Format.readNumber(view, start) : given;
    if (crc32c(sequence, view, flagsAt, crcAt) !== view.getInt32(crcAt, true)) return this.refuse("bad_checksum");
    const frame = this.window.admit(sequence, true);
    if (frame === REFUSED) return "refused";

    const flags = view.getUint16(flagsAt);
    const bodyEnd = flags & Format.HAS_ACKNOWLEDGEMENTS ? this.readAcknowledgements(view, bodyAt, hashAt) : hashAt;
    if (bodyEnd <= bodyAt) return this.refuse("malformed_frame");

    const { batch, references, feedback } = this;
    const clock = flags & Format.CLOCK_MASK;
    batch.reserve(Format.MAX_PACKETS, end - start + Format.MAX_PACKETS * MAX_ELIDED_BYTES);
    const { count, used } = batch;
    const wellFormed = this.readPackets(view, bodyAt, bodyEnd, frame, clock);
    const whole = this.unknown + this.late === 0;
    // With a packet missing the hash cannot be had. The CRC and the acknowledgements vouch for the others.
    const disagrees = wellFormed && whole && this.restorer.hash >>> 16 !== view.getUint16(hashAt);
    if (disagrees || this.unknown > 0) feedback?.acknowledgements.requestReset(now);
    if (disagrees || !wellFormed) {
      batch.count = count;
      batch.used = used;
      return this.refuse(disagrees ? "bad_checksum" : "malformed_frame");
    }
    this.drops.no_context += this.unknown;
    this.drops.late_packet += this.late;
    if (references.staged > 0 && references.commit(batch, frame, clock) && whole)
      feedback?.acknowledgements.add(sequence);
    if (flags & Format.POLL) feedback?.acknowledgements.polled(now);
    return batch.count > count || !whole ? "data" : "control";
  }

  /** Returns where the block begins. */
  private readAcknowledgements(view: DataView, floor: number, end: number): number {
    const count = view.getUint8(end - 1);
    const start = end - 1 - Format.NUMBER_BYTES * count;
    if (start <= floor || this.feedback === null) return start;
    const { receipts } = this.feedback;
    if (count === 0) receipts.reset();
    for (let at = start; at < end - 1; at += Format.NUMBER_BYTES) receipts.add(Format.readNumber(view, at));
    return start;
  }

  private readPackets(view: DataView, start: number, end: number, frame: number, clock: number): boolean {
    const { reader, references, batch } = this;
    const { bits, descriptor } = reader;
    this.unknown = this.late = this.restorer.hash = references.staged = 0;
    reader.open(view, start, end);
    for (let at = start, packets = 0; at < bits.at || !bits.padded; at += descriptor.length) {
      if (++packets > Format.MAX_PACKETS || !reader.next() || at + descriptor.length > bits.at) return false;
      const { length, slot, bank, motion } = descriptor;
      if (descriptor.layout >= VERBATIM) {
        if (length === 0 || ipLength(view, at, at + length) !== length) return false;
        if (descriptor.defines) references.stage(placeOf(slot, bank), batch.count, descriptor.rtp, motion);
        copyBytes(view, at, at + length, batch.view, batch.used);
        batch.commit(length);
        continue;
      }
      const reference = references.at(placeOf(slot, bank));
      if (reference === undefined) this.unknown++;
      else if (reference.frame >= frame) this.late++;
      else if (!this.restorer.restore(descriptor, reference, clock, view, at)) return false;
      else if (descriptor.defines) {
        const { rtp } = reference.fixed;
        references.stage(placeOf(slot, bank ^ 1), batch.count - 1, rtp, descriptor.moves ? motion : reference);
      }
    }
    return true;
  }

  private refuse(reason: DropReason): FrameKind {
    this.drops[reason]++;
    return "refused";
  }
}
