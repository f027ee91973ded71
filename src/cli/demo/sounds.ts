import type { SeededRandom } from "../../offline/sim/seeded-random.js";
import { syntheticSpeech } from "../../offline/sim/synthetic-speech.js";

export type DemoCodec = "both" | "g711" | "g729";

/** What a call says, 20 ms at a time. */
export interface Sound {
  readonly payloadType: number;
  payloadAt(timestamp: number): Buffer;
}

const SPEECH_SECONDS = 20;
const SAMPLES = 160;

/** The calls take turns at these. Coded speech looks like noise, so random bytes stand for G.729. */
export function soundsOf(codec: DemoCodec, random: SeededRandom): Sound[] {
  const g729 = { payloadType: 18, payloadAt: () => random.bytes(20) };
  if (codec === "g729") return [g729];
  const speech = syntheticSpeech(random, SPEECH_SECONDS);
  const payloadAt = (timestamp: number): Buffer => {
    const at = (timestamp >>> 0) % (speech.length - SAMPLES);
    return speech.subarray(at, at + SAMPLES);
  };
  const g711 = { payloadType: 8, payloadAt };
  return codec === "g711" ? [g711] : [g711, g729];
}

export function nameOf(codec: DemoCodec, calls: number): string {
  return codec === "g729" ? "G.729" : codec === "g711" || calls === 1 ? "G.711" : "G.711 and G.729";
}
