// docs/specs/encryption.md, followed with bare node:crypto. It shares no code with the product.
import {
  createDecipheriv,
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
} from "node:crypto";

const NONE = Buffer.alloc(0);
const hmac = (key: Buffer, ...parts: Buffer[]) => createHmac("sha256", key).update(Buffer.concat(parts)).digest();
const sha256 = (...parts: Buffer[]) => createHash("sha256").update(Buffer.concat(parts)).digest();

function hkdf(salt: Buffer, input: Buffer, info: Buffer) {
  const prk = hmac(salt, input);
  const first = hmac(prk, info, Buffer.of(1));
  const second = hmac(prk, first, info, Buffer.of(2));
  return [first, second, hmac(prk, second, info, Buffer.of(3))];
}

export const derive = (input: Buffer, label: string, context: Buffer = NONE) =>
  hkdf(NONE, input, Buffer.concat([Buffer.from(`tcrtp 1 ${label}`), context]));

/** The key that a chain gives at its step `index`, counted from zero. */
export function chainKey(start: Buffer, label: string, index: number) {
  let link = start;
  for (let step = 0; step < index; step++) link = derive(link, label)[0];
  return derive(link, label)[1];
}

function aeadOpen(key: Buffer, counter: number, ad: Buffer, sealed: Buffer) {
  const nonce = Buffer.alloc(12);
  nonce.writeBigUInt64LE(BigInt(counter), 4);
  const decipher = createDecipheriv("chacha20-poly1305", key, nonce, { authTagLength: 16 });
  decipher.setAAD(ad, { plaintextLength: sealed.length - 16 }).setAuthTag(sealed.subarray(-16));
  return Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
}

/** Takes a frame from its Session ID on, and throws unless it is authentic. */
export function openFrame(sessionKey: Buffer, frame: Buffer, epoch = frame[4], number = frame.readUIntBE(5, 3)) {
  return aeadOpen(chainKey(sessionKey, "frames", epoch), number, frame.subarray(0, 8), frame.subarray(8));
}

/** The AVPs of a control message over IP. */
export function avpsOf(datagram: Buffer) {
  const avps = [];
  for (let at = 16; at < datagram.length;) {
    const whole = datagram.subarray(at, (at += datagram.readUInt16BE(at) & 0x3ff));
    avps.push({ whole, vendor: whole.readUInt16BE(2), type: whole.readUInt16BE(4), value: whole.subarray(6) });
  }
  return avps;
}

const isSeal = ({ vendor, type }: { vendor: number; type: number }) => vendor === 32473 && type === 2;
const bodyOf = (datagram: Buffer) => avpsOf(datagram).find(isSeal)!.value.subarray(11);

/** Split()'s keys, from the three messages and the calling end's ephemeral key. It throws if a tag is wrong. */
export function splitOf(secret: string, [request, reply, confirmation]: Buffer[], callerScalar: Buffer) {
  const said = [avpsOf(request), avpsOf(reply).filter((avp) => !isSeal(avp))].flatMap((avps) => {
    const kept = avps.filter(({ vendor, type }) => vendor !== 0 || (type !== 0 && type !== 59));
    const bytes = Buffer.concat(kept.map(({ whole }) => whole));
    return [Buffer.of(bytes.length >> 8, bytes.length), bytes];
  });
  const index = bodyOf(confirmation)[0];
  const [first, second] = [bodyOf(reply).subarray(48 * index, 48 * index + 48), bodyOf(confirmation).subarray(1)];

  let ck = sha256(Buffer.from("Noise_NNpsk0_25519_ChaChaPoly_SHA256"));
  let h = sha256(ck, Buffer.from("tcrtp 1 prologue"), ...said);
  const mixed = hkdf(ck, derive(Buffer.from(secret), "psk")[0], NONE);
  let k;
  [ck, h] = [mixed[0], sha256(h, mixed[1])];
  for (const message of [first, second]) {
    h = sha256(h, message.subarray(0, 32));
    [ck, k] = hkdf(ck, message.subarray(0, 32), NONE);
    if (message === second) [ck, k] = hkdf(ck, x25519(callerScalar, first.subarray(0, 32), second), NONE);
    aeadOpen(k, 0, h, message.subarray(32));
    h = sha256(h, message.subarray(32));
  }
  const [fromAnswerer, fromCaller] = hkdf(ck, NONE, NONE);
  return { fromAnswerer, fromCaller };
}

function x25519(scalar: Buffer, theirs: Buffer, ownMessage: Buffer) {
  const jwk = (point: Buffer) => ({ kty: "OKP", crv: "X25519", x: point.toString("base64url", 0, 32) });
  return diffieHellman({
    privateKey: createPrivateKey({ key: { ...jwk(ownMessage), d: scalar.toString("base64url") }, format: "jwk" }),
    publicKey: createPublicKey({ key: jwk(theirs), format: "jwk" }),
  });
}
