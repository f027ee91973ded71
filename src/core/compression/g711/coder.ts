// Lossless coding of G.711 payloads, each packet by itself. The format is in docs/specs/g711.md.
import { copyBytes } from "../../packet/bytes.js";
import { createEngine, type Engine } from "./engine.js";
import { TABLES } from "./tables.js";
import { WASM_BASE64 } from "./wasm.generated.js";

export const A_LAW = 0;
export const MU_LAW = 1;
export type Law = typeof A_LAW | typeof MU_LAW;

/** 180 ms, which fills an Ethernet frame. */
export const MAX_SAMPLES = 1440;

/** How many packets a batch holds. */
export const MAX_BATCH = 64;

const ALONE = 0;
let engine: Engine | undefined;
const batchSamples = new Uint16Array(MAX_BATCH);
let batchSize = 0;

function engineFor(samples: number): Engine {
  if (!(samples >= 1 && samples <= MAX_SAMPLES)) {
    throw new RangeError(`A G.711 packet has 1 to ${MAX_SAMPLES} samples, not ${samples}`);
  }
  return (engine ??= createEngine(Buffer.from(WASM_BASE64, "base64"), TABLES));
}

function begin(place: number, law: Law, source: DataView, start: number, length: number, samples: number): Engine {
  const engine = engineFor(samples);
  const used = Math.min(length, MAX_SAMPLES);
  copyBytes(source, start, start + used, engine.coded, place * engine.placeBytes);
  engine.begin(place, law, used, samples);
  return engine;
}

/** Returns the coded length, which may be 0. Returns -1, and writes nothing, if that would not be under `samples`. */
export function encodeVoice(
  law: Law,
  source: DataView,
  start: number,
  samples: number,
  target: DataView,
  at: number,
): number {
  const { encode, codes, coded } = engineFor(samples);
  copyBytes(source, start, start + samples, codes, 0);
  const length = encode(law, samples);
  copyBytes(coded, 0, length, target, at);
  return length;
}

/** Writes `samples` bytes, whatever the coded bytes are. Damage shows only in the frame's check. */
export function decodeVoice(
  law: Law,
  source: DataView,
  start: number,
  length: number,
  target: DataView,
  at: number,
  samples: number,
): void {
  const { finish, codes } = begin(ALONE, law, source, start, length, samples);
  finish();
  copyBytes(codes, 0, samples, target, at);
}

/** Empties the batch. Packets that are added together and then fetched decode faster than one by one. */
export function startVoiceBatch(): void {
  engine?.finish();
  batchSize = 0;
}

/** Copies a coded packet into the batch. Returns its ticket, counted from 0, or -1 if the batch is full. */
export function addVoice(law: Law, source: DataView, start: number, length: number, samples: number): number {
  if (batchSize === MAX_BATCH) return -1;
  begin(batchSize + 1, law, source, start, length, samples);
  batchSamples[batchSize] = samples;
  return batchSize++;
}

/** Writes what `decodeVoice` would for that packet. The first fetch decodes all that were added before it. */
export function fetchVoice(ticket: number, target: DataView, at: number): void {
  if (!engine || !(ticket >= 0 && ticket < batchSize)) throw new RangeError(`The G.711 batch has no ticket ${ticket}`);
  engine.finish();
  copyBytes(
    engine.codes,
    (ticket + 1) * engine.placeBytes,
    (ticket + 1) * engine.placeBytes + batchSamples[ticket]!,
    target,
    at,
  );
}

/** Compiles the coder, which takes some milliseconds that a call's first packet should not wait for. */
export function prepareCoder(): void {
  engineFor(1);
}
