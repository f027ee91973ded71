import { describe, expect, it } from "vitest";
import {
  A_LAW,
  addVoice,
  fetchVoice,
  MAX_BATCH,
  MAX_SAMPLES,
  MU_LAW,
  startVoiceBatch,
} from "../../../../src/core/compression/g711/coder.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { dice, tone } from "../../../../tools/g711/sound.js";
import { decode, encode, toCodes, vowel } from "./support.js";

describe.each([
  ["A-law", A_LAW, 0xd5],
  ["µ-law", MU_LAW, 0xff],
] as const)("%s", (_name, law, idle) => {
  it("codes idle in no bytes, and any other constant in one", () => {
    for (let code = 0; code < 256; code++) {
      const coded = encode(law, Buffer.alloc(160, code))!;
      expect([...coded]).toEqual(code === idle ? [] : [code]);
      expect(decode({ law, coded, samples: 160 })).toEqual(Buffer.alloc(160, code));
    }
  });

  it("shrinks and restores a vowel of every length from 16 samples", () => {
    const codes = toCodes(law, vowel(MAX_SAMPLES, 300));
    for (let samples = 16; samples <= MAX_SAMPLES; samples++) {
      const coded = encode(law, codes.subarray(0, samples))!;
      expect(decode({ law, coded, samples }).equals(codes.subarray(0, samples))).toBe(true);
    }
  });

  it("restores every code in the midst of quiet sound, both zeros included", () => {
    for (let code = 0; code < 256; code++) {
      const codes = toCodes(law, vowel(160, 60), false).fill(code, 77, 78);
      expect(decode({ law, coded: encode(law, codes)!, samples: 160 })).toEqual(codes);
    }
  });

  it.each([
    ["a DTMF digit", [770, 1336], 80],
    ["a fax's calling tone", [1100], 60],
    ["a fax's answer tone", [2100], 60],
  ])("halves %s", (_sound, frequencies, most) => {
    expect(encode(law, toCodes(law, tone(frequencies, 5000, 160)))!.length).toBeLessThanOrEqual(most);
  });

  it("leaves noise alone", () => {
    const roll = dice(7);
    expect(
      encode(
        law,
        Uint8Array.from({ length: 160 }, () => 256 * roll()),
      ),
    ).toBeUndefined();
  });

  it.each([0, MAX_SAMPLES + 1, NaN])("refuses %d samples", (samples) => {
    expect(() => addVoice(law, viewOf(Buffer.of(1, 2)), 0, 2, samples)).toThrow(/1 to 1440 samples/);
  });
});

describe("a batch", () => {
  const codes = toCodes(A_LAW, vowel(160, 2000));
  const coded = encode(A_LAW, codes)!;
  const add = () => addVoice(A_LAW, viewOf(coded), 0, coded.length, 160);

  it("says when it is full, and refuses a ticket that it did not give", () => {
    startVoiceBatch();
    for (let ticket = 0; ticket < MAX_BATCH; ticket++) expect(add()).toBe(ticket);
    expect(add()).toBe(-1);
    startVoiceBatch();
    expect(() => fetchVoice(0, viewOf(Buffer.alloc(160)), 0)).toThrow(/no ticket 0/);
  });

  it("is not disturbed by an abandoned batch, or by packets coded alone meanwhile", () => {
    startVoiceBatch();
    for (let count = 0; count < 5; count++) add();
    startVoiceBatch();
    const tickets = [add(), add(), add()];
    const other = toCodes(MU_LAW, vowel(160, 90, 30));
    expect(decode({ law: MU_LAW, coded: encode(MU_LAW, other)!, samples: 160 })).toEqual(other);
    for (const ticket of [...tickets, add()]) {
      const target = Buffer.alloc(164);
      fetchVoice(ticket, viewOf(target), 2);
      expect(target).toEqual(Buffer.concat([Buffer.alloc(2), codes, Buffer.alloc(2)]));
    }
  });
});

describe("the range encoder", () => {
  // The interval closes in on a short number from below, so its start is a long run of 0xFF until the last carry.
  it("carries through any number of bytes", () => {
    const start = encode(A_LAW, toCodes(A_LAW, vowel(160, 7)))!.subarray(-4);
    const codes = decode({ law: A_LAW, coded: start, samples: MAX_SAMPLES });
    expect(encode(A_LAW, codes)).toEqual(start);
  });
});
