// The Noise Protocol Framework, revision 34, for one pattern:
//
//   NNpsk0:
//     -> psk, e
//     <- e, ee
import { createHash } from "node:crypto";
import type { RandomBytes } from "../../packet/random.js";
import { decrypt, encrypt, TAG_BYTES } from "../aead.js";
import { hkdf, KEY_BYTES } from "../kdf.js";
import { DH_BYTES, Ephemeral } from "./x25519.js";

const PROTOCOL_NAME = "Noise_NNpsk0_25519_ChaChaPoly_SHA256";
const EMPTY: Buffer = Buffer.alloc(0);
/** Either message, with no payload. */
export const NOISE_MESSAGE_BYTES = DH_BYTES + TAG_BYTES;

/** The outcome of Split(), as one end sees it. */
export interface Split {
  readonly sending: Buffer;
  readonly receiving: Buffer;
  readonly handshakeHash: Buffer;
}

/** §5.2. In this pattern each key encrypts once, so the counter is always zero. */
class SymmetricState {
  private h: Buffer = createHash("sha256").update(PROTOCOL_NAME).digest();
  private ck: Buffer = Buffer.from(this.h);
  private k: Buffer = EMPTY;

  /** Takes the prologue and the "psk" token. */
  constructor(prologue: Buffer, psk: Buffer) {
    this.mixHash(prologue);
    const [ck, hash, k] = this.expand(psk, 3);
    this.replace(ck!, k!);
    this.mixHash(hash!);
  }

  /** The "e" token, which with a PSK goes into the key too (§9.2). */
  mixEphemeral(publicKey: Buffer): void {
    this.mixHash(publicKey);
    this.mixKey(publicKey);
  }

  /** The "ee" token. False if the other key is worthless. */
  mixAgreement(ours: Ephemeral, theirs: Buffer): boolean {
    const shared = ours.agree(theirs);
    if (shared === null) return false;
    this.mixKey(shared);
    shared.fill(0);
    return true;
  }

  encryptAndHash(payload: Buffer): Buffer {
    const ciphertext = Buffer.concat([payload], payload.length + TAG_BYTES);
    encrypt(this.k, 0, this.h, ciphertext, 0, payload.length);
    this.mixHash(ciphertext);
    return ciphertext;
  }

  decryptAndHash(ciphertext: Buffer): Buffer | null {
    const payload = decrypt(this.k, 0, this.h, ciphertext, 0, ciphertext.length);
    if (payload !== null) this.mixHash(ciphertext);
    return payload;
  }

  split(initiator: boolean): Split {
    const [first, second] = this.expand(EMPTY, 2) as [Buffer, Buffer];
    this.replace(EMPTY, EMPTY);
    return { sending: initiator ? first : second, receiving: initiator ? second : first, handshakeHash: this.h };
  }

  private mixHash(data: Buffer): void {
    this.h = createHash("sha256").update(this.h).update(data).digest();
  }

  private mixKey(input: Buffer): void {
    const [ck, k] = this.expand(input, 2);
    this.replace(ck!, k!);
  }

  /** Noise's HKDF is RFC 5869's, with the chaining key as salt and no info (§4.3). */
  private expand(input: Buffer, count: number): Buffer[] {
    const all = hkdf(this.ck, input, EMPTY, count);
    return Array.from({ length: count }, (_, index) => all.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES));
  }

  private replace(ck: Buffer, k: Buffer): void {
    this.ck.fill(0);
    this.k.fill(0);
    this.ck = ck;
    this.k = k;
  }
}

/** Writes the first message, and reads the second. */
export class NoiseInitiator {
  readonly message: Buffer;
  private readonly state: SymmetricState;
  private ephemeral: Ephemeral | null;

  constructor(prologue: Buffer, psk: Buffer, random: RandomBytes, payload = EMPTY) {
    this.state = new SymmetricState(prologue, psk);
    this.ephemeral = new Ephemeral(random);
    this.state.mixEphemeral(this.ephemeral.publicKey);
    this.message = Buffer.concat([this.ephemeral.publicKey, this.state.encryptAndHash(payload)]);
  }

  /** Null if the answer is not authentic. There is no second try (§5.3). */
  finish(answer: Buffer): { split: Split; payload: Buffer } | null {
    const { state, ephemeral } = this;
    this.ephemeral = null;
    if (ephemeral === null || answer.length < NOISE_MESSAGE_BYTES) return null;
    const theirs = answer.subarray(0, DH_BYTES);
    state.mixEphemeral(theirs);
    if (!state.mixAgreement(ephemeral, theirs)) return null;
    const payload = state.decryptAndHash(answer.subarray(DH_BYTES));
    return payload && { split: state.split(true), payload };
  }
}

/** Reads the first message, and writes the second. One that is not authentic gives null, and costs no X25519. */
export function noiseRespond(
  prologue: Buffer,
  psk: Buffer,
  first: Buffer,
  random: RandomBytes,
  ownPayload = EMPTY,
): { message: Buffer; split: Split; payload: Buffer } | null {
  if (first.length < NOISE_MESSAGE_BYTES) return null;
  const state = new SymmetricState(prologue, psk);
  const theirs = first.subarray(0, DH_BYTES);
  state.mixEphemeral(theirs);
  const payload = state.decryptAndHash(first.subarray(DH_BYTES));
  if (payload === null) return null;

  const ephemeral = new Ephemeral(random);
  state.mixEphemeral(ephemeral.publicKey);
  if (!state.mixAgreement(ephemeral, theirs)) return null;
  const message = Buffer.concat([ephemeral.publicKey, state.encryptAndHash(ownPayload)]);
  return { message, split: state.split(false), payload };
}
