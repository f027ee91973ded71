import { formatAddress, parseAddress } from "./address.js";

export interface Prefix {
  readonly bytes: Uint8Array;
  readonly length: number;
}

/** Reads "10.2.0.0/16". A bare address is a host route, and host bits are kept. */
export function parsePrefix(text: string): Prefix | null {
  const match = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text);
  const bytes = match && parseAddress(match[1]!);
  if (!bytes) return null;
  const length = Number(match[2] ?? 8 * bytes.length);
  return length <= 8 * bytes.length ? { bytes, length } : null;
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix.bytes)}/${prefix.length}`;
}

/** The prefix with its host bits cleared. */
export function networkOf({ bytes, length }: Prefix): Prefix {
  return { bytes: bytes.map((byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, length - 8 * index)))), length };
}

export function prefixesOverlap(a: Prefix, b: Prefix): boolean {
  if (a.bytes.length !== b.bytes.length) return false;
  for (let bit = 0; bit < Math.min(a.length, b.length); bit++) if (bitOf(a, bit) !== bitOf(b, bit)) return false;
  return true;
}

function bitOf(prefix: Prefix, bit: number): number {
  return (prefix.bytes[bit >> 3]! >> (7 - (bit & 7))) & 1;
}

class TrieNode<Value> {
  zero: TrieNode<Value> | undefined = undefined;
  one: TrieNode<Value> | undefined = undefined;
  value: Value | undefined = undefined;
}

/** Finds the longest prefix that covers an address in a packet, without allocating. */
export class PrefixTable<Value> {
  private readonly ipv4 = new TrieNode<Value>();
  private readonly ipv6 = new TrieNode<Value>();

  set(prefix: Prefix, value: Value): void {
    this.pathTo(prefix).at(-1)!.value = value;
  }

  delete(prefix: Prefix): void {
    const path = this.pathTo(prefix);
    path.at(-1)!.value = undefined;
    for (let depth = prefix.length; depth > 0; depth--) {
      const node = path[depth]!;
      if (node.zero || node.one || node.value !== undefined) return;
      path[depth - 1]![bitOf(prefix, depth - 1) ? "one" : "zero"] = undefined;
    }
  }

  lookup(view: DataView, at: number, addressBytes: 4 | 16): Value | undefined {
    let node: TrieNode<Value> | undefined = addressBytes === 4 ? this.ipv4 : this.ipv6;
    let found = node.value;
    for (let offset = 0; offset < addressBytes; offset += 4) {
      let word = view.getInt32(at + offset);
      for (let bit = 0; bit < 32; bit++, word <<= 1) {
        node = word < 0 ? node.one : node.zero;
        if (node === undefined) return found;
        if (node.value !== undefined) found = node.value;
      }
    }
    return found;
  }

  /** The nodes from the root to the prefix, made where they are missing. */
  private pathTo(prefix: Prefix): TrieNode<Value>[] {
    const path = [prefix.bytes.length === 4 ? this.ipv4 : this.ipv6];
    for (let bit = 0; bit < prefix.length; bit++) {
      path.push((path[bit]![bitOf(prefix, bit) ? "one" : "zero"] ??= new TrieNode<Value>()));
    }
    return path;
  }
}
