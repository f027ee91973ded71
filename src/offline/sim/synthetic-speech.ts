import type { SeededRandom } from "./seeded-random.js";

const SAMPLE_RATE = 8000;
/** The first three formants of five vowels, in Hz. */
const VOWELS = [
  [730, 1090, 2440],
  [530, 1840, 2480],
  [270, 2290, 3010],
  [570, 840, 2410],
  [300, 870, 2240],
] as const;
const FORMANT_BANDWIDTH_HZ = 110;
const LINE_NOISE = 24;
const LOUDNESS = 9000;

/** ITU-T G.711's A-law code for a 16-bit sample. */
export function aLawOf(sample: number): number {
  const magnitude = Math.min(0x7fff, sample < 0 ? -sample - 1 : sample) >> 4;
  const segment = Math.max(0, 28 - Math.clz32(magnitude));
  const step = (magnitude >> Math.max(0, segment - 1)) & 15;
  return ((sample < 0 ? 0 : 0x80) | (segment << 4) | step) ^ 0x55;
}

/** A two-pole resonance, whose gain is one at 0 Hz. */
class Formant {
  private last = 0;
  private beforeLast = 0;
  private readonly radius = Math.exp((-Math.PI * FORMANT_BANDWIDTH_HZ) / SAMPLE_RATE);
  private twiceCosine = 0;

  tune(hertz: number): void {
    this.twiceCosine = 2 * Math.cos((2 * Math.PI * hertz) / SAMPLE_RATE);
  }

  pass(input: number): number {
    const [near, far] = [this.radius * this.twiceCosine, -(this.radius ** 2)];
    const output = (1 - near - far) * input + near * this.last + far * this.beforeLast;
    this.beforeLast = this.last;
    return (this.last = output);
  }
}

/** Babble in A-law: syllables of buzz or hiss through a vowel's formants, with pauses. It says nothing. */
export function syntheticSpeech(random: SeededRandom, seconds: number): Buffer {
  const codes = Buffer.alloc(seconds * SAMPLE_RATE);
  const formants = VOWELS[0].map(() => new Formant());
  const noise = (): number => random.fraction() + random.fraction() - 1;
  const basePitch = 100 + 120 * random.fraction();
  for (let at = 0, phase = 0; at < codes.length;) {
    const length = Math.round(SAMPLE_RATE * (0.1 + 0.2 * random.fraction()));
    const kind = random.pick(["vowel", "vowel", "vowel", "vowel", "hiss", "pause"] as const);
    const pitch = basePitch * (0.85 + 0.3 * random.fraction());
    random.pick(VOWELS).forEach((hertz, index) => formants[index]!.tune(hertz));
    for (let sample = 0; sample < length && at < codes.length; sample++) {
      phase += (pitch * (1.05 - (0.1 * sample) / length)) / SAMPLE_RATE;
      const pulse = phase >= 1 ? 1 : 0;
      phase -= pulse;
      const source = kind === "vowel" ? pulse + 0.03 * noise() : kind === "hiss" ? 0.05 * noise() : 0;
      const shaped = source * LOUDNESS * Math.sin((Math.PI * sample) / length);
      const sound = formants.reduce((value, formant) => formant.pass(value), shaped);
      codes[at++] = aLawOf(Math.round(sound + LINE_NOISE * noise()));
    }
  }
  return codes;
}
