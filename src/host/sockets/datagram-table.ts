import { formatAddress, parseAddress } from "../../core/packet/address.js";
import type { Family } from "../addon/native.js";

/** The 32-bit words of a row, as `datagram` in addon/socket.c lays them out. */
export const Field = {
  start: 0,
  end: 1,
  family: 2,
  port: 3,
  trafficClass: 4,
  error: 5,
  mtu: 6,
  /** Of a datagram that has come, and of one that is to leave. */
  waitedMs: 7,
  device: 7,
  remote: 8,
  local: 12,
} as const;
export const ROW_WORDS = 16;
export const ADDRESS_WORDS = 4;
/** The most that the addon takes in one call. */
export const MAX_ROWS = 64;

export function familyOf(host: string): Family {
  return host.includes(":") ? 6 : 4;
}

/** An address as a row holds it. With no host, it is the wildcard. */
export function addressWords(host?: string): Int32Array {
  const words = new Int32Array(ADDRESS_WORDS);
  if (host !== undefined) new Uint8Array(words.buffer).set(parseAddress(host)!);
  return words;
}

/** Datagrams' addresses and bounds, in memory that the addon reads and writes. */
export class DatagramTable {
  readonly words: Int32Array;

  constructor(readonly rows: number) {
    this.words = new Int32Array(rows * ROW_WORDS);
  }

  /** A table of one row, for `bind` and `connect`. */
  static naming(family: Family, host: string | undefined, port: number): DatagramTable {
    const table = new DatagramTable(1);
    table.words.set(addressWords(host), Field.remote);
    table.words[Field.family] = family;
    table.words[Field.port] = port;
    return table;
  }

  get(row: number, field: number): number {
    return this.words[row * ROW_WORDS + field]!;
  }

  /** It allocates. */
  host(row: number, field: typeof Field.remote | typeof Field.local): string {
    const length = this.get(row, Field.family) === 4 ? 4 : 16;
    return formatAddress(new Uint8Array(this.words.buffer, 4 * (row * ROW_WORDS + field), length));
  }
}
