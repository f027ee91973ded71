// Frames put together from docs/specs/dense-2.md, with choices that our encoder does not make.
import { expect, it } from "vitest";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { newDropCounters, nonZeroDrops } from "../../../src/core/packet/drops.js";
import { SessionReader } from "../../../src/core/trunk/receive/session-reader.js";
import { datagram, range, voice, watchedPair } from "../../core/trunk/support/packets.js";
import { crc32c, packetHash } from "./checks.js";
import { SpecDecoder } from "./decoder.js";

const NONE = Buffer.alloc(0);
const hex = (text: string): Buffer => Buffer.from(text.replaceAll(" ", ""), "hex");

/** A frame that carries its own number. The descriptors' last octet is filled with ones. */
function frameOf(number: number, clock: number, parts: Buffer[], descriptors: string[], hashes: number[] = []): Buffer {
  const octets = descriptors
    .join("")
    .replaceAll(" ", "")
    .match(/.{1,8}/g)!;
  const stream = Buffer.from(octets.map((bits) => parseInt(bits.padEnd(8, "1"), 2)).reverse());
  const frame = Buffer.concat([Buffer.alloc(5), ...parts, stream, Buffer.alloc(6)]);
  frame.writeUIntBE(number, 0, 3);
  frame.writeUInt16BE(clock, 3);
  frame.writeUInt16BE(hashes.reduce((sum, hash) => sum + hash, 0) >>> 16, frame.length - 6);
  frame.writeUInt32LE(crc32c(frame.subarray(0, -4)), frame.length - 4);
  return frame;
}

function expectRestored(frames: Buffer[], packets: Buffer[]): void {
  const [restored, drops] = [[] as Buffer[], newDropCounters()];
  const batch = new PacketBatch((full) => {
    for (let index = 0; index < full.count; index++) restored.push(Buffer.from(full.packet(index)));
  });
  const reader = new SessionReader({ sublayer: false, senderIsTcrtp: true }, batch, drops, () => {});
  for (const frame of frames) reader.read(Buffer.concat([hex("b3"), frame]), 0, 1 + frame.length);
  batch.flush();
  expect(nonZeroDrops(drops)).toEqual({});
  expect(restored).toEqual(packets);
  const plain = new SpecDecoder();
  expect(frames.flatMap((frame) => plain.decode(frame, null))).toEqual(packets);
}

it("has the CRC of RFC 3720 B.4", () => {
  expect(crc32c(Buffer.alloc(32))).toBe(0x8a9136aa);
});

it("keeps RTP's and UDP's highest slots apart, rounds a negative rate down, and ignores padding", () => {
  const other = (id: number): Buffer => datagram(hex("010203"), { id, sourcePort: 5060 });
  const place = "1111111111 0 0000000000111111 1"; // Slot 65,535 and bank 1.
  const defining = frameOf(
    1,
    16_380,
    [voice(0), other(7)],
    [
      "0000 1 0011", // W is 1, and the coding limit 3.
      "01 0 1", // Two whole packets.
      `1 1 ${place} 0000000010100000 0001010000`, // RTP, with stride 160 and period 80.
      "000011 101 1 10000000 0000", // The ID rate is -2 + 1/2, and there are no counters.
      `1 0 ${place}`,
      "00",
    ],
  );
  // 40 ms later, past the clock's wrap: two steps are elapsed, and a third is told.
  const [third, next] = [voice(3, { id: 500 - 5 }), other(9)];
  const compressed = frameOf(
    2,
    6,
    [third.subarray(40), next.subarray(28), hex("ffffff")],
    [
      "1111 0",
      "11 0 0  0 010100 0  1111111111111111 1 0", // One of 20 octets, with step 1.
      "10 0 0  0 000011 1 000001000 00001  1111111111111111 1 01", // One of 3 octets, with ID residual 2.
      "00",
    ],
    [packetHash(third, true, NONE, NONE), packetHash(next, false, NONE, NONE)],
  );
  expectRestored([defining, compressed], [voice(0), other(7), third, next]);
});

it("wraps a counter and an anchored ID, flips header bits, and defines a place from a compressed packet", () => {
  const prefix = (count: string): Buffer => hex(`bede0001 31${count}00`);
  /** Its UDP checksum is made as the extension's flag is set. */
  const extended = (n: number, count: string, fields: Parameters<typeof voice>[1]): Buffer => {
    const rtp = Buffer.from(voice(n, { ...fields, payload: Buffer.concat([prefix(count), hex("aabb")]) }).subarray(28));
    rtp[0]! |= 0x10;
    return datagram(rtp, { dscp: 46, dontFragment: true, ...fields });
  };
  const first = extended(0, "ffff", { id: 1 });
  const second = extended(1, "0003", { id: 2, marker: true, dscp: 0, dontFragment: false });
  const third = extended(2, "0005", { id: 3, dscp: 0, dontFragment: false });
  const frames = [
    frameOf(
      1,
      0,
      [first],
      [
        "0000 0  01 0 0  1 1 0 000000 0",
        "0000000010100000 0000000000 000001 0 0", // Stride 160, no period, ID rate 1.
        "0001 0000101 01 0 000010 01 0", // A counter of two octets at 5, with rate 2.
        "00",
      ],
    ),
    frameOf(
      2,
      5,
      [hex("aabb")],
      [
        "0000 0  11 0 0  0 000010",
        "1 000001111 00001 1111111111111111 0001 000010", // ID width 2, anchor 65,535, a counter of width 2, extras.
        "0 0 0 11 01", // Slot 0, bank 0, step 1, distance 3, counter residual 2.
        "1011", // M, F and D.
        "1010 10111000 11111111111111111101", // The TOS and DF, among label bits that mean nothing.
        "10 0 000101 1", // To slot 5, bank 1.
        "00",
      ],
      [packetHash(second, true, prefix("0003"), NONE)],
    ),
    frameOf(
      3,
      10,
      [hex("aabb")],
      ["0010 0  11 0 0  0 000010 0  101 1 0  00"],
      [packetHash(third, true, prefix("0005"), NONE)],
    ),
  ];
  expectRestored(frames, [first, second, third]);
});

const FROZEN = {
  defining:
    "000008 4002 45b8003c01f44000401124010a0100010a020001 4e2075300028d94f 801203e8000000000000cafe" +
    "0000000000000000000000000000000000000000 1f20800214006002 0000 e5f01d2c",
  compressed: "00000a 000c 0202020202020202020202020202020202020202 131406 6394 0815bf85",
};

it("still writes and reads the frames that version 2 first wrote", () => {
  const { play, dataFrames } = watchedPair({ both: { l2tp: { sequencing: false, cookieBytes: 0 } } });
  play(range(0, 3).map((n) => voice(n)));
  const written = dataFrames().map(({ bytes }) => bytes.subarray(5));
  expect([written[0], written[2]]).toEqual([hex(FROZEN.defining), hex(FROZEN.compressed)]);
  expectRestored([hex(FROZEN.defining), hex(FROZEN.compressed)], [voice(0), voice(2)]);
});
