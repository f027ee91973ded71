import fc from "fast-check";
import {
  A_LAW,
  addVoice,
  decodeVoice,
  encodeVoice,
  fetchVoice,
  type Law,
} from "../../../../src/core/compression/g711/coder.js";
import { MAX_SAMPLES, MU_LAW, startVoiceBatch } from "../../../../src/core/compression/g711/coder.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { dice, toALaw, toMuLaw } from "../../../../tools/g711/sound.js";

export interface Coded {
  law: Law;
  coded: Uint8Array;
  samples: number;
}

export function encode(law: Law, codes: Uint8Array): Buffer | undefined {
  const target = Buffer.alloc(codes.length);
  const length = encodeVoice(law, viewOf(Buffer.from(codes)), 0, codes.length, viewOf(target), 0);
  return length < 0 ? undefined : target.subarray(0, length);
}

export function decode({ law, coded, samples }: Coded): Buffer {
  const target = Buffer.alloc(samples);
  decodeVoice(law, viewOf(Buffer.from(coded)), 0, coded.length, viewOf(target), 0, samples);
  return target;
}

export function decodeTogether(packets: Coded[]): Buffer[] {
  startVoiceBatch();
  const tickets = packets.map(({ law, coded, samples }) =>
    addVoice(law, viewOf(Buffer.from(coded)), 0, coded.length, samples),
  );
  return packets.map(({ samples }, index) => {
    const target = Buffer.alloc(samples);
    fetchVoice(tickets[index], viewOf(target), 0);
    return target;
  });
}

export function toCodes(law: Law, sound: ArrayLike<number>, negativeZero = true): Buffer {
  return Buffer.from(Array.from(sound, (sample) => (law === MU_LAW ? toMuLaw(sample, negativeZero) : toALaw(sample))));
}

/** Pulses and breath through one resonance. */
export function vowel(samples: number, amplitude: number, period = 47, seed = 1): number[] {
  const roll = dice(seed);
  let [last, beforeLast] = [0, 0];
  return Array.from({ length: samples }, (_, index) => {
    const push = amplitude * (+(index % period === 5) + 0.1 * (roll() - 0.5));
    [last, beforeLast] = [push + 1.6 * last - 0.85 * beforeLast, last];
    return last;
  });
}

export const laws = fc.constantFrom<Law>(A_LAW, MU_LAW);
export const sampleCounts = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(80, 160, 240) },
  { weight: 3, arbitrary: fc.integer({ min: 1, max: 70 }) },
  { weight: 1, arbitrary: fc.integer({ min: 1, max: MAX_SAMPLES }) },
);

/** Sound from silence to clipping, with stray bytes in it, since random bytes alone would never shrink. */
export const sounds = fc
  .record({
    law: laws,
    samples: sampleCounts,
    loudness: fc.integer({ min: 0, max: 34 }),
    period: fc.integer({ min: 2, max: 160 }),
    seed: fc.nat(),
    offset: fc.oneof(fc.constant(0), fc.integer({ min: -32768, max: 32767 })),
    negativeZero: fc.boolean(),
    strays: fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }),
  })
  .map(({ law, samples, loudness, period, seed, offset, negativeZero, strays }) => {
    const sound = vowel(samples, 2 ** (loudness / 2), period, seed).map((sample) => sample + offset);
    const codes = toCodes(law, sound, negativeZero);
    for (const [at, code] of strays) codes[at % samples] = code;
    return { law, codes };
  });
