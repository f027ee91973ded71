// Lossless coding of G.711 payloads, each packet by itself. The format is in docs/specs/g711.md.
import { createEngine, type Engine } from "./engine.js";
import { TABLES } from "./tables.js";
import { WASM_BASE64 } from "./wasm.generated.js";

export const A_LAW = 0;
export const MU_LAW = 1;
export type Law = typeof A_LAW | typeof MU_LAW;

/** 180 ms, which fills an Ethernet frame. */
export const MAX_SAMPLES = 1440;

let engine: Engine | undefined;

function engineFor(samples: number): Engine {
  if (!(samples >= 1 && samples <= MAX_SAMPLES)) {
    throw new RangeError(`A G.711 packet has 1 to ${MAX_SAMPLES} samples, not ${samples}`);
  }
  return (engine ??= createEngine(Buffer.from(WASM_BASE64, "base64"), TABLES));
}

// Buffer's own copy makes a view on every call, so these two move words by hand.
function copyIn(source: Buffer, start: number, length: number, target: DataView): void {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const at = start + done;
    target.setInt32(
      done,
      source[at]! | (source[at + 1]! << 8) | (source[at + 2]! << 16) | (source[at + 3]! << 24),
      true,
    );
  }
  for (; done < length; done++) target.setUint8(done, source[start + done]!);
}

function copyOut(source: DataView, length: number, target: Buffer, start: number): void {
  let done = 0;
  for (; done + 4 <= length; done += 4) {
    const at = start + done;
    const word = source.getInt32(done, true);
    target[at] = word;
    target[at + 1] = word >> 8;
    target[at + 2] = word >> 16;
    target[at + 3] = word >> 24;
  }
  for (; done < length; done++) target[start + done] = source.getUint8(done);
}

/** Returns the coded length, which may be 0. Returns -1, and writes nothing, if that would not be under `samples`. */
export function encodeVoice(
  law: Law,
  source: Buffer,
  start: number,
  samples: number,
  target: Buffer,
  at: number,
): number {
  const { encode, codes, coded } = engineFor(samples);
  copyIn(source, start, samples, codes);
  const length = encode(law, samples);
  copyOut(coded, length, target, at);
  return length;
}

/** Writes `samples` bytes, whatever the coded bytes are. Damage shows only in the frame's check. */
export function decodeVoice(
  law: Law,
  source: Buffer,
  start: number,
  length: number,
  target: Buffer,
  at: number,
  samples: number,
): void {
  const { decode, codes, coded } = engineFor(samples);
  const used = Math.min(length, MAX_SAMPLES);
  copyIn(source, start, used, coded);
  decode(law, used, samples);
  copyOut(codes, samples, target, at);
}
