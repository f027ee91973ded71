import { hkdfSync } from "node:crypto";

export const KEY_BYTES = 32;
const NOTHING = Buffer.alloc(0);

/** HKDF-SHA256 (RFC 5869). */
export function hkdf(salt: Buffer, input: Buffer, info: Buffer, keys: number): Buffer {
  return Buffer.from(hkdfSync("sha256", input, salt, info, keys * KEY_BYTES));
}

/** Every use has a label of its own, so that no two can give the same key. */
export function derive(input: Buffer, label: string, context: Buffer = NOTHING, keys = 1): Buffer {
  return hkdf(NOTHING, input, Buffer.concat([Buffer.from(`tcrtp 1 ${label}`, "ascii"), context]), keys);
}

/** Gives one key after another. What it holds says nothing of the keys that it has given. */
export class KeyChain {
  private link: Buffer | null;

  /** It takes `start` over, and erases it at the first step. */
  constructor(
    start: Buffer,
    private readonly label: string,
  ) {
    this.link = start;
  }

  next(): Buffer {
    if (this.link === null) throw new Error("an erased key chain was used");
    const both = derive(this.link, this.label, NOTHING, 2);
    this.link.fill(0);
    this.link = both.subarray(0, KEY_BYTES);
    return both.subarray(KEY_BYTES);
  }

  erase(): void {
    this.link?.fill(0);
    this.link = null;
  }
}
