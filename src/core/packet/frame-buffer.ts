import { viewOf } from "./bytes.js";

/** Room in front of a PPP frame for the L2TP header and the outer headers. */
export const FRAME_HEADROOM = 72;

/** A step on a finished frame's way out. It may change the frame where it lies, and then hands it to the next. */
export interface SendStep {
  /** What this step and those after it add to a frame, the outer headers included. */
  readonly addedBytes: number;
  /** On return `frame` is empty and has the next number, so that a step may follow it with a frame of its own. */
  send(frame: FrameBuffer, dscp: number, packets: number, now: number): void;
}

/** The PPP frame that is being gathered: `bytes[start..end)`. */
export class FrameBuffer {
  bytes: Buffer = Buffer.alloc(256);
  view: DataView = viewOf(this.bytes);
  start = FRAME_HEADROOM;
  end = FRAME_HEADROOM;
  /** Counts the session's frames from zero. Its low 24 bits are the L2TP sequence number. */
  number = 0;
  /** Packets are not gathered past this length. One packet alone may exceed it. */
  limit = 0;
  /** The longest that fits the path, where `limit` is lower by choice. */
  pathLimit = 0;
  /** A packet that takes more than this travels alone. */
  maxSubframeBytes = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** Adds `count` bytes to the frame, and returns where they are to be written. */
  extend(count: number): number {
    const at = this.end;
    this.end += count;
    if (this.end > this.bytes.length) this.grow();
    return at;
  }

  /** Moves on to the next frame. */
  advance(): void {
    this.start = this.end = FRAME_HEADROOM;
    this.number++;
  }

  private grow(): void {
    const larger = Buffer.alloc(2 * this.end);
    larger.set(this.bytes);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}
