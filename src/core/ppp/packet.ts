/*
 * The packets of LCP, which the network control protocols share (RFC 1661 §5), and their options (§6).
 *
 *   | Code | Identifier | Length (2) | Data ...        | Type | Length | Data ...
 */
export const CONFIGURE_REQUEST = 1;
export const CONFIGURE_ACK = 2;
export const CONFIGURE_NAK = 3;
export const CONFIGURE_REJECT = 4;
export const TERMINATE_REQUEST = 5;
export const TERMINATE_ACK = 6;
export const CODE_REJECT = 7;
export const PROTOCOL_REJECT = 8;
export const ECHO_REQUEST = 9;
export const ECHO_REPLY = 10;
export const DISCARD_REQUEST = 11;

export const HEADER_BYTES = 4;
const OPTION_HEADER_BYTES = 2;

/** A reject quotes no more than this of what it rejects, which fits the smallest MRU that we accept. */
export const MAX_QUOTED_BYTES = 64;

export const NO_DATA: Buffer = Buffer.alloc(0);

export interface ControlPacket {
  readonly code: number;
  readonly identifier: number;
  readonly data: Buffer;
}

export interface Option {
  readonly type: number;
  readonly data: Buffer;
}

/** Null if the Length field lies. Octets beyond it are padding. */
export function readPacket(bytes: Buffer): ControlPacket | null {
  if (bytes.length < HEADER_BYTES) return null;
  const length = bytes.readUInt16BE(2);
  if (length < HEADER_BYTES || length > bytes.length) return null;
  return { code: bytes.readUInt8(0), identifier: bytes.readUInt8(1), data: bytes.subarray(HEADER_BYTES, length) };
}

export function writePacket({ code, identifier, data }: ControlPacket): Buffer {
  return Buffer.concat([Buffer.of(code, identifier), uint16(HEADER_BYTES + data.length), data]);
}

/** Null if an option runs past the end. The options outlive `bytes`, which the caller may reuse. */
export function readOptions(bytes: Buffer): Option[] | null {
  const copy = Buffer.from(bytes);
  const options: Option[] = [];
  for (let at = 0; at < copy.length;) {
    const length = copy[at + 1] ?? 0;
    if (length < OPTION_HEADER_BYTES || at + length > copy.length) return null;
    options.push({ type: copy.readUInt8(at), data: copy.subarray(at + OPTION_HEADER_BYTES, at + length) });
    at += length;
  }
  return options;
}

export function writeOptions(options: readonly Option[]): Buffer {
  return Buffer.concat(options.flatMap(({ type, data }) => [Buffer.of(type, OPTION_HEADER_BYTES + data.length), data]));
}

/** The data of the first option of this type. */
export function findOption(options: readonly Option[], type: number): Buffer | undefined {
  return options.find((option) => option.type === type)?.data;
}

export function isZero(bytes: Buffer): boolean {
  return bytes.every((octet) => octet === 0);
}

export function uint16(value: number): Buffer {
  return Buffer.of(value >>> 8, value);
}

export function uint32(value: number): Buffer {
  return Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);
}
