// The packets that the tables are trained on. The English and French voices are kept out, for judging.
import { dice, DTMF_PAIRS, readVoice, toALaw, toMuLaw, tone } from "./sound.js";

const LANGUAGES = ["es", "it", "ru"];
const PROMPTS = 250;
const PACKET_SAMPLES = [80, 160, 160, 160, 160, 240];
const CALL_TONES = [[350, 440], [440, 480], [480, 620], [425], [1100], [2100], ...DTMF_PAIRS];

/** Studio speech is louder, cleaner and deeper than a call's, so half of it gets a call's gain, filter and noise. */
function asOnALine(sound, roll) {
  if (roll() < 0.5) return sound;
  const gain = 2 ** (-6 * roll());
  const noise = 2 ** (5 * roll());
  const bassCut = roll() < 0.6 ? 1 : 0;
  const colour = 0.9 * roll();
  let bass = sound[0];
  let hiss = 0;
  return Float64Array.from(sound, (sample) => {
    bass += 0.2 * (sample - bass);
    hiss = colour * hiss + (roll() + roll() + roll() - 1.5);
    return gain * (sample - bassCut * bass) + noise * hiss;
  });
}

function* cut(sound, roll) {
  for (let at = 0; at + 240 <= sound.length;) {
    const samples = PACKET_SAMPLES[Math.floor(roll() * PACKET_SAMPLES.length)];
    const line = asOnALine(sound.subarray(at, (at += samples)), roll);
    const law = roll() < 0.5 ? 0 : 1;
    const negativeZero = roll() < 0.5;
    yield { law, codes: Uint8Array.from(line, (sample) => (law ? toMuLaw(sample, negativeZero) : toALaw(sample))) };
  }
}

export function trainingPackets() {
  const roll = dice(711);
  const sounds = [
    ...LANGUAGES.map((language) => readVoice(language, PROMPTS)),
    ...CALL_TONES.map((frequencies) => tone(frequencies, 6000, 16000)),
  ];
  return sounds.flatMap((sound) => [...cut(sound, roll)]);
}
