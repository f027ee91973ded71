import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { aLawOf } from "../../../src/offline/sim/synthetic-speech.js";

const SOUNDS = "/usr/share/asterisk/sounds";
const WAVE_FORMAT_PCM = 1;
const voices = new Map<string, Buffer>();

/** One language's prompts, end to end, as G.711 A-law. */
export function speechOf(voice: string): Buffer {
  if (!voices.has(voice)) voices.set(voice, Buffer.concat(promptsOf(voice).map(encodePrompt)));
  return voices.get(voice)!;
}

function promptsOf(voice: string): string[] {
  if (!/^[a-z]{2}$/.test(voice))
    throw new Error(`a voice is a language such as en or fr, not ${JSON.stringify(voice)}`);
  const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder).sort() : []);
  const speaker = namesIn(SOUNDS).find((name) => name.startsWith(`${voice}_`));
  const prompts = speaker ? namesIn(join(SOUNDS, speaker)).filter((name) => name.endsWith(".wav")) : [];
  if (prompts.length === 0) {
    throw new Error(`${SOUNDS} has no voice "${voice}". Install Debian's package asterisk-core-sounds-${voice}-wav`);
  }
  return prompts.map((name) => join(SOUNDS, speaker!, name));
}

function encodePrompt(path: string): Buffer {
  const chunks = riffChunks(readFileSync(path));
  const [format, samples] = [chunks.get("fmt "), chunks.get("data")];
  const isTelephony =
    format?.readUInt16LE(0) === WAVE_FORMAT_PCM &&
    format.readUInt16LE(2) === 1 &&
    format.readUInt32LE(4) === 8000 &&
    format.readUInt16LE(14) === 16;
  if (!isTelephony || !samples) throw new Error(`${path} is not 16-bit mono PCM at 8 kHz`);
  const codes = Buffer.alloc(samples.length >> 1);
  for (let index = 0; index < codes.length; index++) codes[index] = aLawOf(samples.readInt16LE(2 * index));
  return codes;
}

function riffChunks(file: Buffer): Map<string, Buffer> {
  const chunks = new Map<string, Buffer>();
  for (let at = 12; at + 8 <= file.length;) {
    const length = file.readUInt32LE(at + 4);
    chunks.set(file.toString("latin1", at, at + 4), file.subarray(at + 8, at + 8 + length));
    at += 8 + length + (length & 1);
  }
  return chunks;
}
