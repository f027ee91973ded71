// Netlink's framing (RFC 3549 §2.3.2, netlink(7)). Numbers are in the host's order, as the addon's tables are.
//
// | length (32) | type (16) | flags (16) | sequence (32) | port (32) | a header by type | attributes ...
// An attribute: | length (16) | type (16) | value, padded to four bytes |
const MESSAGE_HEADER_BYTES = 16;
const ATTRIBUTE_HEADER_BYTES = 4;
const ATTRIBUTE_TYPE_BITS = 0x3fff;

export const NLMSG_ERROR = 2;
export const NLMSG_DONE = 3;
export const NLM_F_REQUEST = 0x1;
export const NLM_F_DUMP = 0x300;

const aligned = (length: number): number => (length + 3) & ~3;

export interface Request {
  type: number;
  header: Uint8Array;
  attributes?: readonly (readonly [type: number, value: Uint8Array])[];
}

export interface Message {
  type: number;
  body: Buffer;
}

export const word = (value: number): Uint8Array => new Uint8Array(Uint32Array.of(value).buffer);

export function encodeRequest({ type, header, attributes = [] }: Request, flags: number): Buffer {
  let at = MESSAGE_HEADER_BYTES + aligned(header.length);
  const bytes = Buffer.alloc(
    attributes.reduce((sum, [, value]) => sum + ATTRIBUTE_HEADER_BYTES + aligned(value.length), at),
  );
  bytes.writeUInt32LE(bytes.length, 0);
  bytes.writeUInt16LE(type, 4);
  bytes.writeUInt16LE(flags, 6);
  bytes.set(header, MESSAGE_HEADER_BYTES);
  for (const [type, value] of attributes) {
    bytes.writeUInt16LE(ATTRIBUTE_HEADER_BYTES + value.length, at);
    bytes.writeUInt16LE(type, at + 2);
    bytes.set(value, at + ATTRIBUTE_HEADER_BYTES);
    at += ATTRIBUTE_HEADER_BYTES + aligned(value.length);
  }
  return bytes;
}

export function* messagesIn(datagram: Buffer): Generator<Message> {
  for (let at = 0; at + MESSAGE_HEADER_BYTES <= datagram.length;) {
    const length = Math.max(datagram.readUInt32LE(at), MESSAGE_HEADER_BYTES);
    yield { type: datagram.readUInt16LE(at + 4), body: datagram.subarray(at + MESSAGE_HEADER_BYTES, at + length) };
    at += aligned(length);
  }
}

/** A message's attributes, by type. */
export class Attributes {
  private readonly starts = new Map<number, number>();

  constructor(
    private readonly body: Buffer,
    headerBytes: number,
  ) {
    for (let at = aligned(headerBytes); at + ATTRIBUTE_HEADER_BYTES <= body.length;) {
      this.starts.set(body.readUInt16LE(at + 2) & ATTRIBUTE_TYPE_BITS, at);
      at += aligned(Math.max(body.readUInt16LE(at), ATTRIBUTE_HEADER_BYTES));
    }
  }

  has(type: number): boolean {
    return this.starts.has(type);
  }

  /** A copy. */
  bytes(type: number): Uint8Array | undefined {
    const at = this.starts.get(type);
    if (at === undefined) return undefined;
    return new Uint8Array(this.body.subarray(at + ATTRIBUTE_HEADER_BYTES, at + this.body.readUInt16LE(at)));
  }

  /** An unsigned number of up to 32 bits. */
  number(type: number): number | undefined {
    const at = this.starts.get(type);
    if (at === undefined) return undefined;
    return this.body.readUIntLE(at + ATTRIBUTE_HEADER_BYTES, this.body.readUInt16LE(at) - ATTRIBUTE_HEADER_BYTES);
  }

  text(type: number): string | undefined {
    const bytes = this.bytes(type);
    return bytes && Buffer.from(bytes.subarray(0, -1)).toString();
  }
}
