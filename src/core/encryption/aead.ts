import { createCipheriv, createDecipheriv } from "node:crypto";
import { TAG_BYTES } from "./frames/sizes.js";

// ChaCha20-Poly1305 (RFC 8439), with Noise's nonce: 32 zero bits, then a 64-bit little-endian counter.

export { TAG_BYTES };

const ALGORITHM = "chacha20-poly1305";
const OPTIONS = { authTagLength: TAG_BYTES };
const nonce = Buffer.alloc(12);

function nonceOf(counter: number): Buffer {
  nonce.writeUInt32LE(counter >>> 0, 4);
  nonce.writeUInt32LE(Math.floor(counter / 2 ** 32), 8);
  return nonce;
}

/** Encrypts `bytes[start..end)` where it lies, and writes the tag after it. */
export function encrypt(key: Buffer, counter: number, ad: Buffer, bytes: Buffer, start: number, end: number): void {
  const cipher = createCipheriv(ALGORITHM, key, nonceOf(counter), OPTIONS);
  cipher.setAAD(ad, { plaintextLength: end - start });
  bytes.set(cipher.update(bytes.subarray(start, end)), start);
  cipher.final();
  bytes.set(cipher.getAuthTag(), end);
}

/** `bytes[start..end)` ends in the tag, and is left as it is. Null unless the tag is right. */
export function decrypt(
  key: Buffer,
  counter: number,
  ad: Buffer,
  bytes: Buffer,
  start: number,
  end: number,
): Buffer | null {
  const tagAt = end - TAG_BYTES;
  if (tagAt < start) return null;
  const decipher = createDecipheriv(ALGORITHM, key, nonceOf(counter), OPTIONS);
  decipher.setAAD(ad, { plaintextLength: tagAt - start });
  decipher.setAuthTag(bytes.subarray(tagAt, end));
  const plaintext = decipher.update(bytes.subarray(start, tagAt));
  try {
    decipher.final();
    return plaintext;
  } catch {
    return null;
  }
}
