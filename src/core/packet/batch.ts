const CAPACITY_BYTES = 1 << 19;
const CAPACITY_PACKETS = 4096;

export interface PacketScreen {
  passes(view: DataView, start: number, end: number, wireBytes: number, payloadSavedBytes: number): boolean;
}

/**
 * IP packets side by side in one reused buffer. The core restores packets straight into it, and its
 * owner hands them on in one go.
 */
export class PacketBatch {
  readonly bytes: Buffer = Buffer.alloc(CAPACITY_BYTES);
  readonly view: DataView = new DataView(this.bytes.buffer, this.bytes.byteOffset, CAPACITY_BYTES);
  /** Packet i runs from `bounds[2i]` up to `bounds[2i + 1]`. */
  readonly bounds: Int32Array = new Int32Array(2 * CAPACITY_PACKETS);
  count = 0;
  /** Where the next packet is to be written. */
  used = 0;
  /** For the screen: what each packet took in its frame, and what coding its payload saved. */
  private readonly costs = new Int32Array(2 * CAPACITY_PACKETS);
  private screen: PacketScreen | null = null;
  private screened = 0;

  /** `consume` reads the packets, which are gone once it returns. */
  constructor(private readonly consume: (batch: PacketBatch) => void) {}

  start(index: number): number {
    return this.bounds[2 * index]!;
  }

  end(index: number): number {
    return this.bounds[2 * index + 1]!;
  }

  /** A view of one packet. It allocates, so the live packet path uses `bounds`. */
  packet(index: number): Buffer {
    return this.bytes.subarray(this.start(index), this.end(index));
  }

  hasRoom(packets: number, bytes: number): boolean {
    return this.count + packets <= CAPACITY_PACKETS && this.used + bytes <= CAPACITY_BYTES;
  }

  /** Flushes unless that many more packets and bytes fit. */
  reserve(packets: number, bytes: number): void {
    if (!this.hasRoom(packets, bytes)) this.flush();
  }

  /** Takes the `length` bytes written at `used` as the next packet. */
  commit(length: number): void {
    this.bounds[2 * this.count] = this.used;
    this.used += length;
    this.bounds[2 * this.count + 1] = this.used;
    this.count++;
  }

  /** Tells what the packet that was added last took in its frame. */
  charge(wireBytes: number, payloadSavedBytes = 0): void {
    this.costs[2 * this.count - 2] = wireBytes;
    this.costs[2 * this.count - 1] = payloadSavedBytes;
  }

  append(source: Uint8Array, start: number, end: number): void {
    this.reserve(1, end - start);
    this.bytes.set(source.subarray(start, end), this.used);
    this.commit(end - start);
  }

  /** Packets added from now on are handed on only if they pass `screen`. Null ends that. */
  screenWith(screen: PacketScreen | null): void {
    if (this.screen !== null) {
      const { bounds, costs } = this;
      let kept = this.screened;
      for (let index = kept; index < this.count; index++) {
        const start = bounds[2 * index]!;
        const end = bounds[2 * index + 1]!;
        if (!this.screen.passes(this.view, start, end, costs[2 * index]!, costs[2 * index + 1]!)) continue;
        bounds[2 * kept] = start;
        bounds[2 * kept++ + 1] = end;
      }
      this.count = kept;
    }
    this.screen = screen;
    this.screened = this.count;
  }

  flush(): void {
    this.screenWith(this.screen);
    if (this.count > 0) this.consume(this);
    this.count = this.screened = this.used = 0;
  }
}
