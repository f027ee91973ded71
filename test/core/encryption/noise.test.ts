import { describe, expect, it } from "vitest";
import { encrypt } from "../../../src/core/encryption/aead.js";
import { NoiseInitiator, noiseRespond } from "../../../src/core/encryption/handshake/noise.js";
import { Ephemeral } from "../../../src/core/encryption/handshake/x25519.js";
import { hex } from "../../support/hex.js";

// The Cacophony project's vector for Noise_NNpsk0_25519_ChaChaPoly_SHA256, as it stands in
// https://github.com/mcginty/snow, tests/vectors/cacophony.txt.
const PROLOGUE = hex("4a6f686e2047616c74");
const PSK = hex("54686973206973206d7920417573747269616e20706572737065637469766521");
const initiatorKey = () => hex("893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a");
const responderKey = () => hex("bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b");
const HANDSHAKE_HASH = hex("f4d03dc34495c95729ea6de9e1b59004b59733102488b3e24bc441e0be208eaf");
const [FIRST, SECOND, ...TRANSPORT] = [
  [
    "4c756477696720766f6e204d69736573",
    "ca35def5ae56cec33dc2036731ab14896bc4c75dbb07a61f879f8e3afa4c794479b962b8aff8485742ac32f905ba45369e2465fb59e138a93d67a0d1266b6a54",
  ],
  [
    "4d757272617920526f746862617264",
    "95ebc60d2b1fa672c1f46a8aa265ef51bfe38e7ccb39ec5be34069f144808843d6062704d5a9c422a8e834423f8c1feada7e8d0d910a1a2cd030fb584221e3",
  ],
  ["462e20412e20486179656b", "e632c3763d7669067383433197a3baddf146e9e70ad4b4e9e59e0f"],
  ["4361726c204d656e676572", "64c6bee32ea91c8474bb4c21d7a700109ad45af77b29764ba5eb1e"],
  ["4a65616e2d426170746973746520536179", "e2fa0bed0603b62d3ccac2ecabbf3fe33f3e86514909b323361626266cb2471cc8"],
  [
    "457567656e2042f6686d20766f6e2042617765726b",
    "0c01dc9cec1fe4ddd692e8dd32188aa351088dc91183639a53b57aa4692b5ebdef8b8ca111",
  ],
].map(([payload, ciphertext]) => ({ payload: hex(payload), ciphertext: hex(ciphertext) }));

const initiate = () => new NoiseInitiator(PROLOGUE, PSK, initiatorKey, FIRST.payload);
const flipped = (bytes: Buffer, at: number) => Buffer.from(bytes.map((octet, index) => octet ^ Number(index === at)));

describe("Noise_NNpsk0_25519_ChaChaPoly_SHA256", () => {
  it("gives the published vector, in both roles", () => {
    const initiator = initiate();
    const responder = noiseRespond(PROLOGUE, PSK, FIRST.ciphertext, responderKey, SECOND.payload)!;
    const finished = initiator.finish(SECOND.ciphertext)!;
    expect([initiator.message, responder.message]).toEqual([FIRST.ciphertext, SECOND.ciphertext]);
    expect([responder.payload, finished.payload]).toEqual([FIRST.payload, SECOND.payload]);
    const { sending, receiving } = finished.split;
    expect(finished.split.handshakeHash).toEqual(HANDSHAKE_HASH);
    expect(responder.split).toEqual({ sending: receiving, receiving: sending, handshakeHash: HANDSHAKE_HASH });
    for (const [index, { payload, ciphertext }] of TRANSPORT.entries()) {
      const bytes = Buffer.concat([payload], ciphertext.length);
      encrypt(index % 2 === 0 ? sending : receiving, index >> 1, Buffer.alloc(0), bytes, 0, payload.length);
      expect(bytes).toEqual(ciphertext);
    }
  });

  it("refuses another prologue, another PSK and any changed octet, before it makes a key", () => {
    const noKey = () => expect.unreachable();
    expect(noiseRespond(flipped(PROLOGUE, 0), PSK, FIRST.ciphertext, noKey)).toBeNull();
    expect(noiseRespond(PROLOGUE, flipped(PSK, 0), FIRST.ciphertext, noKey)).toBeNull();
    for (const at of FIRST.ciphertext.keys())
      expect(noiseRespond(PROLOGUE, PSK, flipped(FIRST.ciphertext, at), noKey)).toBeNull();
    for (const at of SECOND.ciphertext.keys()) expect(initiate().finish(flipped(SECOND.ciphertext, at))).toBeNull();
  });

  it("finishes only once", () => {
    const initiator = initiate();
    expect(initiator.finish(SECOND.ciphertext)).not.toBeNull();
    expect(initiator.finish(SECOND.ciphertext)).toBeNull();
  });

  it("refuses a point of small order", () => {
    for (const point of [Buffer.alloc(32), Buffer.concat([Buffer.of(1)], 32)])
      expect(new Ephemeral(initiatorKey).agree(point)).toBeNull();
  });
});
