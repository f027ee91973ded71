import { ADDRESS_WORDS, type DatagramTable, Field, ROW_WORDS } from "./datagram-table.js";
import type { Sender } from "./wan-socket.js";

/** Twice the limit on tunnels. Strangers can only make the cache start afresh. */
const CAPACITY = 8192;

interface Entry extends Sender {
  /** The remote address and then the local one. */
  readonly words: Int32Array;
}

/** Gives the same object for each datagram from one peer, so that receiving makes no strings. */
export class SenderCache {
  private readonly entries = new Map<number, Entry>();

  senderOf(table: DatagramTable, row: number, port: number): Sender {
    const { words } = table;
    const at = row * ROW_WORDS + Field.remote;
    let hash = port;
    for (let word = 0; word < 2 * ADDRESS_WORDS; word++)
      hash = Math.imul(hash ^ (hash >>> 15) ^ words[at + word]!, 0x2c1b3c6d);
    // Thirty bits are a small integer on every platform.
    hash >>>= 2;

    const known = this.entries.get(hash);
    if (known !== undefined && known.from.port === port && matches(known.words, words, at)) return known;
    if (this.entries.size >= CAPACITY) this.entries.clear();
    const localAddress = table.host(row, Field.local);
    const entry = {
      from: { host: table.host(row, Field.remote), port, localAddress },
      calledAddress: localAddress,
      words: words.slice(at, at + 2 * ADDRESS_WORDS),
    };
    this.entries.set(hash, entry);
    return entry;
  }
}

function matches(known: Int32Array, words: Int32Array, at: number): boolean {
  for (let word = 0; word < known.length; word++) if (known[word] !== words[at + word]) return false;
  return true;
}
