import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { crc32c } from "../../../src/core/compression/dense/crc32c.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { ipLength } from "../../../src/core/packet/ip.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { range, voice, watchedPair } from "./support/packets.js";
import { RestlessCalls } from "./support/restless-calls.js";

const SEQUENCE_AT = 12;
const INFORMATION_AT = 17;

const edits = fc.array(fc.record({ at: fc.nat(), byte: fc.nat(255) }), { minLength: 1, maxLength: 6 });

function edited(bytes: Buffer, from: number, changes: { at: number; byte: number }[], cut: number): Buffer {
  const copy = Buffer.from(bytes.subarray(0, Math.max(from + 6, bytes.length - cut)));
  // Headers and descriptors lie near the two ends.
  for (const { at, byte } of changes) {
    const offset = (at >> 1) % Math.min(60, copy.length - from);
    copy[at & 1 ? from + offset : copy.length - 1 - offset] = byte;
  }
  return copy;
}

describe.each(["ecrtp", "dense"] as const)("a trunk under %s", (scheme) => {
  const both = { compression: { scheme } };

  it("restores only whole IP packets from a peer that sends nonsense", () => {
    const { pair, frames, restored } = watchedPair({ both });
    const calls = new RestlessCalls(new SeededRandom(1), { calls: 12, change: 0.2 }, pair.now);
    for (let count = 0; count < 1500; count++) {
      pair.advanceTo(calls.next());
      pair.a.send(calls.packet, 0, calls.length);
    }
    const samples = frames.filter(({ side, bytes }) => side === "a" && bytes.readUInt32BE(0) !== 0);
    const { trunk } = pair.b;
    let sequence = 5000;
    let outputs = 0;
    const property = fc.property(fc.nat(), edits, fc.oneof(fc.constant(0), fc.nat(40)), (pick, changes, cut) => {
      const frame = edited(samples[pick % samples.length]!.bytes, INFORMATION_AT, changes, cut);
      frame.writeUIntBE(++sequence & 0xffffff, SEQUENCE_AT + 1, 3);
      // A right CRC takes the nonsense past the first check.
      const crcAt = frame.length - 4;
      if (scheme === "dense")
        frame.writeInt32LE(crc32c(sequence & 0xffffff, viewOf(frame), INFORMATION_AT, crcAt), crcAt);
      restored.length = 0;
      trunk.receive(frame, 0, frame.length, pair.a.address, pair.now);
      pair.b.tick();
      for (const packet of restored) expect(ipLength(viewOf(packet), 0, packet.length)).toBe(packet.length);
      outputs += restored.length;
    });
    fc.assert(property, fuzzOptions(3000));
    expect(outputs).toBeGreaterThan(100);
  });

  it("carries any packet unchanged, or refuses it", () => {
    const { pair, restored } = watchedPair({ both });
    const samples = range(0, 4).map((n) => voice(n, n & 1 ? { source: "fd00::1", destination: "fd00::2" } : {}));
    const property = fc.property(
      fc.constantFrom(...samples),
      edits,
      fc.constantFrom(0, 0, 0, 7),
      (sample, changes, cut) => {
        const packet = edited(sample, 0, changes, cut);
        restored.length = 0;
        const result = pair.a.send(packet);
        pair.settle();
        expect(restored).toEqual(result === "malformed_packet" ? [] : [packet]);
      },
    );
    fc.assert(property, fuzzOptions(1500));
  });
});
