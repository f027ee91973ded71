/** Bytes from hex digits, laid out with any white space. */
export function hex(text: string): Buffer {
  const digits = text.replace(/\s/g, "");
  if (!/^([0-9a-f]{2})*$/i.test(digits)) throw new Error(`not whole octets in hex: ${text}`);
  return Buffer.from(digits, "hex");
}

/** Only the counters that have moved. */
export function moved(counters: Record<string, number>): Record<string, number> {
  return Object.fromEntries(Object.entries(counters).filter(([, count]) => count > 0));
}
