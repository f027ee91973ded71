import fc from "fast-check";
import { expect, it } from "vitest";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { newDropCounters } from "../../../src/core/packet/drops.js";
import { checkOf } from "../../../src/core/repair/code/repair-frame.js";
import { AutoPolicy } from "../../../src/core/repair/policy/auto-policy.js";
import { RepairCounters } from "../../../src/core/repair/repair-counters.js";
import { readRepairReport } from "../../../src/core/repair/repair-report.js";
import { RepairReader } from "../../../src/core/trunk/receive/repair-reader.js";
import { SessionReader } from "../../../src/core/trunk/receive/session-reader.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { Receiver, Sender } from "./support.js";

function newReader(sealed: boolean) {
  const [drops, counters] = [newDropCounters(), new RepairCounters()];
  const format = { sublayer: true, senderIsTcrtp: true, sealed };
  const session = new SessionReader(format, new PacketBatch(() => {}), drops, () => {});
  return { reader: new RepairReader(session, { drops, counters, sealed, report() {} }), session, drops, counters };
}

/** The bytes of the buffers that can be reached from a value, and so many for each object. */
function weigh(value: unknown, seen: Set<unknown>): number {
  if (typeof value !== "object" || value === null || seen.has(value)) return 0;
  seen.add(value);
  if (value instanceof ArrayBuffer) return value.byteLength;
  if (ArrayBuffer.isView(value)) return 64 + weigh(value.buffer, seen);
  const parts = value instanceof Map ? [...value.values()] : Object.values(value);
  return parts.reduce((sum: number, part) => sum + 8 + weigh(part, seen), 32);
}

it("reads or refuses any repair frame, under a named reason, and rebuilds nothing from noise", () => {
  const frame = fc.record({
    step: fc.integer({ min: -3, max: 40 }),
    descriptors: fc.uint8Array({ maxLength: 8 }),
    lie: fc.constantFrom(0, 0, 0, 1, 200),
    symbol: fc.uint8Array({ maxLength: 40, size: "max" }),
  });
  let read = 0;
  fc.assert(
    fc.property(fc.boolean(), fc.array(frame, { maxLength: 40, size: "max" }), (sealed, frames) => {
      const { reader, drops, counters } = newReader(sealed);
      const dropped = () => Object.values(drops).reduce((sum, count) => sum + count);
      let number = 2 ** 24 - 100;
      frames.forEach(({ step, descriptors, lie, symbol }, now) => {
        number = (number + step) & 0xffffff;
        const bytes = Buffer.from([0xb5, descriptors.length + lie, ...descriptors, ...symbol, 0, 0, 0, 0]);
        bytes.writeInt32BE(checkOf(number, viewOf(bytes), 1, bytes.length - 4), bytes.length - 4);
        const before = dropped();
        if (reader.readFrame(bytes, 0, bytes.length, number, now) === "refused") expect(dropped()).toBe(before + 1);
      });
      expect(counters.repairedFrames).toBe(0);
      read += counters.repairFramesReceived;
    }),
    fuzzOptions(150),
  );
  expect(read).toBeGreaterThan(300);
});

it("rebuilds only what was sent, whatever is lost, reordered and damaged", () => {
  let rebuilt = 0;
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = new SeededRandom(seed);
      const [sender, receiver] = [new Sender(), new Receiver()];
      const sent = Array.from({ length: 60 }, (_, n) => {
        const source = sender.source(Buffer.from(random.bytes(8 + random.below(60))), 3 * n);
        return [source, sender.repair(3 * n)].map((frame) => ({ ...frame, at: 3 * n + random.below(20) }));
      }).flat();
      const came = new Set<number>();
      for (const frame of sent.filter(() => random.chance(0.7)).sort((a, b) => a.at - b.at)) {
        const bytes = Buffer.from(frame.bytes);
        if (random.chance(0.03)) bytes[random.below(bytes.length)]! ^= 1 << random.below(8);
        came.add(frame.number);
        receiver.take({ ...frame, bytes }, frame.at);
      }
      for (const [number, bytes] of receiver.frames) if (!came.has(number)) expect(bytes).toEqual(sent[number]!.bytes);
      rebuilt += receiver.rebuiltAt.length;
    }),
    fuzzOptions(60),
  );
  expect(rebuilt).toBeGreaterThan(300);
});

it("takes no report as a reason for more than two repair frames to each of voice", () => {
  const packets = fc.array(fc.uint8Array({ minLength: 20, maxLength: 24 }), { maxLength: 20, size: "max" });
  fc.assert(
    fc.property(packets, (reports) => {
      const policy = new AutoPolicy();
      reports.forEach((packet, n) => {
        const report = readRepairReport(Buffer.from(packet));
        expect(report === null).toBe(packet.length < 22);
        const spending = { voiceFrames: 100 * n, voiceBytes: 9000 * n, repairFrames: 50 * n, repairBytes: 5000 * n };
        if (report) policy.receive(report, spending, 1000 * n);
        expect(policy.share >= 0 && policy.share <= 2).toBe(true);
      });
    }),
    fuzzOptions(150),
  );
});

it("holds under a megabyte for a peer that sends the largest frames and never enough, and then lets go", () => {
  const { reader, session } = newReader(true);
  const held = () => weigh(reader, new Set([session]));
  const atFirst = held();
  const random = new SeededRandom(1);
  for (let n = 0, number = 0; n < 1502; n++) {
    const length = n % 50 === 49 ? 60_000 : 2048;
    const repair = Buffer.concat([Buffer.from([0xb5, 32]), Buffer.alloc(32), random.bytes(length + 6)]);
    const bytes = n % 3 === 0 ? Buffer.concat([Buffer.from([0xc0, 0x25]), random.bytes(length - 2)]) : repair;
    reader.readFrame(bytes, 0, bytes.length, (number += 1 + random.below(n % 100 < 50 ? 2 : 30)), 0);
  }
  expect(held()).toBeGreaterThan(atFirst + 300_000);
  expect(held()).toBeLessThan(2 ** 20);
  while (reader.deadline < Infinity) reader.tick(reader.deadline);
  expect(held()).toBeLessThan(atFirst + 10_000);
});
