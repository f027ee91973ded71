// The PPP Protocol field (RFC 1661 §2, §6.5). It ends with its first odd octet.

export function protocolBytes(protocol: number, compressed: boolean): 1 | 2 {
  return compressed && protocol < 0x100 ? 1 : 2;
}

export function writeProtocol(view: DataView, at: number, protocol: number, bytes: number): void {
  if (bytes === 1) view.setUint8(at, protocol);
  else view.setUint16(at, protocol);
}

/** The length of the field at `at`, or zero if it is cut short or even. */
export function protocolBytesAt(view: DataView, at: number, end: number): 0 | 1 | 2 {
  if (at < end && view.getUint8(at) & 1) return 1;
  return at + 1 < end && view.getUint8(at + 1) & 1 ? 2 : 0;
}

export function readProtocol(view: DataView, at: number, bytes: number): number {
  return bytes === 1 ? view.getUint8(at) : view.getUint16(at);
}
