import { viewOf } from "../../packet/bytes.js";
import { addMultiple, scale } from "./gf256.js";
import { checkOf, SYMBOL_HEADER_BYTES } from "./repair-frame.js";

const LENGTH_AT = 4;
const GROWTH_BYTES = 256;

/**
 * A frame as the code sees it, or a sum of multiples of such. It counts as followed by zeros without end.
 *
 *     | check (4) | the frame's length (2) | the frame |
 */
export class CodeSymbol {
  length = 0;
  bytes: Buffer = Buffer.alloc(0);
  private view: DataView = viewOf(this.bytes);
  private words: Int32Array = new Int32Array(0);

  /** Where the frame ends in `bytes`. It begins at SYMBOL_HEADER_BYTES. */
  get frameEnd(): number {
    return SYMBOL_HEADER_BYTES + this.view.getUint16(LENGTH_AT);
  }

  clear(): void {
    this.length = 0;
  }

  /** Becomes the source symbol of a frame. */
  setFrame(number: number, bytes: Buffer, start: number, end: number): void {
    this.load(SYMBOL_HEADER_BYTES, bytes, start, end);
    this.view.setUint16(LENGTH_AT, end - start);
    this.view.setInt32(0, checkOf(number, this.view, SYMBOL_HEADER_BYTES, this.length));
  }

  setBytes(bytes: Buffer, start: number, end: number): void {
    this.load(0, bytes, start, end);
  }

  /** Whether it is the intact source symbol of the frame with that number. If so, it loses its padding. */
  provesToBe(number: number): boolean {
    const { frameEnd, view, bytes } = this;
    if (frameEnd === SYMBOL_HEADER_BYTES || frameEnd > this.length) return false;
    if (view.getInt32(0) !== checkOf(number, view, SYMBOL_HEADER_BYTES, frameEnd)) return false;
    for (let at = frameEnd; at < this.length; at++) if (bytes[at] !== 0) return false;
    this.length = frameEnd;
    return true;
  }

  hasSameFrameAs(other: CodeSymbol): boolean {
    const { length } = this;
    return length === other.length && this.bytes.compare(other.bytes, LENGTH_AT, length, LENGTH_AT, length) === 0;
  }

  add(other: CodeSymbol, factor: number): void {
    if (other.length > this.length) {
      this.reserve(other.length);
      this.words.fill(0, wordsIn(this.length), wordsIn(other.length));
      this.length = other.length;
    }
    addMultiple(this.words, other.words, wordsIn(other.length), factor);
  }

  scale(factor: number): void {
    scale(this.words, wordsIn(this.length), factor);
  }

  private load(at: number, bytes: Buffer, start: number, end: number): void {
    this.length = at + end - start;
    this.reserve(this.length);
    this.words[wordsIn(this.length) - 1] = 0;
    bytes.copy(this.bytes, at, start, end);
  }

  private reserve(length: number): void {
    if (length <= this.bytes.length) return;
    const words = new Int32Array(wordsIn(GROWTH_BYTES * Math.ceil(length / GROWTH_BYTES)));
    words.set(this.words);
    this.words = words;
    this.bytes = Buffer.from(words.buffer);
    this.view = viewOf(this.bytes);
  }
}

function wordsIn(bytes: number): number {
  return (bytes + 3) >> 2;
}
