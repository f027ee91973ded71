/** Folds a sum of 16-bit words, below 2^31, into a one's complement sum (RFC 1071). */
export function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

/** The two halves of a 32-bit word, added. */
export function halves(word: number): number {
  return (word >>> 16) + (word & 0xffff);
}

/** The one's complement sum of up to 64 KiB. */
export function sumBytes(view: DataView, start: number, end: number): number {
  let sum = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) sum = (sum + halves(view.getInt32(at))) | 0;
  if (at + 2 <= end) {
    sum = (sum + view.getUint16(at)) | 0;
    at += 2;
  }
  if (at < end) sum = (sum + (view.getUint8(at) << 8)) | 0;
  return fold(sum);
}

/** Copies up to 64 KiB and returns their sum, in one pass. */
export function copyAndSum(from: DataView, start: number, end: number, to: DataView, at: number): number {
  const shift = at - start;
  let sum = 0;
  let next = start;
  for (; next + 4 <= end; next += 4) {
    const word = from.getInt32(next);
    to.setInt32(next + shift, word);
    sum = (sum + halves(word)) | 0;
  }
  for (; next < end; next++) {
    const byte = from.getUint8(next);
    to.setUint8(next + shift, byte);
    sum = (sum + ((next - start) & 1 ? byte : byte << 8)) | 0;
  }
  return fold(sum);
}

/** The value of a checksum field, given the sum of everything else that it covers. */
export function checksumOf(sum: number): number {
  return fold(sum) ^ 0xffff;
}

/** RFC 768: a computed zero is sent as all ones, because zero means "no checksum". */
export function udpChecksumOf(sum: number): number {
  return checksumOf(sum) || 0xffff;
}
