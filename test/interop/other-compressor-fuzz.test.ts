import { describe, expect, it } from "vitest";
import { SeededRandom } from "../../src/offline/sim/seeded-random.js";
import { fuzzOptions } from "../support/fuzz.js";
import { Reader } from "./reader.js";
import { type CompressorOptions, VendorContext } from "./vendor/compressor.js";
import { u32 } from "./vendor/control.js";
import { frameOf } from "./vendor/multiplexer.js";
import { Stream } from "./vendor/traffic.js";

const CIDS = [0, 1, 255, 256, 65_535];
const FRAMES = 250;

/** Frames of a few streams that come and go on the same CIDs, each with the packets that it stands for. */
function session(seed: number, options: CompressorOptions, sublayer: boolean) {
  const random = new SeededRandom(seed);
  const defaultPid = random.pick([0x69, 0x2069, 0x67, 0x21]);
  let serial = 0;
  const slots = CIDS.map((cid) => ({
    context: new VendorContext(cid, options, random),
    stream: new Stream(random, serial++),
  }));
  const firstSequence = random.pick([0, 0xffff80]);
  let now = 0;
  const frames = Array.from({ length: FRAMES }, (_, number) => {
    // A context is in a frame at most once, so that a lost frame costs it one packet.
    const senders = slots.filter((_, index) => index === number % slots.length || random.chance(0.4));
    for (const slot of senders) if (random.chance(0.005)) slot.stream = new Stream(random, serial++);
    const originals = senders.map(({ stream }) => stream.next());
    const packets = originals.map((bytes, index) =>
      random.chance(0.02)
        ? { protocol: bytes[0] >> 4 === 4 ? 0x21 : 0x57, bytes }
        : senders[index].context.compress(bytes),
    );
    const header = sublayer ? [u32(0x40000000 | ((firstSequence + number) & 0xffffff))] : [];
    now += random.chance(0.02) ? 86_400_000 : 20;
    return {
      bytes: Buffer.concat([...header, frameOf(packets, defaultPid, random)]),
      originals: originals.map((each) => each.toString("hex")),
      now,
    };
  });
  const reader = new Reader({ sublayer, enhanced: options.enhanced, defaultPid });
  return { random, frames, reader, forms: slots.flatMap(({ context }) => [...context.forms]) };
}

function seeds(count: number) {
  const { seed, numRuns } = fuzzOptions(count);
  return Array.from({ length: numRuns }, (_, run) => seed + run);
}

describe.each([true, false])("another vendor's compressor, with sequencing %s,", (sublayer) => {
  const CLASSICAL = [
    "COMPRESSED_NON_TCP",
    "COMPRESSED_RTP",
    "COMPRESSED_RTP escaped",
    "FULL_HEADER",
    "classical COMPRESSED_UDP",
  ];
  const ENHANCED = ["COMPRESSED_UDP F=0", "COMPRESSED_UDP F=1", "FULL_HEADER with HDRCKSUM"];

  it.each([
    ["CRTP", { enhanced: false, repeat: 0 }, CLASSICAL],
    ["ECRTP with N=0", { enhanced: true, repeat: 0 }, [...CLASSICAL, ...ENHANCED]],
    ["ECRTP with N=2", { enhanced: true, repeat: 2 }, [...ENHANCED, "COMPRESSED_RTP", "FULL_HEADER"]],
  ])("is understood in every encoding of %s, after any pause", (_, options, allForms) => {
    const used = new Set<string>();
    for (const seed of seeds(4)) {
      const { frames, reader, forms } = session(seed, { ...options, waste: 0.1 }, sublayer);
      frames.forEach(({ bytes, originals, now }, number) =>
        expect(reader.read(bytes, now), `seed ${seed}, frame ${number}`).toEqual(originals),
      );
      expect([reader.dropped, reader.others]).toEqual([{}, []]);
      for (const form of forms) used.add(form);
    }
    expect(used).toEqual(new Set(allForms));
  });

  it.each([1, 3])(
    "loses us little and gives no wrong packet when it repeats against runs of %i lost frames",
    (repeat) => {
      let [arrived, restored] = [0, 0];
      for (const seed of seeds(4)) {
        const { random, frames, reader } = session(seed, { enhanced: true, repeat, waste: 0.05 }, sublayer);
        let lostInLast: boolean[] = [];
        frames.forEach(({ bytes, originals, now }, number) => {
          const lost = lostInLast.filter(Boolean).length < repeat && random.chance(0.05);
          lostInLast = [lost, ...lostInLast.slice(0, CIDS.length * repeat)];
          if (lost) return;
          const packets = reader.read(bytes, now);
          expect(originals, `seed ${seed}, frame ${number}`).toEqual(expect.arrayContaining(packets));
          arrived += originals.length;
          restored += packets.length;
        });
      }
      // Nobody answers our CONTEXT_STATE here, so a lost FULL_HEADER that makes N look too low costs the rest of its run.
      expect(restored / arrived).toBeGreaterThan(0.85);
    },
  );
});

it("survives damaged frames, and restores only packets whose lengths hold", () => {
  let restored = 0;
  for (const seed of seeds(8)) {
    const { random, frames, reader } = session(seed, { enhanced: true, repeat: 0, waste: 0.5 }, false);
    for (const { bytes } of frames) {
      for (let flips = random.below(3); flips > 0; flips--)
        bytes[random.below(Math.min(bytes.length, 60))] = random.int32();
      for (const text of reader.read(random.chance(0.1) ? bytes.subarray(0, random.below(bytes.length)) : bytes)) {
        const packet = Buffer.from(text, "hex");
        expect(packet[0] >> 4 === 4 ? packet.readUInt16BE(2) : 40 + packet.readUInt16BE(4)).toBe(packet.length);
        restored++;
      }
    }
  }
  expect(restored).toBeGreaterThan(500);
});

it.each([
  ["CRTP", { enhanced: false, repeat: 0 }],
  ["ECRTP with N=0", { enhanced: true, repeat: 0 }],
  ["ECRTP with N=2", { enhanced: true, repeat: 2 }],
])("gives no wrong packet from another vendor's %s when outages hide a lap of the link sequence", (_, options) => {
  let restored = 0;
  for (const seed of seeds(3)) {
    const random = new SeededRandom(seed);
    const reader = new Reader({ sublayer: true, enhanced: options.enhanced });
    const slots = [1, 2].map((cid) => ({
      context: new VendorContext(cid, { ...options, waste: 0.2 }, random),
      stream: new Stream(random, cid, 0.1),
    }));
    for (let number = 0, outage = 0; number < 1200; number++) {
      const originals = slots.map(({ stream }) => stream.next());
      const frame = frameOf(
        originals.map((packet, index) => slots[index].context.compress(packet)),
        0x69,
        random,
      );
      if (outage === 0 && random.chance(0.03)) outage = random.pick([3, 14, 15, 16, 17, 32]);
      if (outage > 0) outage--;
      else {
        const packets = reader.read(Buffer.concat([u32(0x40000000 | number), frame]));
        expect(
          originals.map((each) => each.toString("hex")),
          `seed ${seed}, frame ${number}`,
        ).toEqual(expect.arrayContaining(packets));
        restored += packets.length;
      }
    }
  }
  expect(restored).toBeGreaterThan(1000);
});
