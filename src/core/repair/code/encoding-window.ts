import type { FrameBuffer } from "../../packet/frame-buffer.js";
import { PID_REPAIR } from "../../ppp/protocols.js";
import * as Format from "./repair-frame.js";
import { CodeSymbol } from "./symbol.js";

/** How long a frame is covered. With the usual 10 ms of gathering before it, a packet is less than 80 ms behind. */
export const WINDOW_MS = 69;

interface Source {
  number: number;
  sentAt: number;
  readonly symbol: CodeSymbol;
}

/** The sender's sliding window, as in RFC 8681. Here each frame is one source symbol. */
export class EncodingWindow {
  /** Newest first. Those past `count` are kept for their buffers. */
  private readonly sources: Source[] = [];
  private count = 0;
  private readonly coverage = new Format.Coverage();
  private readonly sum = new CodeSymbol();

  /** A sealed frame needs no check of its own. */
  constructor(private readonly sealed: boolean) {}

  add(frame: FrameBuffer, now: number): void {
    const { sources } = this;
    this.slide(frame.number, now);
    if (this.count < Format.MAX_WINDOW_FRAMES) this.count++;
    const source = sources[this.count - 1] ?? { number: 0, sentAt: 0, symbol: new CodeSymbol() };
    for (let index = this.count - 1; index > 0; index--) sources[index] = sources[index - 1]!;
    sources[0] = source;
    source.number = Format.numberAfter(frame.number, 0);
    source.sentAt = now;
    source.symbol.setFrame(frame.number, frame.bytes, frame.start, frame.end);
  }

  /** Readies the repair frame that would have this number. Returns its length, or 0 if there is nothing to cover. */
  prepare(number: number, now: number): number {
    const { coverage } = this;
    this.slide(number, now);
    if (this.count === 0) return 0;
    let longest = (coverage.count = 0);
    for (let index = 0; index < this.count; index++) {
      const source = this.sources[index]!;
      coverage.add(source.number, Math.max(0, now - source.sentAt));
      longest = Math.max(longest, source.symbol.length);
    }
    return 1 + coverage.size(number) + longest + (this.sealed ? 0 : Format.CHECK_BYTES);
  }

  /** Writes what `prepare` readied into the empty frame. */
  write(frame: FrameBuffer): void {
    const { coverage, sum } = this;
    const { number } = frame;
    sum.clear();
    for (let index = 0; index < this.count; index++) {
      const source = this.sources[index]!;
      sum.add(source.symbol, Format.coefficientOf(number, source.number));
    }
    const start = frame.extend(1 + coverage.size(number) + sum.length);
    frame.view.setUint8(start, PID_REPAIR);
    sum.bytes.copy(frame.bytes, coverage.write(frame.view, start + 1, number), 0, sum.length);
    if (this.sealed) return;
    const checkAt = frame.extend(Format.CHECK_BYTES);
    frame.view.setInt32(checkAt, Format.checkOf(number, frame.view, start + 1, checkAt));
  }

  private slide(nextNumber: number, now: number): void {
    for (; this.count > 0; this.count--) {
      const { number, sentAt } = this.sources[this.count - 1]!;
      if (now - sentAt <= WINDOW_MS && Format.distance(nextNumber, number) <= Format.MAX_REACH) return;
    }
  }
}
