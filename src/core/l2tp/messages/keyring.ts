import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { type Avp, avp, AVP_HEADER_BYTES, integerAvp, nameOf } from "./avp.js";
import { type ControlHeader, ControlMessage, HEADER_BYTES, MessageType, writeControlMessage } from "./message.js";

/** In the order of their Digest Type (RFC 3931 §5.4.1). */
const DIGESTS = ["md5", "sha1"] as const;
export type Digest = (typeof DIGESTS)[number];
const DIGEST_BYTES: Record<Digest, number> = { md5: 16, sha1: 20 };

const MAX_DIGESTS = 2;
/** Digests follow the Message Type AVP at once. */
const FIRST_DIGEST_AVP = HEADER_BYTES + AVP_HEADER_BYTES + 2;
/** From the start of its AVP to the digest, past the Digest Type. */
const DIGEST_OFFSET = AVP_HEADER_BYTES + 1;
const HIDING_BLOCK_BYTES = 16;

export const NO_NONCES: Buffer = Buffer.alloc(0);

interface SharedKeys {
  readonly hiding: Buffer;
  readonly signing: Buffer;
}

export interface Authentic {
  /** With its hidden AVPs revealed. */
  readonly message: ControlMessage;
  readonly digest: Digest | "none";
}

/**
 * Signs and checks control messages (§4.3, §5.4.1) under one secret or two. `nonces` is always the sender's nonce
 * followed by the receiver's.
 */
export class Keyring {
  private keys: SharedKeys[] = [];

  constructor(secrets: readonly string[]) {
    this.replace(secrets);
  }

  replace(secrets: readonly string[]): void {
    this.keys = [...new Set(secrets)].slice(0, MAX_DIGESTS).map((secret) => ({
      hiding: hmac("md5", secret, Buffer.of(1)),
      signing: hmac("md5", secret, Buffer.of(2)),
    }));
  }

  /** Writes a message with one digest for each secret. */
  sign(header: ControlHeader, type: number, avps: readonly Avp[], digest: Digest, nonces: Buffer): Buffer {
    const blank = avp("messageDigest", Buffer.alloc(1 + DIGEST_BYTES[digest]));
    blank.value[0] = DIGESTS.indexOf(digest);
    const bytes = writeControlMessage(header, [
      integerAvp("messageType", type),
      ...this.keys.map(() => blank),
      ...avps,
    ]);
    // Each digest covers the other as zeros, so none is written until all are known.
    const values = this.keys.map(({ signing }) => hmac(digest, signing, nonces, bytes));
    values.forEach((value, index) => {
      value.copy(bytes, FIRST_DIGEST_AVP + index * (DIGEST_OFFSET + value.length) + DIGEST_OFFSET);
    });
    return bytes;
  }

  /** Null unless one of the message's digests was made with one of our secrets. */
  verify(message: ControlMessage, nonces: Buffer): Authentic | null {
    const claims = digestsOf(message);
    const blanked = Buffer.from(message.bytes);
    let at = FIRST_DIGEST_AVP;
    for (const claim of claims) {
      blanked.fill(0, at + DIGEST_OFFSET, at + AVP_HEADER_BYTES + claim.length);
      at += AVP_HEADER_BYTES + claim.length;
    }
    for (const claim of claims) {
      const digest = DIGESTS[claim[0]!];
      if (digest === undefined || claim.length !== 1 + DIGEST_BYTES[digest]) continue;
      for (const keys of this.keys) {
        if (timingSafeEqual(claim.subarray(1), hmac(digest, keys.signing, nonces, blanked))) {
          return { message: reveal(message, keys.hiding), digest };
        }
      }
    }
    return null;
  }
}

/** Without authentication a digest may still come, as a check of integrity under an empty secret (§4.3). */
const INTEGRITY = new Keyring([""]);

/** For a connection without authentication. Null if the peer wants it, or if the message is damaged. */
export function acceptUnsigned(message: ControlMessage): Authentic | null {
  if (message.value("nonce") !== undefined) return null;
  const intact = message.value("messageDigest") === undefined || INTEGRITY.verify(message, NO_NONCES) !== null;
  return intact ? { message, digest: "none" } : null;
}

/** An acknowledgement is then a ZLB (§6.15), which every peer knows. */
export function writeUnsigned(header: ControlHeader, type: number, avps: readonly Avp[]): Buffer {
  return writeControlMessage(header, type === MessageType.ACK ? [] : [integerAvp("messageType", type), ...avps]);
}

function hmac(digest: Digest, key: Buffer | string, ...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHmac(digest, key)).digest();
}

function digestsOf(message: ControlMessage): Buffer[] {
  const values: Buffer[] = [];
  for (const candidate of message.avps.slice(1, 1 + MAX_DIGESTS)) {
    if (nameOf(candidate) !== "messageDigest") break;
    values.push(candidate.value);
  }
  return values;
}

/** An AVP that cannot be revealed stays hidden, and so counts as unrecognized. */
function reveal(message: ControlMessage, key: Buffer): ControlMessage {
  let vector: Buffer | undefined;
  const avps = message.avps.map((each) => {
    if (nameOf(each) === "randomVector") vector = each.value;
    const value = each.hidden && vector !== undefined ? unhide(each, key, vector) : null;
    return value === null ? each : { ...each, hidden: false, value };
  });
  return new ControlMessage(message.bytes, avps);
}

/** §5.3: each block is masked by a hash of the block before it. */
function unhide({ type, value }: Avp, key: Buffer, vector: Buffer): Buffer | null {
  const clear = Buffer.alloc(value.length);
  let seed = Buffer.concat([Buffer.of(type >> 8, type & 0xff), key, vector]);
  for (let at = 0; at < value.length; at += HIDING_BLOCK_BYTES) {
    const mask = createHash("md5").update(seed).digest();
    const block = value.subarray(at, at + HIDING_BLOCK_BYTES);
    block.forEach((octet, index) => (clear[at + index] = octet ^ mask[index]!));
    seed = Buffer.concat([key, block]);
  }
  if (clear.length < 2) return null;
  const end = 2 + clear.readUInt16BE(0);
  return end <= clear.length ? clear.subarray(2, end) : null;
}
