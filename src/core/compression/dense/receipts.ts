import { SEQUENCE_MASK } from "../../l2tp/data/data-header.js";
import type { FrameBuffer } from "../../packet/frame-buffer.js";
import type { PathState } from "../scheme.js";

/** Frames: longer than a busy session takes between two RTCP packets. An older receipt only costs another definition. */
const REMEMBERED = 1 << 16;
/** About what a frame that carries nothing but acknowledgements costs the peer. */
const POLL_WORTH_BITS = 8 * 50;
/** Added to the round trip: timer T at both ends, and some jitter. */
const ANSWER_MS = 50;

/** Which of our defining frames the peer has acknowledged, and when to press it for an answer. */
export class Receipts {
  /** Rises when the peer asks us to forget every reference. */
  epoch = 0;
  polledFrame = -1;
  polledAt = 0;
  private wastedBits = 0;
  /** A bit for each of the frames up to `newest`. */
  private acknowledged: Uint8Array | null = null;
  private newest = -1;

  constructor(
    private readonly frame: FrameBuffer,
    private readonly path: PathState,
  ) {}

  get roundTripMs(): number {
    return this.path.rttMs;
  }

  get timeoutMs(): number {
    return 1.25 * this.path.rttMs + ANSWER_MS;
  }

  has(frame: number): boolean {
    if (this.acknowledged === null || frame > this.newest || frame <= this.newest - REMEMBERED) return false;
    return (this.acknowledged[octetOf(frame)]! & bitOf(frame)) !== 0;
  }

  /** Takes the low 24 bits of the number of a frame that has been sent. */
  add(sequence: number): void {
    const acknowledged = (this.acknowledged ??= new Uint8Array(REMEMBERED / 8));
    const newest = this.frame.number - 1;
    for (let passed = Math.max(this.newest, newest - REMEMBERED) + 1; passed <= newest; passed++) {
      acknowledged[octetOf(passed)]! &= ~bitOf(passed);
    }
    this.newest = newest;
    const frame = newest - ((newest - sequence) & SEQUENCE_MASK);
    if (frame >= 0 && frame > newest - REMEMBERED) acknowledged[octetOf(frame)]! |= bitOf(frame);
    this.wastedBits = 0;
  }

  reset(): void {
    this.epoch++;
  }

  /** Bits that an acknowledgement would have saved. */
  noteWaste(bits: number): void {
    this.wastedBits += bits;
  }

  /** Acknowledgements ride free on the peer's own frames, so one is demanded only once waiting has cost as much. */
  takePoll(now: number): boolean {
    if (this.wastedBits < POLL_WORTH_BITS) return false;
    this.wastedBits = 0;
    this.polledFrame = this.frame.number;
    this.polledAt = now;
    return true;
  }
}

function octetOf(frame: number): number {
  return (frame & (REMEMBERED - 1)) >> 3;
}

function bitOf(frame: number): number {
  return 1 << (frame & 7);
}
