// Prints the coder's ratio and speed on sounds that it was not trained on, and on any files named.
// A file has a line for each packet: the payload type (0 or 8) and the payload in hex, as tshark prints them.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import {
  A_LAW,
  addVoice,
  decodeVoice,
  encodeVoice,
  fetchVoice,
  MU_LAW,
  startVoiceBatch,
} from "../../dist/core/compression/g711/coder.js";
import { viewOf } from "../../dist/core/packet/bytes.js";
import { dice, DTMF_PAIRS, readVoice, toALaw, toMuLaw, tone } from "./sound.js";

const ROUNDS = Number(process.env.ROUNDS ?? 15);
/** Each stretch is timed alone and its best round kept, so that other work on the machine counts for little. */
const STRETCH = 150;
/** The packets in a busy trunk's frame. */
const FRAME = Number(process.env.FRAME ?? 15);

function packetsOf(sound, law, samples) {
  const codes = Buffer.from(Uint8Array.from(sound, (sample) => (law === MU_LAW ? toMuLaw(sample) : toALaw(sample))));
  return Array.from({ length: codes.length / samples }, (_, index) => ({
    law,
    codes: codes.subarray(index * samples, (index + 1) * samples),
  }));
}

function withRandomLowBits(packets, bits) {
  const roll = dice(96);
  for (const { codes } of packets) for (let index = 0; index < bits; index++) codes[index] ^= roll() < 0.5 ? 1 : 0;
  return packets;
}

function readPackets(file) {
  return [...readFileSync(file, "utf8").matchAll(/^([08])\t([0-9a-f]+)$/gm)].map(([, type, hex]) => ({
    law: type === "0" ? MU_LAW : A_LAW,
    codes: Buffer.from(hex, "hex"),
  }));
}

function bestTime(items, work) {
  const best = [];
  for (let round = 0; round < ROUNDS; round++) {
    for (let first = 0; first < items.length; first += STRETCH) {
      const end = Math.min(items.length, first + STRETCH);
      const began = process.hrtime.bigint();
      for (let index = first; index < end; index++) work(items[index]);
      best[first / STRETCH] = Math.min(best[first / STRETCH] ?? Infinity, Number(process.hrtime.bigint() - began));
    }
  }
  return Math.round(best.reduce((total, time) => total + time) / items.length);
}

function measure(packets) {
  const items = packets.map(({ law, codes }) => ({
    law,
    codes,
    source: viewOf(codes),
    coded: viewOf(Buffer.alloc(codes.length)),
    length: 0,
    frame: undefined,
    restored: Buffer.alloc(codes.length),
  }));
  for (const item of items) item.target = viewOf(item.restored);
  const encodeNs = bestTime(items, (item) => {
    item.length = encodeVoice(item.law, item.source, 0, item.codes.length, item.coded, 0);
  });
  const shrunk = items.filter(({ length }) => length >= 0);
  const timeDecoding = (work) => {
    const time = bestTime(items, work);
    if (shrunk.some(({ codes, restored }) => !codes.equals(restored))) throw new Error("A packet came back changed");
    for (const { restored } of shrunk) restored.fill(0);
    return time;
  };
  const decodeNs = timeDecoding(({ law, coded, length, restored, target }) => {
    if (length >= 0) decodeVoice(law, coded, 0, length, target, 0, restored.length);
  });
  for (let first = 0; first < shrunk.length; first += FRAME) shrunk[first].frame = shrunk.slice(first, first + FRAME);
  const batchedNs = timeDecoding(({ frame }) => {
    if (!frame) return;
    startVoiceBatch();
    for (const { law, coded, length, restored } of frame) addVoice(law, coded, 0, length, restored.length);
    for (let ticket = 0; ticket < frame.length; ticket++) fetchVoice(ticket, frame[ticket].target, 0);
  });
  const before = items.reduce((total, { codes }) => total + codes.length, 0);
  const after = items.reduce((total, { codes, length }) => total + (length < 0 ? codes.length : length), 0);
  return {
    ratio: Number((after / before).toFixed(4)),
    bytes: Number((after / items.length).toFixed(2)),
    encodeNs,
    decodeNs,
    batchedNs,
  };
}

const [en, fr] = ["en", "fr"].map((language) => readVoice(language, 80).subarray(0, 200 * 8000));
const tones = (sets) => sets.flatMap((frequencies) => packetsOf(tone(frequencies, 5000, 16000), A_LAW, 160));
const cases = [
  ["en, A-law, 20 ms", packetsOf(en, A_LAW, 160)],
  ["en, µ-law, 20 ms", packetsOf(en, MU_LAW, 160)],
  ["en, A-law, 10 ms", packetsOf(en, A_LAW, 80)],
  ["en, A-law, 30 ms", packetsOf(en, A_LAW, 240)],
  ["fr, A-law, 20 ms", packetsOf(fr, A_LAW, 160)],
  ["fr, 96 random low bits", withRandomLowBits(packetsOf(fr, A_LAW, 160), 96)],
  ["DTMF", tones(DTMF_PAIRS)],
  ["fax tones", tones([[1100], [2100]])],
  ...process.argv.slice(2).map((file) => [basename(file), readPackets(file)]),
];
console.table(Object.fromEntries(cases.map(([name, packets]) => [name, measure(packets)])));
