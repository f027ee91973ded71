const SLOT_WORDS = 3;
const INITIAL_SLOTS = 1024;

/**
 * Counts 64-bit fingerprints in an open-addressed table. A slot is the two halves and the count plus one,
 * so that a fingerprint whose count is back at zero is still known.
 */
export class FingerprintCounts {
  size = 0;
  private slots = new Int32Array(SLOT_WORDS * INITIAL_SLOTS);
  private mask = INITIAL_SLOTS - 1;

  add(high: number, low: number): void {
    const at = this.find(high, low);
    if (this.slots[at + 2] !== 0) {
      this.slots[at + 2]!++;
      return;
    }
    this.store(at, high, low, 2);
    if (2 * ++this.size > this.mask) this.grow();
  }

  /** Lowers the count by one, if it is above zero. */
  take(high: number, low: number): boolean {
    const at = this.find(high, low);
    if (this.slots[at + 2]! < 2) return false;
    this.slots[at + 2]!--;
    return true;
  }

  knows(high: number, low: number): boolean {
    return this.slots[this.find(high, low) + 2] !== 0;
  }

  clear(): void {
    this.slots.fill(0);
    this.size = 0;
  }

  /** The fingerprint's slot, or the empty one where it belongs. */
  private find(high: number, low: number): number {
    const { slots, mask } = this;
    for (let index = (low ^ (high >>> 11)) & mask; ; index = (index + 1) & mask) {
      const at = SLOT_WORDS * index;
      if (slots[at + 2] === 0 || (slots[at] === high && slots[at + 1] === low)) return at;
    }
  }

  private store(at: number, high: number, low: number, countPlusOne: number): void {
    this.slots[at] = high;
    this.slots[at + 1] = low;
    this.slots[at + 2] = countPlusOne;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    this.mask = 2 * this.mask + 1;
    for (let at = 0; at < old.length; at += SLOT_WORDS) {
      if (old[at + 2] !== 0) this.store(this.find(old[at]!, old[at + 1]!), old[at]!, old[at + 1]!, old[at + 2]!);
    }
  }
}
