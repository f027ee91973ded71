/** Castagnoli's polynomial, reflected. It finds every error of up to three bits in a frame. */
const POLYNOMIAL = 0x82f63b78;

/** Table n gives the remainder of a byte that n zero bytes follow, so eight bytes are taken at a time. */
const TABLES = new Int32Array(8 * 256);
for (let byte = 0; byte < 256; byte++) {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  TABLES[byte] = remainder;
}
for (let at = 256; at < TABLES.length; at++) TABLES[at] = (TABLES[at - 256]! >>> 8) ^ TABLES[TABLES[at - 256]! & 255]!;

/** The CRC-32C, as a signed number, of the three octets of `prefix` and then the given ones. */
export function crc32c(prefix: number, view: DataView, start: number, end: number): number {
  let crc = -1;
  for (let shift = 16; shift >= 0; shift -= 8) crc = (crc >>> 8) ^ TABLES[(crc ^ (prefix >> shift)) & 255]!;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const low = crc ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    crc =
      TABLES[1792 + (low & 255)]! ^
      TABLES[1536 + ((low >> 8) & 255)]! ^
      TABLES[1280 + ((low >> 16) & 255)]! ^
      TABLES[1024 + (low >>> 24)]! ^
      TABLES[768 + (high & 255)]! ^
      TABLES[512 + ((high >> 8) & 255)]! ^
      TABLES[256 + ((high >> 16) & 255)]! ^
      TABLES[high >>> 24]!;
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ TABLES[(crc ^ view.getUint8(at)) & 255]!;
  return ~crc;
}
