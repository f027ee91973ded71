import { viewOf } from "../../../src/core/packet/bytes.js";
import { FrameBuffer } from "../../../src/core/packet/frame-buffer.js";
import { DecodingWindow } from "../../../src/core/repair/code/decoding-window.js";
import { EncodingWindow } from "../../../src/core/repair/code/encoding-window.js";
import { Coverage } from "../../../src/core/repair/code/repair-frame.js";

export interface Frame {
  number: number;
  bytes: Buffer;
  isRepair: boolean;
}

/** The code's two halves, without a trunk around them. */
export class Sender {
  private readonly frame = new FrameBuffer();
  private readonly window: EncodingWindow;

  constructor(firstNumber = 0, sealed = true) {
    this.frame.number = firstNumber;
    this.window = new EncodingWindow(sealed);
  }

  source(bytes: Buffer, now: number): Frame {
    const at = this.frame.extend(bytes.length);
    this.frame.bytes.set(bytes, at);
    this.window.add(this.frame, now);
    return this.finish(false);
  }

  repair(now: number): Frame {
    const length = this.window.prepare(this.frame.number, now);
    this.window.write(this.frame);
    if (length !== this.frame.length)
      throw new Error(`${length} bytes were promised, and ${this.frame.length} written`);
    return this.finish(true);
  }

  skip(frames: number): void {
    this.frame.number += frames;
  }

  private finish(isRepair: boolean): Frame {
    const { bytes, start, end, number } = this.frame;
    this.frame.advance();
    return { number: number % 2 ** 24, bytes: Buffer.from(bytes.subarray(start, end)), isRepair };
  }
}

export class Receiver {
  readonly frames = new Map<number, Buffer>();
  readonly rebuiltAt: number[] = [];
  readonly discarded: string[] = [];
  private readonly window: DecodingWindow;

  constructor(firstNumber = 0) {
    this.window = new DecodingWindow(firstNumber, {
      missingSince: (number) => (this.frames.has(number) ? null : Infinity),
      rebuilt: (bytes, start, end, number, now) => {
        if (this.frames.has(number)) throw new Error(`frame ${number} came twice`);
        this.frames.set(number, Buffer.from(bytes.subarray(start, end)));
        this.rebuiltAt.push(now);
      },
      discarded: (reason) => this.discarded.push(reason),
    });
  }

  take({ number, bytes, isRepair }: Frame, now: number): void {
    if (!isRepair) {
      this.frames.set(number, bytes);
      return this.window.addSource(bytes, 0, bytes.length, number, now);
    }
    const coverage = new Coverage();
    const symbolAt = coverage.read(viewOf(bytes), 1, bytes.length, number);
    if (symbolAt !== null) this.window.addRepair(coverage, bytes, symbolAt, bytes.length, number, now);
  }
}
