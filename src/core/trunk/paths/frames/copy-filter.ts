import { ViewCache } from "../../../packet/bytes.js";

/** A frame is remembered for between one and two generations, unless frames come faster than the table can hold. */
const GENERATION_MS = 2000;
const FIRST_ROWS = 128;
const MAX_ROWS = 65_536;
/** A row has the two halves of a fingerprint, and then a count of arrivals for each of eight slots. */
const ROW_WORDS = 3;
const COUNTS_AT = 2;
const COUNT_BITS = 4;
const MAX_COUNT = 15;
export const SLOTS = 32 / COUNT_BITS;

/** An open hash table, at most half full. A row whose counts are all zero is free. */
class Generation {
  used = 0;
  readonly words: Int32Array;

  constructor(readonly rows: number) {
    this.words = new Int32Array(rows * ROW_WORDS);
  }

  /** The row that holds the fingerprint, or that would. */
  rowOf(high: number, low: number): number {
    const { words } = this;
    for (let row = high & (this.rows - 1); ; row = (row + 1) & (this.rows - 1)) {
      const at = row * ROW_WORDS;
      if (words[at + COUNTS_AT] === 0 || (words[at] === high && words[at + 1] === low)) return at;
    }
  }

  put(high: number, low: number, counts: number): void {
    const { words } = this;
    const at = this.rowOf(high, low);
    if (words[at + COUNTS_AT] === 0) this.used++;
    words[at] = high;
    words[at + 1] = low;
    words[at + COUNTS_AT] = counts;
  }

  doubled(): Generation {
    const { words } = this;
    const larger = new Generation(2 * this.rows);
    for (let at = 0; at < words.length; at += ROW_WORDS) {
      if (words[at + COUNTS_AT] !== 0) larger.put(words[at]!, words[at + 1]!, words[at + COUNTS_AT]!);
    }
    return larger;
  }
}

/**
 * Knows a frame that has come already by another path, from its bytes alone, so a second copy costs no decryption and
 * moves no counter of a lane. A frame that one path delivers twice is no such copy, and meets the usual checks.
 */
export class CopyFilter {
  private young = new Generation(FIRST_ROWS);
  private old = new Generation(FIRST_ROWS);
  private youngSince = -Infinity;
  private readonly views = new ViewCache();
  /** The frame in hand. */
  private high = 0;
  private low = 0;
  private counts = 0;

  /** The random `seed` keeps a sender from choosing frames that collide. */
  constructor(private readonly seed: number) {}

  get bytesHeld(): number {
    return this.young.words.byteLength + this.old.words.byteLength;
  }

  /** Takes a frame in hand, for the two methods below. */
  look(bytes: Buffer, start: number, end: number): void {
    const view = this.views.of(bytes);
    this.high = this.seed ^ (end - start);
    this.low = ~this.seed;
    let at = start;
    for (; at + 4 <= end; at += 4) this.mix(view.getInt32(at, true));
    for (; at < end; at++) this.mix(view.getUint8(at));
    this.mix(0);
    const { young, old, high, low } = this;
    this.counts = young.words[young.rowOf(high, low) + COUNTS_AT] || old.words[old.rowOf(high, low) + COUNTS_AT]!;
  }

  /** Frames without a number can be the same and yet be two, so it is a copy only if another slot is ahead. */
  isCopyAt(slot: number): boolean {
    const own = this.countAt(slot);
    for (let other = 0; other < SLOTS && this.counts !== 0; other++) if (this.countAt(other) > own) return true;
    return false;
  }

  /** The frame was the peer's, and came by that slot's path. */
  note(slot: number, now: number): void {
    if (this.young.used >= this.young.rows / 2 && this.young.rows < MAX_ROWS) this.young = this.young.doubled();
    if (this.young.used >= this.young.rows / 2 || now - this.youngSince >= GENERATION_MS) this.age(now);
    let counts = this.counts;
    // Only the differences between the counts matter.
    if (this.countAt(slot) === MAX_COUNT) {
      for (let each = 0; each < SLOTS; each++) if (this.countAt(each) > 0) counts -= 1 << (COUNT_BITS * each);
    }
    this.young.put(this.high, this.low, (counts + (1 << (COUNT_BITS * slot))) | 0);
  }

  private countAt(slot: number): number {
    return (this.counts >>> (COUNT_BITS * slot)) & MAX_COUNT;
  }

  private age(now: number): void {
    const { young, old } = this;
    const rows = young.used < young.rows / 8 ? Math.max(FIRST_ROWS, young.rows / 2) : young.rows;
    old.words.fill(0);
    old.used = 0;
    this.young = old.rows === rows ? old : new Generation(rows);
    this.old = young;
    this.youngSince = now;
  }

  private mix(word: number): void {
    const high = Math.imul(this.high ^ word, 0x9e3779b1);
    const low = Math.imul(this.low + (high ^ (high >>> 16)), 0x85ebca77);
    this.low = low ^ (low >>> 15);
    this.high = (high + this.low) | 0;
  }
}
