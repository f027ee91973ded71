import { printable } from "./message.js";

// The Remote End ID names a circuit (RFC 3931 §5.4.4). Routers call it the VC ID, and some write it as text.

const NUMBER_BYTES = 4;

export function endIdBytes(endId: number | string): Buffer {
  if (typeof endId === "string") return Buffer.from(endId);
  const bytes = Buffer.alloc(NUMBER_BYTES);
  bytes.writeUInt32BE(endId);
  return bytes;
}

export function endIdNumber(bytes: Buffer): number | null {
  return bytes.length === NUMBER_BYTES ? bytes.readUInt32BE(0) : null;
}

/** A number and its digits as text name the same circuit. */
export function namesCircuit(bytes: Buffer, endId: number | string): boolean {
  return bytes.equals(endIdBytes(endId)) || [bytes.toString(), String(endIdNumber(bytes))].includes(String(endId));
}

/** As it would be written in the settings. */
export function describeEndId(bytes: Buffer): string {
  const isText = bytes.every((octet) => octet >= 0x20 && octet < 0x7f);
  return isText || bytes.length !== NUMBER_BYTES ? `"${printable(bytes.subarray(0, 64))}"` : String(endIdNumber(bytes));
}
