// Sound for training and for the benchmark: Debian's Asterisk prompts, tones, and G.711 encoding.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const SOUNDS = process.env.ASTERISK_SOUNDS ?? "/usr/share/asterisk/sounds";

function samplesOf(file) {
  const wav = readFileSync(file);
  const data = wav.indexOf("data", 12) + 8;
  return Array.from({ length: wav.readUInt32LE(data - 4) / 2 }, (_, index) => wav.readInt16LE(data + 2 * index));
}

/** A language's first prompts, end to end, as 16-bit samples. */
export function readVoice(language, prompts) {
  const name = existsSync(SOUNDS) && readdirSync(SOUNDS).find((entry) => entry.startsWith(`${language}_`));
  if (!name) throw new Error(`No "${language}" voice in ${SOUNDS}: install asterisk-core-sounds-${language}-wav`);
  const files = readdirSync(join(SOUNDS, name)).filter((file) => file.endsWith(".wav"));
  return Int16Array.from(
    files
      .sort()
      .slice(0, prompts)
      .flatMap((file) => samplesOf(join(SOUNDS, name, file))),
  );
}

export function toALaw(sample) {
  const rounded = Math.round(sample / 8);
  const size = Math.min(4095, rounded < 0 ? ~rounded : rounded);
  const segment = Math.max(0, 27 - Math.clz32(size));
  return ((rounded < 0 ? 0 : 128) | (segment << 4) | ((size >> Math.max(1, segment)) & 15)) ^ 0x55;
}

/** Encoders differ on whether a small negative sample is negative zero. */
export function toMuLaw(sample, negativeZero = true) {
  const biased = Math.min(8191, Math.floor(Math.abs(sample) / 4) + 33);
  const segment = 26 - Math.clz32(biased);
  const size = (segment << 4) | ((biased >> (segment + 1)) & 15);
  return ((sample < 0 && (size > 0 || negativeZero) ? 128 : 0) | size) ^ 0xff;
}

/** Seeded numbers from 0 up to 1. */
export function dice(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

export function tone(frequencies, amplitude, samples) {
  return Float64Array.from({ length: samples }, (_, index) =>
    frequencies.reduce((sum, hertz) => sum + amplitude * Math.sin((2 * Math.PI * hertz * index) / 8000 + hertz), 0),
  );
}

export const DTMF_PAIRS = [697, 770, 852, 941].flatMap((row) =>
  [1209, 1336, 1477, 1633].map((column) => [row, column]),
);
