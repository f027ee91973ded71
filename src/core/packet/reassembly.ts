import { MAX_IP_LENGTH } from "./ip.js";

/** One IP fragment. */
export interface Fragment {
  /** Names its datagram: addresses, protocol and identification. */
  key: string;
  offset: number;
  more: boolean;
  data: Buffer;
  /** If the first fragment has one, it is put in front of the whole. */
  header?: Buffer;
}

export interface ReassemblyLimits {
  timeoutMs: number;
  datagrams: number;
  fragments: number;
}

interface Incomplete {
  readonly firstAt: number;
  readonly pieces: Pick<Fragment, "offset" | "data">[];
  header: Buffer;
  /** Known once the last fragment has come. */
  dataBytes: number | null;
}

/** Puts fragmented datagrams together (RFC 791), in bounded memory. */
export class Reassembly {
  /** Oldest first. */
  private readonly incomplete = new Map<string, Incomplete>();

  constructor(
    private readonly limits: ReassemblyLimits,
    private readonly dropped: (what: "datagram" | "duplicate") => void,
  ) {}

  /** The datagrams that still lack a fragment. */
  get waiting(): number {
    return this.incomplete.size;
  }

  get deadline(): number {
    return this.waiting === 0 ? Infinity : this.incomplete.values().next().value!.firstAt + this.limits.timeoutMs;
  }

  /** Gives the datagram once this fragment completes it. */
  add({ key, offset, more, data, header }: Fragment, now: number): Buffer | null {
    const datagram = this.datagramFor(key, now);
    const end = offset + data.length;
    const overlapped = datagram.pieces.find((other) => other.offset < end && offset < endOf(other));
    if (overlapped?.offset === offset && overlapped.data.equals(data)) {
      this.dropped("duplicate");
      return null;
    }
    // Where pieces overlap, there is no telling which is right (RFC 5722).
    if (overlapped !== undefined || datagram.pieces.length >= this.limits.fragments) return this.giveUp(key);
    datagram.pieces.push({ offset, data: Buffer.from(data) });
    if (offset === 0 && header !== undefined) datagram.header = Buffer.from(header);
    if (!more) datagram.dataBytes ??= end;
    return this.complete(key, datagram);
  }

  expire(now: number): void {
    while (this.deadline <= now) this.giveUpOldest();
  }

  private datagramFor(key: string, now: number): Incomplete {
    const known = this.incomplete.get(key);
    // A capture's clock may go back.
    if (known !== undefined && Math.abs(now - known.firstAt) < this.limits.timeoutMs) return known;
    if (known !== undefined) this.giveUp(key);
    else if (this.waiting >= this.limits.datagrams) this.giveUpOldest();
    const datagram = { firstAt: now, pieces: [], header: Buffer.alloc(0), dataBytes: null };
    this.incomplete.set(key, datagram);
    return datagram;
  }

  private complete(key: string, { pieces, header, dataBytes }: Incomplete): Buffer | null {
    const highest = Math.max(...pieces.map(endOf));
    if (highest > (dataBytes ?? Infinity) || highest + header.length > MAX_IP_LENGTH) return this.giveUp(key);
    if (pieces.reduce((sum, { data }) => sum + data.length, 0) !== dataBytes) return null;
    this.incomplete.delete(key);
    return Buffer.concat([header, ...pieces.sort((a, b) => a.offset - b.offset).map(({ data }) => data)]);
  }

  private giveUpOldest(): void {
    this.giveUp(this.incomplete.keys().next().value!);
  }

  private giveUp(key: string): null {
    this.incomplete.delete(key);
    this.dropped("datagram");
    return null;
  }
}

function endOf({ offset, data }: Pick<Fragment, "offset" | "data">): number {
  return offset + data.length;
}
