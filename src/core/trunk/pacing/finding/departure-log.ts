/** Frames of one class that leave within this time share an entry, so that a fast link needs no more than a slow one. */
const GRAIN_MS = 2;
/** The log grows until it reaches back this far. */
const MEMORY_MS = 4000;
const FIRST_ENTRIES = 8;
const MAX_ENTRIES = 2048;
const [NUMBER, TIME, DSCP, BYTES, FIELDS] = [0, 1, 2, 3, 4];

export interface Departure {
  at: number;
  dscp: number;
  bytes: number;
}

/** When one session's recent frames left. */
export class DepartureLog {
  /** When the session last sent any frame. */
  activeAt = Infinity;
  private entries = new Float64Array(0);
  private capacity = 0;
  /** Counts entries. The ring holds the last `capacity` of them. */
  private written = 0;
  private newestNumber = -1;

  add(number: number, dscp: number, bytes: number, now: number): void {
    this.newestNumber = number;
    const last = this.written - 1;
    if (last >= 0 && now - this.field(last, TIME) < GRAIN_MS && dscp === this.field(last, DSCP)) return;
    if (this.written >= this.capacity && this.capacity < MAX_ENTRIES) this.growIfRecent(now);
    const { entries } = this;
    const at = FIELDS * (this.written++ % this.capacity);
    entries[at + NUMBER] = number;
    entries[at + TIME] = now;
    entries[at + DSCP] = dscp;
    entries[at + BYTES] = bytes;
  }

  /** Null for a frame that is forgotten, or was never sent. */
  find(sequence: number): Departure | null {
    const behind = ((this.newestNumber - sequence) << 8) >> 8;
    const number = this.newestNumber - behind;
    let low = Math.max(0, this.written - this.capacity);
    if (behind < 0 || this.written === 0 || number < this.field(low, NUMBER)) return null;
    for (let high = this.written - 1; low < high;) {
      const middle = Math.ceil((low + high) / 2);
      if (this.field(middle, NUMBER) <= number) low = middle;
      else high = middle - 1;
    }
    return { at: this.field(low, TIME), dscp: this.field(low, DSCP), bytes: this.field(low, BYTES) };
  }

  private field(entry: number, field: number): number {
    return this.entries[FIELDS * (entry % this.capacity) + field]!;
  }

  private growIfRecent(now: number): void {
    const { entries, capacity, written } = this;
    if (capacity > 0 && now - this.field(written, TIME) > MEMORY_MS) return;
    const oldestAt = capacity > 0 ? FIELDS * (written % capacity) : 0;
    this.capacity = Math.max(FIRST_ENTRIES, 2 * capacity);
    this.entries = new Float64Array(FIELDS * this.capacity);
    this.entries.set(entries.subarray(oldestAt));
    this.entries.set(entries.subarray(0, oldestAt), entries.length - oldestAt);
    this.written = capacity;
  }
}
