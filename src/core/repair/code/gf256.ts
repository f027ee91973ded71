// GF(2^8), with the polynomial x^8 + x^4 + x^3 + x^2 + 1.
const POLYNOMIAL = 0x11d;

/** Row a holds a's product with every octet. */
const PRODUCTS = new Uint8Array(256 * 256);
const INVERSES = new Uint8Array(256);
for (let a = 1; a < 256; a++) {
  for (let b = 1; b < 256; b++) {
    const doubled = PRODUCTS[(a << 8) | (b >> 1)]! << 1;
    const product = (doubled > 255 ? doubled ^ POLYNOMIAL : doubled) ^ (b & 1 ? a : 0);
    PRODUCTS[(a << 8) | b] = product;
    if (product === 1) INVERSES[a] = b;
  }
}

export function multiply(a: number, b: number): number {
  return PRODUCTS[(a << 8) | b]!;
}

export function inverse(a: number): number {
  return INVERSES[a]!;
}

/** Adds `factor` times each octet of the first `words` of `source` to `target`. Adding is also subtracting. */
export function addMultiple(target: Int32Array, source: Int32Array, words: number, factor: number): void {
  const row = factor << 8;
  for (let index = 0; index < words; index++) {
    const word = source[index]!;
    target[index]! ^=
      PRODUCTS[row | (word & 255)]! |
      (PRODUCTS[row | ((word >> 8) & 255)]! << 8) |
      (PRODUCTS[row | ((word >> 16) & 255)]! << 16) |
      (PRODUCTS[row | (word >>> 24)]! << 24);
  }
}

export function scale(target: Int32Array, words: number, factor: number): void {
  addMultiple(target, target, words, factor ^ 1);
}
