/** The data of one IP fragment. */
export interface Fragment {
  /** Names its datagram: addresses, protocol and identification. */
  key: string;
  offset: number;
  more: boolean;
  data: Buffer;
}

interface Partial {
  firstAt: number;
  pieces: Map<number, Buffer>;
  /** Known once the last fragment has come. */
  length: number | null;
  bytes: number;
}

/** As Linux waits. After that an identification may be used again. */
const TIMEOUT_MICROSECONDS = 30e6;
const MAX_PARTIALS = 256;
const MAX_DATAGRAM_BYTES = 0xffff;

/** Puts fragmented datagrams together, in bounded memory. */
export class Reassembly {
  private abandoned = 0;
  private readonly partials = new Map<string, Partial>();

  /** The datagrams that were given up on, and those that still lack a fragment. */
  get incomplete(): number {
    return this.abandoned + this.partials.size;
  }

  /** Gives the datagram's data once it is whole. */
  add({ key, offset, more, data }: Fragment, microseconds: number): Buffer | null {
    const partial = this.partialFor(key, microseconds);
    if (data.length === 0 || partial.pieces.has(offset)) return null;
    partial.pieces.set(offset, Buffer.from(data));
    partial.bytes += data.length;
    if (!more) partial.length = offset + data.length;
    if (partial.bytes < (partial.length ?? MAX_DATAGRAM_BYTES)) return null;

    this.partials.delete(key);
    const whole = join(partial);
    if (!whole) this.abandoned++;
    return whole;
  }

  private partialFor(key: string, microseconds: number): Partial {
    const known = this.partials.get(key);
    if (known && Math.abs(microseconds - known.firstAt) <= TIMEOUT_MICROSECONDS) return known;
    if (known || this.partials.size === MAX_PARTIALS) {
      this.partials.delete(known ? key : this.partials.keys().next().value!);
      this.abandoned++;
    }
    const partial: Partial = { firstAt: microseconds, pieces: new Map(), length: null, bytes: 0 };
    this.partials.set(key, partial);
    return partial;
  }
}

/** Null if the pieces overlap, since there is then no telling which is right (RFC 5722). */
function join({ pieces, length, bytes }: Partial): Buffer | null {
  if (bytes !== length || bytes > MAX_DATAGRAM_BYTES) return null;
  const ordered: Buffer[] = [];
  for (let at = 0; at < length; at += ordered.at(-1)!.length) {
    const piece = pieces.get(at);
    if (!piece) return null;
    ordered.push(piece);
  }
  return Buffer.concat(ordered);
}
