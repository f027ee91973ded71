import { describe, expect, it } from "vitest";
import { crc32c } from "../../../../src/core/compression/dense/crc32c.js";
import { PacketBatch } from "../../../../src/core/packet/batch.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { newDropCounters } from "../../../../src/core/packet/drops.js";
import { SessionReader } from "../../../../src/core/trunk/receive/session-reader.js";
import { range, voice, watchedPair } from "../../trunk/support/packets.js";

// Frames are put together here from the text of docs/specs/dense-1.md, so these tests pin version 1 of the format.

const bits = (value: number, width: number) => value.toString(2).padStart(width, "0");

function mix(hash: number, word: number): number {
  const product = Number((BigInt((hash ^ word) >>> 0) * 0x9e3779b1n) % 2n ** 32n);
  return (product ^ (product >>> 15)) >>> 0;
}

function headerHash(packets: Buffer[]): number {
  const hash = packets.reduce((sum, packet) => {
    const word = (at: number) => packet.readUInt32BE(at);
    const digest = [word(12), word(16), word(20), word(0) & ~0xffff, word(6), word(36), 3].reduce(mix, 0);
    return [digest, packet.readUInt16BE(4) * 65_536 + packet.readUInt16BE(26), word(28), word(32)].reduce(mix, sum);
  }, 0);
  return hash >>> 16;
}

function frame(number: number, clock: number, parts: Buffer[], descriptors: string, hash = 0): Buffer {
  const stream = descriptors.replaceAll(" ", "");
  const octets = stream.padEnd(8 * Math.ceil(stream.length / 8), "1").match(/.{8}/g)!;
  const checked = Buffer.concat([
    Buffer.from([clock >> 8, clock]),
    ...parts,
    Buffer.from(octets.map((octet) => parseInt(octet, 2)).reverse()),
    Buffer.from([hash >> 8, hash]),
  ]);
  const crc = Buffer.alloc(4);
  crc.writeInt32LE(crc32c(number, viewOf(checked), 0, checked.length));
  return Buffer.concat([Buffer.from([0x40, 0, 0, number, 0xb1]), checked, crc]);
}

function read(...frames: Buffer[]) {
  const packets: Buffer[] = [];
  const drops = newDropCounters();
  const batch = new PacketBatch((full) =>
    packets.push(...range(0, full.count).map((at) => Buffer.from(full.packet(at)))),
  );
  const reader = new SessionReader({ sublayer: true, senderIsTcrtp: true }, batch, drops, () => {});
  for (const bytes of frames) reader.read(bytes, 0, bytes.length);
  batch.flush();
  return { packets, drops: Object.fromEntries(Object.entries(drops).filter(([, count]) => count > 0)) };
}

const payloadOf = (packet: Buffer) => packet.subarray(40);
const length = (bytes: number) => `110 ${bits(bytes, 8)}`;
const G729_MOTION = `${bits(160, 16)} ${bits(80, 10)} ${bits(1, 16)}`;
const definition = (number: number, slot: number, packet: Buffer) =>
  frame(number, 100, [packet], `0000 111110 ${length(60)} ${bits(slot, 16)} 0 1 ${G729_MOTION}`);
const compressed = (number: number, clock: number, packets: Buffer[], descriptors: string) =>
  frame(number, clock, packets.map(payloadOf), descriptors, headerHash(packets));

describe("the dense format", () => {
  it("uses CRC-32C, by RFC 3720's test vectors", () => {
    const crcOf = (bytes: Buffer) => crc32c(bytes.readUIntBE(0, 3), viewOf(bytes), 3, bytes.length) >>> 0;
    expect(crcOf(Buffer.alloc(32))).toBe(0x8a9136aa);
    expect(crcOf(Buffer.from(range(0, 32)))).toBe(0x46dd794e);
    expect(crcOf(Buffer.from("123456789"))).toBe(0xe3069283);
  });

  it("restores steady calls from five bits each", () => {
    const other = (n: number) => voice(n, { sourcePort: 2 });
    // 53 ticks are 212 ms, or ten whole periods.
    const steady = compressed(3, 153, [voice(10), other(11)], `0000  0 ${length(20)} 0 0 0  0 0 0 0 1`);
    const { packets } = read(definition(1, 0, voice(0)), definition(2, 1, other(0)), steady);
    expect(packets).toEqual([voice(0), other(0), voice(10), other(11)]);
  });

  it("restores a talk spurt, and goes on from it as the new reference", () => {
    const spurt = (n: number) => voice(n, { timestamp: 160 * (n + 49) + 3, marker: n === 1, id: 0xbeee + n });
    const fields = `${bits(3, 3)} ${bits(49 + 32, 8)} ${bits(3 + 128, 8)} 0 ${bits(0xbeef, 16)}`;
    const first = compressed(2, 350, [spurt(1)], `0010 1110 1 11 01 10 01 ${length(20)} 1 101 0 ${fields} 101 0`);
    const second = compressed(3, 355, [spurt(2)], `0010 0 ${length(20)} 1 101 1 0`);
    expect(read(definition(1, 5, voice(0)), first, second).packets).toEqual([voice(0), spurt(1), spurt(2)]);
  });

  it("drops only the packet whose reference is missing", () => {
    const both = compressed(2, 105, [voice(1), voice(7)], `0000 0 ${length(20)} 000  0 0 000`);
    expect(read(definition(1, 0, voice(0)), both)).toEqual({ packets: [voice(0), voice(1)], drops: { no_context: 1 } });
  });

  it("does not let a late frame use, or replace, a later reference", () => {
    const next = (n: number) => voice(n, { ttl: 9 });
    const late = compressed(2, 105, [voice(1)], `0000 0 ${length(20)} 000`);
    const current = compressed(4, 105, [next(1)], `0000 0 ${length(20)} 000`);
    expect(read(definition(3, 0, next(0)), definition(1, 0, voice(0)), late, current)).toEqual({
      packets: [next(0), voice(0), next(1)],
      drops: { late_packet: 1 },
    });
  });

  it("drops a frame whose restored headers are not the sender's", () => {
    const meant = compressed(2, 105, [voice(1, { ttl: 9 })], `0000 0 ${length(20)} 000`);
    expect(read(definition(1, 0, voice(0)), meant)).toEqual({ packets: [voice(0)], drops: { bad_checksum: 1 } });
  });

  it("lets no flipped bit through", () => {
    const good = compressed(2, 105, [voice(1)], `0000 0 ${length(20)} 000`);
    // The other bits of the first octet are reserved, and are ignored.
    for (const bit of [1, ...range(8, 8 * good.length)]) {
      const damaged = Buffer.from(good);
      damaged[bit >> 3]! ^= 0x80 >> (bit & 7);
      expect(read(definition(1, 0, voice(0)), damaged).packets).toEqual([voice(0)]);
    }
  });

  it("lets no flipped bit through where the frame carries its own number", () => {
    const { pair, play, dataFrames, restored } = watchedPair({ both: { l2tp: { sequencing: false, cookieBytes: 0 } } });
    play([voice(0)]);
    const { bytes } = dataFrames()[0]!;
    for (const bit of range(0, 8 * bytes.length)) {
      const damaged = Buffer.from(bytes);
      damaged[bit >> 3]! ^= 0x80 >> (bit & 7);
      pair.b.trunk.receive(damaged, 0, damaged.length, pair.a.address, pair.now);
    }
    play([voice(1)]);
    expect(restored).toEqual([voice(0), voice(1)]);
  });

  it("is what the encoder writes", () => {
    const { play, dataFrames } = watchedPair({ a: { denseVersions: [1] } });
    play([voice(0), voice(1)]);
    const [first, second] = dataFrames().map(({ bytes }) => bytes.subarray(12)) as [Buffer, Buffer];
    const [number, flags] = [first[3]!, first.readUInt16BE(5)];
    expect(flags >> 14).toBe(0b01);
    expect(first).toEqual(
      frame(number, flags, [voice(0)], `0000 111110 ${length(60)} ${bits(0, 16)} 0 1 ${G729_MOTION}`),
    );
    expect(second).toEqual(compressed(second[3]!, (flags & 0x3fff) + 5, [voice(1)], `0000 0 ${length(20)} 000`));
  });
});
