import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addMultiple, inverse, multiply } from "../../../src/core/repair/code/gf256.js";
import { Coverage, MAX_REPAIR_OVERHEAD } from "../../../src/core/repair/code/repair-frame.js";
import { readRepairReport, writeRepairReport } from "../../../src/core/repair/repair-report.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { Receiver, Sender } from "./support.js";

describe("GF(256)", () => {
  it("has the powers of x that its polynomial gives", () => {
    const powers = [1];
    while (powers.length < 256) powers.push(multiply(powers.at(-1)!, 2));
    expect(powers.slice(7, 14)).toEqual([0x80, 0x1d, 0x3a, 0x74, 0xe8, 0xcd, 0x87]);
    expect(new Set(powers).size).toBe(255);
    for (let a = 0; a < 255; a++) {
      expect(inverse(powers[a]!)).toBe(powers[255 - a]);
      expect(powers.slice(0, 255).every((b, at) => multiply(powers[a]!, b) === powers[(a + at) % 255])).toBe(true);
    }
  });

  it("multiplies a word at a time as it does an octet at a time", () => {
    const source = Uint8Array.from({ length: 256 }, (_, index) => index);
    const target = new Uint8Array(256).fill(0x5a);
    addMultiple(new Int32Array(target.buffer), new Int32Array(source.buffer), 64, 0xc7);
    expect(target).toEqual(source.map((octet) => 0x5a ^ multiply(octet, 0xc7)));
  });
});

describe("the wire format", () => {
  it("is that of the specification's example", () => {
    const sender = new Sender(4, false);
    sender.source(hex("b3 01 02 03 04"), 0);
    sender.skip(9);
    sender.source(hex("b3 aa"), 10);
    expect(sender.repair(10).bytes).toEqual(hex("b5 03 00 ff 24 bf3a6a0100c016322db55a a988cd8c"));
  });

  it("lays a report out as the specification does", () => {
    const report = { loss: 0.2, residual: 0, burst: 1.5, frames: 1000, lost: 200, dataFrames: 500, unrepaired: 1 };
    const bytes = hex("3333 0000 0180 000003e8 000000c8 000001f4 00000001");
    expect(writeRepairReport(report)).toEqual(bytes);
    expect(readRepairReport(bytes)).toEqual(report);
    expect(readRepairReport(bytes.subarray(1))).toBeNull();
  });

  it.each([
    ["nothing", ""],
    ["no descriptor", "00 00000000 0001 ff"],
    ["only steps", "01 ff 00000000 0001 ff"],
    ["no room for a frame", "01 00 00000000 0000"],
    ["descriptors past its end", "09 00 00"],
    ["too long a reach", `0d ${"ff".repeat(12)} 00 00000000 0001 ff`],
    ["too many frames", `21 ${"00".repeat(33)} 00000000 0001 ff`],
    ["too long a symbol", `01 00 ${"00".repeat(2055)}`],
  ])("refuses a repair frame with %s", (_, text) => {
    const bytes = hex(text);
    expect(new Coverage().read(new DataView(new Uint8Array(bytes).buffer), 0, bytes.length, 500)).toBeNull();
  });

  it("never exceeds the room that is left for it", () => {
    for (let skipped = 0; skipped < 40; skipped++) {
      const sender = new Sender(0, false);
      for (let index = 0; index < 40; index++) {
        sender.source(Buffer.alloc(100), 0);
        sender.skip(index % 8 === 7 ? skipped : 0);
      }
      expect(sender.repair(0).bytes.length).toBeLessThanOrEqual(100 + MAX_REPAIR_OVERHEAD);
    }
  });
});

describe("rebuilding", () => {
  const payloads = (count: number) => Array.from({ length: count }, (_, n) => Buffer.alloc(20 + 7 * n, n + 1));

  it("gets any k lost frames back from any k repair frames, in any order, across the wrap of the numbers", () => {
    const frames = fc.uniqueArray(fc.uint8Array({ minLength: 1, maxLength: 300 }), {
      minLength: 1,
      maxLength: 12,
      selector: String,
    });
    fc.assert(
      fc.property(frames, fc.nat(30), fc.gen(), (contents, beforeWrap, gen) => {
        const sender = new Sender(2 ** 24 - beforeWrap);
        const sources = contents.map((bytes) => sender.source(Buffer.from(bytes), 0));
        const all = [...sources, ...contents.map(() => sender.repair(0))];
        const { length } = sources;
        const arriving = gen(fc.shuffledSubarray, all, { minLength: length, maxLength: length });
        const receiver = new Receiver(sources[0]!.number);
        for (const frame of arriving) receiver.take(frame, 0);
        for (const { number, bytes } of sources) expect(receiver.frames.get(number)).toEqual(bytes);
      }),
      fuzzOptions(200),
    );
  });

  it("mends a burst of three at 100 frames a second, from windows that overlap", () => {
    const [sender, receiver] = [new Sender(), new Receiver()];
    payloads(20).forEach((bytes, n) => {
      const frames = [sender.source(bytes, 10 * n), sender.repair(10 * n)];
      if (n < 8 || n > 10) for (const frame of frames) receiver.take(frame, 10 * n);
    });
    expect([...receiver.frames.values()].sort((a, b) => a.length - b.length)).toEqual(payloads(20));
    expect(receiver.rebuiltAt).toEqual([130, 130, 130]);
  });

  it("drops a frame whose repair was held up, though that frame's age says it is in time", () => {
    const [sender, receiver] = [new Sender(), new Receiver()];
    const [first] = payloads(2).map((bytes, n) => sender.source(bytes, 10 * n));
    receiver.take(first!, 0);
    receiver.take(sender.repair(20), 95);
    expect(receiver.discarded).toEqual(["late_repair"]);
    expect(receiver.frames.size).toBe(1);
  });

  it.each([0, 1, 2, 5, 14, 63])("lets no flipped bit of frame %d pass into the next", (number) => {
    const sender = new Sender(number);
    const [first] = [sender.source(Buffer.alloc(12, 1), 0), sender.source(Buffer.alloc(12, 2), 0)];
    const repair = sender.repair(0);
    for (let bit = 0; bit < 96; bit++) {
      const receiver = new Receiver(number);
      const bytes = Buffer.from(first.bytes);
      bytes[bit >> 3]! ^= 1 << (bit & 7);
      receiver.take({ ...first, bytes }, 0);
      receiver.take(repair, 0);
      expect(receiver.discarded).toEqual(["bad_checksum"]);
    }
  });

  it("does not hand on a frame that has come already under a damaged number", () => {
    const [sender, receiver] = [new Sender(), new Receiver()];
    receiver.take({ ...sender.source(Buffer.alloc(30, 1), 0), number: 16 }, 0);
    receiver.take(sender.repair(0), 0);
    expect(receiver.discarded).toEqual(["duplicate_frame"]);
  });
});
