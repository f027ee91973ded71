import type { PathState } from "../scheme.js";
import { NUMBER_BYTES, writeNumber } from "./format.js";

const MAX_WAITING = 1024;
/** Few enough for the smallest path MTU. */
const MAX_IN_FRAME = 128;
const RESET_PAUSE_MS = 100;

/** The peer's defining frames that we have still to acknowledge. A count of zero on the wire is a reset. */
export class Acknowledgements {
  /** When they are to be sent even in a frame of their own. */
  due = Infinity;
  private frames: Int32Array | null = null;
  private waiting = 0;
  private resetWanted = false;
  private resetAt = -Infinity;

  constructor(private readonly path: PathState) {}

  add(sequence: number): void {
    if (this.waiting < MAX_WAITING) (this.frames ??= new Int32Array(MAX_WAITING))[this.waiting++] = sequence;
  }

  polled(now: number): void {
    if (this.waiting > 0) this.due = Math.min(this.due, now);
  }

  /** The two ends disagree on a reference, which only a fault in one of them can bring about. */
  requestReset(now: number): void {
    if (now - this.resetAt < this.path.rttMs + RESET_PAUSE_MS) return;
    this.resetWanted = true;
    this.resetAt = this.due = now;
  }

  /** The length of the longest block that fits in `room`, or zero. */
  blockBytes(room: number): number {
    if (this.resetWanted) return room >= 1 ? 1 : 0;
    const count = Math.min(this.waiting, MAX_IN_FRAME, Math.floor((room - 1) / NUMBER_BYTES));
    return count > 0 ? 1 + NUMBER_BYTES * count : 0;
  }

  write(view: DataView, at: number, blockBytes: number): void {
    const count = (blockBytes - 1) / NUMBER_BYTES;
    for (let index = 0; index < count; index++)
      writeNumber(view, at + NUMBER_BYTES * index, this.frames![--this.waiting]!);
    view.setUint8(at + blockBytes - 1, count);
    this.resetWanted = false;
    if (this.waiting === 0) this.due = Infinity;
  }
}
