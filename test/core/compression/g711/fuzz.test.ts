import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { encodeVoice, MAX_BATCH } from "../../../../src/core/compression/g711/coder.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { fuzzOptions } from "../../../support/fuzz.js";
import { decodeFromSpec } from "./from-spec.js";
import { decode, decodeTogether, encode, laws, sampleCounts, sounds } from "./support.js";

const bytes = fc.record({ law: laws, codes: fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }) });
const fewCodes = fc.record({
  law: laws,
  codes: fc
    .tuple(
      fc.uint8Array({ minLength: 1, maxLength: 4 }),
      fc.array(fc.nat(3), { minLength: 1, maxLength: 300, size: "max" }),
    )
    .map(([alphabet, picks]) => Uint8Array.from(picks, (pick) => alphabet[pick % alphabet.length])),
});
const payloads = fc.oneof(sounds, sounds, bytes, fewCodes);

const rubbish = fc.record({
  law: laws,
  samples: sampleCounts,
  coded: fc.oneof(
    fc.uint8Array({ maxLength: 200, size: "max" }),
    fc.array(fc.constantFrom(0, 0xff, 0xff, 0xfe), { maxLength: 40, size: "max" }).map((list) => Uint8Array.from(list)),
  ),
});
const whole = sounds.map(({ law, codes }) => ({ law, samples: codes.length, coded: encode(law, codes) ?? codes }));
const damaged = fc.tuple(whole, fc.nat()).map(([packet, bit]) => {
  const coded = Uint8Array.from(packet.coded, (byte, at) =>
    at === (bit >> 3) % packet.coded.length ? byte ^ (1 << (bit & 7)) : byte,
  );
  return { ...packet, coded };
});
const arrivals = fc.oneof(whole, damaged, rubbish);

describe("the G.711 coder", () => {
  it("restores any bytes that it shrinks", () => {
    let shrunk = 0;
    const options = fuzzOptions(4000);
    const property = fc.property(payloads, ({ law, codes }) => {
      const coded = encode(law, codes);
      if (!coded) return;
      shrunk++;
      expect(coded.length).toBeLessThan(codes.length);
      expect(decode({ law, coded, samples: codes.length }).equals(codes)).toBe(true);
    });
    fc.assert(property, options);
    expect(shrunk).toBeGreaterThan(options.numRuns / 2);
  });

  it("writes only the coded bytes, and the same ones whatever it coded before", () => {
    const property = fc.property(payloads, payloads, ({ law, codes }, other) => {
      const alone = encode(law, codes) ?? Buffer.alloc(0);
      encode(other.law, other.codes);
      const target = Buffer.alloc(codes.length + 8, 0xaa);
      const expected = Buffer.from(target);
      alone.copy(expected, 5);
      encodeVoice(
        law,
        viewOf(Buffer.concat([Buffer.of(1, 2, 3), codes, other.codes])),
        3,
        codes.length,
        viewOf(target),
        5,
      );
      expect(target.equals(expected)).toBe(true);
    });
    fc.assert(property, fuzzOptions(1000));
  });

  it("decodes any bytes as the specification says", () => {
    const property = fc.property(arrivals, (packet) => {
      expect(decode(packet).toString("hex")).toBe(
        decodeFromSpec(packet.law, packet.coded, packet.samples).toString("hex"),
      );
    });
    fc.assert(property, fuzzOptions(600));
  });

  it("decodes any batch as it does each packet alone", () => {
    const property = fc.property(
      fc.array(arrivals, { maxLength: MAX_BATCH, size: "max" }),
      fc.option(sampleCounts),
      (mixed, samples) => {
        const packets = mixed.map((packet) => ({ ...packet, samples: samples ?? packet.samples }));
        const hex = (codes: Buffer) => codes.toString("hex");
        expect(decodeTogether(packets).map(hex)).toEqual(packets.map(decode).map(hex));
      },
    );
    fc.assert(property, fuzzOptions(150));
  });
});
