import { SEQUENCE_MASK } from "../../l2tp/data/data-header.js";
import type { FrameBuffer } from "../../packet/frame-buffer.js";
import type { PathState } from "../scheme.js";
import type { Acknowledgements } from "./acknowledgements.js";
import type { BitWriter } from "./bits.js";
import { crc32c } from "./crc32c.js";
import * as Format from "./format.js";
import { Receipts } from "./receipts.js";

/** Writes what every version has around its parts and descriptors. */
export class Envelope {
  readonly receipts: Receipts;
  readonly headerBytes: number;
  readonly trailerBytes: number;
  /** When the frame was opened. */
  clock = 0;

  constructor(
    private readonly protocol: number,
    private readonly frame: FrameBuffer,
    path: PathState,
    readonly acknowledgements: Acknowledgements,
    private readonly framing: Format.Framing,
  ) {
    this.receipts = new Receipts(frame, path);
    this.headerBytes = 1 + (framing.sequenced ? 0 : Format.NUMBER_BYTES) + Format.FLAGS_BYTES;
    this.trailerBytes = Format.HASH_BYTES + (framing.sealed ? 0 : Format.CRC_BYTES);
  }

  open(now: number): void {
    this.frame.extend(this.headerBytes);
    this.clock = Math.floor(now / Format.CLOCK_TICK_MS) & Format.CLOCK_MASK;
  }

  /** Completes a frame that holds its parts. `blockBytes` of it go to acknowledgements. */
  close(descriptors: BitWriter, blockBytes: number, hash: number, now: number): void {
    const { frame, framing } = this;
    const blockAt = frame.extend(descriptors.bytes + blockBytes + this.trailerBytes) + descriptors.bytes;
    const { view, start, end } = frame;
    descriptors.drainTo(view, blockAt);
    if (blockBytes > 0) this.acknowledgements.write(view, blockAt, blockBytes);

    const flags = (blockBytes > 0 ? Format.HAS_ACKNOWLEDGEMENTS : 0) | (this.receipts.takePoll(now) ? Format.POLL : 0);
    const sequence = frame.number & SEQUENCE_MASK;
    view.setUint8(start, this.protocol);
    if (!framing.sequenced) Format.writeNumber(view, start + 1, sequence);
    const flagsAt = start + this.headerBytes - Format.FLAGS_BYTES;
    view.setUint16(flagsAt, flags | this.clock);
    view.setUint16(end - this.trailerBytes, hash >>> 16);
    const crcAt = end - Format.CRC_BYTES;
    if (!framing.sealed) view.setInt32(crcAt, crc32c(sequence, view, flagsAt, crcAt), true);
  }
}
