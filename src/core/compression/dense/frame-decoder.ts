import { type FrameWindow, REFUSED } from "../../l2tp/data/frame-window.js";
import type { PacketBatch } from "../../packet/batch.js";
import { copyBytes } from "../../packet/bytes.js";
import type { DropCounters, DropReason } from "../../packet/drops.js";
import { type Decoder, type FrameKind, UNSEQUENCED } from "../scheme.js";
import type { Acknowledgements } from "./acknowledgements.js";
import { crc32c } from "./crc32c.js";
import * as Format from "./format.js";
import type { Receipts } from "./receipts.js";
import type { Definable, ReferenceStore } from "./reference-store.js";

/** The sending half of the same session. The reader of a capture has none. */
export interface DenseFeedback {
  readonly acknowledgements: Acknowledgements;
  readonly receipts: Receipts;
}

export interface DenseDecoderIo {
  readonly restored: PacketBatch;
  readonly drops: DropCounters;
  readonly window: FrameWindow;
  readonly sealed: boolean;
  readonly feedback: DenseFeedback | null;
}

/** What the receivers of all versions do: check a frame, and keep the references in step. */
export abstract class FrameDecoder<Motion, Reference extends Definable<Motion>> implements Decoder {
  /** The packets of this frame that had no reference, or whose reference had been replaced. */
  private unknown = 0;
  private late = 0;

  constructor(
    private readonly protocol: number,
    protected readonly io: DenseDecoderIo,
    protected readonly references: ReferenceStore<Motion, Reference>,
  ) {}

  /** The hash of what `readPackets` restored. */
  protected abstract get hash(): number;

  /** Adds the frame's packets to the batch, and stages its definitions. False if it is malformed. */
  protected abstract readPackets(view: DataView, start: number, end: number, frame: number, clock: number): boolean;

  handles(protocol: number): boolean {
    return protocol === this.protocol;
  }

  decode(_protocol: number, view: DataView, start: number, end: number, given: number, now: number): FrameKind {
    const { restored: batch, drops, window, sealed, feedback } = this.io;
    const flagsAt = given === UNSEQUENCED ? start + Format.NUMBER_BYTES : start;
    const bodyAt = flagsAt + Format.FLAGS_BYTES;
    const crcAt = sealed ? end : end - Format.CRC_BYTES;
    const hashAt = crcAt - Format.HASH_BYTES;
    if (hashAt <= bodyAt || end - start > 0xffff) return this.refuse("malformed_frame");
    const sequence = given === UNSEQUENCED ? Format.readNumber(view, start) : given;
    if (!sealed && crc32c(sequence, view, flagsAt, crcAt) !== view.getInt32(crcAt, true))
      return this.refuse("bad_checksum");
    const frame = window.admit(sequence, true);
    if (frame === REFUSED) return "refused";

    const flags = view.getUint16(flagsAt);
    const bodyEnd = flags & Format.HAS_ACKNOWLEDGEMENTS ? this.readAcknowledgements(view, bodyAt, hashAt) : hashAt;
    if (bodyEnd <= bodyAt) return this.refuse("malformed_frame");

    const { references } = this;
    const clock = flags & Format.CLOCK_MASK;
    batch.reserve(Format.MAX_PACKETS, Format.MAX_RESTORED_BYTES);
    const { count, used } = batch;
    this.unknown = this.late = 0;
    if (references.staged.length > 0) references.staged.length = 0;
    const wellFormed = this.readPackets(view, bodyAt, bodyEnd, frame, clock);
    const whole = this.unknown + this.late === 0;
    // With a packet missing the hash cannot be had. The CRC and the acknowledgements vouch for the others.
    const disagrees = wellFormed && whole && this.hash >>> 16 !== view.getUint16(hashAt);
    if (disagrees || this.unknown > 0) feedback?.acknowledgements.requestReset(now);
    if (disagrees || !wellFormed) {
      batch.count = count;
      batch.used = used;
      return this.refuse(disagrees ? "bad_checksum" : "malformed_frame");
    }
    drops.no_context += this.unknown;
    drops.late_packet += this.late;
    if (references.staged.length > 0 && references.commit(batch, frame, clock) && whole)
      feedback?.acknowledgements.add(sequence);
    if (flags & Format.POLL) feedback?.acknowledgements.polled(now);
    return batch.count > count || !whole ? "data" : "control";
  }

  /** The reference that a packet of that frame may use. Without one, the packet counts as dropped. */
  protected referenceAt(place: number, frame: number): Reference | null {
    const reference = this.references.at(place);
    if (reference === undefined) this.unknown++;
    else if (reference.frame >= frame) this.late++;
    else return reference;
    return null;
  }

  protected addWhole(view: DataView, at: number, length: number): void {
    const { restored } = this.io;
    copyBytes(view, at, at + length, restored.view, restored.used);
    restored.commit(length);
    restored.charge(length);
  }

  /** The packet that was added last is to become a reference. */
  protected stage(place: number, rtp: boolean, motion: Motion): void {
    this.references.staged.push({ place, packet: this.io.restored.count - 1, rtp, motion });
  }

  /** Returns where the block begins. */
  private readAcknowledgements(view: DataView, floor: number, end: number): number {
    const count = view.getUint8(end - 1);
    const start = end - 1 - Format.NUMBER_BYTES * count;
    if (start <= floor || this.io.feedback === null) return start;
    const { receipts } = this.io.feedback;
    if (count === 0) receipts.reset();
    for (let at = start; at < end - 1; at += Format.NUMBER_BYTES) receipts.add(Format.readNumber(view, at));
    return start;
  }

  private refuse(reason: DropReason): FrameKind {
    this.io.drops[reason]++;
    return "refused";
  }
}
