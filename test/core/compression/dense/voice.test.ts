import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CodingShare } from "../../../../src/core/compression/dense/v2/coding-share.js";
import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import { syntheticSpeech } from "../../../../src/offline/sim/synthetic-speech.js";
import type { TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";
import { dropsOf, range, voice, watchedPair } from "../../trunk/support/packets.js";

const A_LAW = syntheticSpeech(new SeededRandom(1), 8);
/** The same ranks in µ-law's codes, which is the same sound a little distorted. */
const MU_LAW = Buffer.from(A_LAW.map((code) => code ^ 0x55 ^ 0x7f));

function call(sound: Buffer, payloadType: number, samples = 160, count = 200, sourcePort = 20_000) {
  return range(0, count).map((n) =>
    voice(n, {
      payloadType,
      sourcePort,
      timestamp: samples * n,
      payload: sound.subarray(samples * n, samples * (n + 1)),
    }),
  );
}

function carry(packets: Buffer[], options: TrunkPairOptions = {}) {
  const watched = watchedPair(options);
  const { pair, play, restored } = watched;
  play(packets);
  expect(restored).toEqual(packets);
  expect(dropsOf(pair.b)).toEqual({});
  const [{ sent }, { received }] = [pair.a.trunk.status(pair.now), pair.b.trunk.status(pair.now)];
  expect([received.codedPackets, received.payloadSavedBytes]).toEqual([sent.codedPackets, sent.payloadSavedBytes]);
  return { ...watched, sent, saved: sent.payloadSavedBytes / (sent.plainBytes - 40 * packets.length) };
}

describe("G.711 payloads", () => {
  it.each([
    ["A-law", A_LAW, 8, 160],
    ["µ-law", MU_LAW, 0, 160],
    ["30 ms packets", A_LAW, 8, 240],
    ["an odd packet time", A_LAW, 8, 100],
    ["A-law under a dynamic type", A_LAW, 111, 160],
    ["µ-law under a dynamic type", MU_LAW, 97, 160],
    ["µ-law that says it is A-law", MU_LAW, 8, 160],
    ["A-law that says it is G.729", A_LAW, 18, 160],
  ])("shrink, and come out bit for bit: %s", (_, sound, payloadType, samples) => {
    expect(carry(call(sound, payloadType, samples)).saved).toBeGreaterThan(0.33);
  });

  it("cross as they are if they do not shrink, at no cost beside payload: off", () => {
    const packets = call(new SeededRandom(2).bytes(32_000), 0);
    const [auto, off] = [carry(packets), carry(packets, { both: { compression: { payload: "off" } } })];
    expect(auto.sent.codedPackets).toBe(0);
    expect(auto.sent.trunkBytes).toBe(off.sent.trunkBytes);
  });

  it("are coded again once noise has given way to speech", () => {
    const { sent } = carry(call(Buffer.concat([new SeededRandom(2).bytes(16_000), A_LAW]), 8, 160, 400));
    expect(sent.codedPackets).toBeGreaterThan(250);
  });

  it.each<[string, TrunkPairOptions]>([
    ["payload: off", { a: { compression: { payload: "off" } } }],
    ["a peer that has only version 1", { b: { denseVersions: [1] } }],
    ["scheme: ecrtp", { b: { compression: { scheme: "ecrtp" } } }],
  ])("are not coded with %s", (_, options) => {
    const { sent, pair } = carry(call(A_LAW, 8, 160, 20), options);
    expect(sent.codedPackets).toBe(0);
    expect(pair.a.trunk.status(pair.now).negotiated).toMatchObject({ codesVoice: false });
  });

  it("round-trip whatever their bytes are", () => {
    const payload = fc.oneof(
      fc.uint8Array({ maxLength: 400, size: "max" }),
      fc.uint8Array({ maxLength: 400, size: "max", min: 0xd0, max: 0xd7 }),
      fc.tuple(fc.nat(9000), fc.nat(1300)).map(([at, length]) => A_LAW.subarray(at, at + length)),
    );
    const property = fc.property(
      fc.array(payload, { minLength: 5, maxLength: 30 }),
      fc.constantFrom(0, 8, 96),
      (payloads, payloadType) => {
        carry(payloads.map((each, n) => voice(n, { payloadType, payload: Buffer.from(each) })));
      },
    );
    fc.assert(property, { seed: 711, numRuns: 25 });
  });

  it("give a lone call's sealed frames one length, whatever is said", () => {
    // One packet of noise is in it, which does not shrink.
    const sound = Buffer.concat([A_LAW.subarray(0, 8000), new SeededRandom(2).bytes(160), A_LAW]);
    const lengths = (options: TrunkPairOptions) => {
      const coded = carry(call(sound, 8), options).dataFrames().slice(5);
      return new Set(coded.map(({ bytes }) => bytes.length)).size;
    };
    expect(lengths({ both: { encryption: "required" } })).toBe(1);
    expect(lengths({ both: { encryption: "required", mux: { maxSfLen: 100 } } })).toBe(1);
    expect(lengths({})).toBeGreaterThan(20);
  });
});

describe("the share of frames that are coded", () => {
  const allowed = (share: CodingShare, now: number) => range(0, 160).filter(() => share.allowsFrame(now)).length;

  it("is that of the busier end, and the peer's limit lapses", () => {
    const room = { share: 0.5 };
    const share = new CodingShare(room);
    expect(allowed(share, 0)).toBe(80);
    share.heard(4, false, false, 0);
    expect(allowed(share, 500)).toBe(40);
    room.share = 1;
    expect(allowed(share, 1500)).toBe(160);
  });

  it("is lowered by a receiver that sends no packets of its own, and comes back", () => {
    const room = { share: 1 };
    const { pair, play } = watchedPair({ coderRoomOf: (side) => (side === "b" ? room : undefined) });
    const packets = call(A_LAW, 8, 160, 300);
    const sent = () => pair.a.trunk.status(pair.now).sent;
    play(packets.slice(0, 50));
    room.share = 0;
    play(packets.slice(50, 200));
    expect(sent().sparedPackets).toBeGreaterThan(147);
    const { codedPackets } = sent();
    room.share = 1;
    play(packets.slice(200));
    expect(sent().codedPackets - codedPackets).toBeGreaterThan(95);
    expect(pair.a.ledger.tally()).toMatchObject({ delivered: 300, wrong: 0 });
  });
});
