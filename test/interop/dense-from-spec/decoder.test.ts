import { expect, it } from "vitest";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { RestlessCalls } from "../../core/trunk/support/restless-calls.js";
import { SpecDecoder } from "./decoder.js";

/** How many values each of the page's codes can take. */
const CODES = {
  layout: 6,
  length: 4,
  slot: 2,
  step: 4,
  skip: 4,
  timestamp: 4,
  id: 3,
  "id itself": 2,
  R: 2,
  M: 2,
  O: 2,
  D: 2,
  motion: 2,
};

it.each([true, false])("restores our dense frames from docs/specs/dense-1.md, with sequencing %s", (sequencing) => {
  const seen = new Set<string>();
  const decoders = new Map<string, SpecDecoder>();
  const [sent, decoded]: string[][] = [[], []];
  const pair = new TrunkPair({
    both: { denseVersions: [1], l2tp: { sequencing, cookieBytes: 0 } },
    onFrame({ bytes, start, end }, { side }) {
      const [session, protocolAt] = [bytes.readUInt32BE(start), start + (sequencing ? 8 : 4)];
      if (session === 0 || bytes[protocolAt] !== 0xb1) return;
      const key = `${side} ${session}`;
      const decoder = decoders.get(key) ?? decoders.set(key, new SpecDecoder(seen)).get(key)!;
      const frame = Buffer.from(bytes.subarray(protocolAt + 1, end));
      for (const packet of decoder.decode(frame, sequencing ? bytes.readUIntBE(start + 5, 3) : null))
        decoded.push(packet.toString("hex"));
    },
  }).connect();
  pair.wan.setFaults({ delayMs: 20, loss: 0.05 });
  // The calls straddle the wrap of the frames' clock.
  pair.advanceTo(62_000);
  const calls = new RestlessCalls(new SeededRandom(8), { calls: 12, change: 0.05 }, pair.now);
  for (let count = 0; count < 6000; count++) {
    pair.advanceTo(calls.next());
    if (pair.a.send(calls.packet, 0, calls.length) === "sent") sent.push(calls.packet.toString("hex", 0, calls.length));
  }
  pair.settle();

  expect(pair.now).toBeGreaterThan(66_000);
  expect(decoded.sort()).toEqual(sent.sort());
  expect(seen).toEqual(
    new Set(
      Object.entries(CODES).flatMap(([name, count]) => Array.from({ length: count }, (_, code) => `${name} ${code}`)),
    ),
  );
  const of = (side: string) => [...decoders].filter(([key]) => key.startsWith(side)).map(([, decoder]) => decoder);
  const acknowledged = of("b").flatMap((decoder) => decoder.acknowledged);
  expect(acknowledged.length).toBeGreaterThan(50);
  expect(acknowledged.filter((number) => !of("a").some(({ definingFrames }) => definingFrames.has(number)))).toEqual(
    [],
  );
});
