// The descriptors are a stream of bits, high bit first. Its octets stand in the frame in reverse order, so
// that it is read from the end while the payloads are read from the start, and neither needs a length.

export class BitWriter {
  /** Bits written. */
  length = 0;
  private octets = new Uint8Array(64);
  /** The bits of the last, unfinished octet are the low `length % 8` of these. */
  private pending = 0;
  private markedLength = 0;
  private markedPending = 0;

  get bytes(): number {
    return (this.length + 7) >> 3;
  }

  /** Takes a value below 2^width, of at most 24 bits. */
  write(value: number, width: number): void {
    const pending = (this.pending << width) | value;
    let at = this.length >> 3;
    let count = (this.length & 7) + width;
    for (; count >= 8; count -= 8) this.octets[at++] = pending >>> (count - 8);
    this.pending = pending & 0xff;
    this.length += width;
  }

  /** Makes room for one descriptor, which `rewind` can take back. */
  mark(): void {
    this.markedLength = this.length;
    this.markedPending = this.pending;
    this.reserve(32);
  }

  reserve(bytes: number): void {
    if (this.bytes + bytes < this.octets.length) return;
    const larger = new Uint8Array(2 * (this.bytes + bytes));
    larger.set(this.octets);
    this.octets = larger;
  }

  rewind(): void {
    this.length = this.markedLength;
    this.pending = this.markedPending;
  }

  /** Pads with ones, writes the octets backwards from `end`, and starts afresh. */
  drainTo(view: DataView, end: number): void {
    const padding = -this.length & 7;
    this.write((1 << padding) - 1, padding);
    for (let index = 0; index < this.length >> 3; index++) view.setUint8(end - 1 - index, this.octets[index]!);
    this.length = 0;
  }
}

export class BitReader {
  /** The last octet that was fetched. Below `floor`, the stream gives zeros. */
  at = 0;
  private view: DataView = new DataView(new ArrayBuffer(0));
  private floor = 0;
  private pending = 0;
  private count = 0;

  /** Whether only padding is left of that octet. */
  get padded(): boolean {
    return (~this.pending & ((1 << this.count) - 1)) === 0;
  }

  open(view: DataView, floor: number, end: number): void {
    this.view = view;
    this.floor = floor;
    this.at = end;
    this.count = 0;
  }

  /** At most 24 bits. */
  read(width: number): number {
    while (this.count < width) {
      this.pending = ((this.pending & 0x7fffff) << 8) | (--this.at < this.floor ? 0 : this.view.getUint8(this.at));
      this.count += 8;
    }
    this.count -= width;
    return (this.pending >>> this.count) & ((1 << width) - 1);
  }

  /** Counts ones up to a zero, or up to `most`. */
  readOnes(most: number): number {
    let ones = 0;
    while (ones < most && this.read(1) === 1) ones++;
    return ones;
  }
}
