import { expect, it } from "vitest";
import type { TrunkOptions } from "../../../src/core/trunk/settings.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { aLawOf } from "../../../src/offline/sim/synthetic-speech.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { officeHour } from "../../bench/traffic/office-hour.js";
import { voice } from "../../core/trunk/support/packets.js";
import { RestlessCalls } from "../../core/trunk/support/restless-calls.js";
import { SpecDecoder } from "./decoder.js";
import { LAYOUT_FLAGS } from "./descriptors.js";

type Traffic = Iterable<{ timeMs: number; packet: Buffer }>;

const FLAGS = [
  ...LAYOUT_FLAGS,
  ...["definition", "R", "flags", "law", "repeats", "bank", "fraction", "timed"],
  ...["M", "K", "F", "D", "TOS", "TTL", "label", "checksum", "place", "motion"],
];
const CHOICES = [
  ...FLAGS.flatMap((name) => [`${name} 0`, `${name} 1`]),
  ...["group", "samples"].flatMap((name) => [0, 1, 2, 3].map((code) => `${name} ${code}`)),
];

function* restless(): Traffic {
  const calls = new RestlessCalls(new SeededRandom(8), { calls: 12, change: 0.05 }, 0);
  for (let count = 0; count < 4000; count++) {
    yield { timeMs: calls.next(), packet: Buffer.from(calls.packet.subarray(0, calls.length)) };
  }
}

function muLawOf(sample: number): number {
  const biased = Math.abs(sample) + 132;
  const segment = 24 - Math.clz32(biased);
  return ~((sample < 0 ? 0x80 : 0) | (segment << 4) | ((biased >> (segment + 3)) & 15)) & 255;
}

/** Both laws in each size that has a code, and in one that ends part of the way through a word. */
function* tones(): Traffic {
  for (let n = 0; n < 30; n++) {
    for (const [call, samples] of [80, 160, 240, 123, 80, 160, 240, 123].entries()) {
      const [payloadType, codeOf] = call < 4 ? [8, aLawOf] : [0, muLawOf];
      const tone = (_: unknown, at: number) => codeOf(Math.round(6000 * Math.sin(0.3 * (n * samples + at) + call)));
      const payload = Buffer.from(Array.from({ length: samples }, tone));
      yield { timeMs: 20 * n, packet: voice(n, { payloadType, payload, sourcePort: 20_000 + 2 * call }) };
    }
  }
}

/** Sends the traffic through our encoder, and checks that the plain receiver gets it back from the frames. */
function crossCheck(traffic: Traffic, sequencing: boolean, seen: Set<string>): void {
  const decoders = new Map<string, SpecDecoder>();
  const [sent, decoded]: string[][] = [[], []];
  const both: Partial<TrunkOptions> = { l2tp: { sequencing, cookieBytes: 0 } };
  const pair = new TrunkPair({
    both,
    onFrame({ bytes, start, end }, { side }) {
      const [session, protocolAt] = [bytes.readUInt32BE(start), start + (sequencing ? 8 : 4)];
      if (session === 0 || bytes[protocolAt] !== 0xb3) return;
      const key = `${side} ${session}`;
      const decoder = decoders.get(key) ?? decoders.set(key, new SpecDecoder(seen)).get(key)!;
      const number = sequencing ? bytes.readUIntBE(start + 5, 3) : null;
      for (const packet of decoder.decode(bytes.subarray(protocolAt + 1, end), number))
        decoded.push(packet.toString("hex"));
    },
  }).connect();
  pair.wan.setFaults({ delayMs: 20, loss: 0.05 });
  for (const { timeMs, packet } of traffic) {
    // The frames' clock wraps at 65,536 ms.
    pair.advanceTo(65_200 + timeMs);
    if (pair.a.send(packet) === "sent") sent.push(packet.toString("hex"));
  }
  pair.settle();

  expect(sent.length).toBeGreaterThan(200);
  expect(decoded.sort()).toEqual(sent.sort());
  const of = (side: string) => [...decoders].filter(([key]) => key.startsWith(side)).map(([, decoder]) => decoder);
  const acknowledged = of("b").flatMap((decoder) => decoder.acknowledged);
  expect(acknowledged).not.toEqual([]);
  expect(acknowledged.filter((number) => !of("a").some(({ definingFrames }) => definingFrames.has(number)))).toEqual(
    [],
  );
}

it("restores our frames from docs/specs/dense-2.md, on traffic that takes every flag both ways", () => {
  const seen = new Set<string>();
  crossCheck(restless(), true, seen);
  crossCheck(tones(), true, seen);
  for (const kind of ["extension", "ecn"] as const) {
    crossCheck(officeHour({ calls: 12, seconds: 4, rampSeconds: 1, ids: "mixed", restless: kind }), true, seen);
  }
  expect(CHOICES.filter((choice) => !seen.has(choice))).toEqual([]);
});

it("restores frames that carry their own numbers", () => {
  crossCheck(tones(), false, new Set());
});
