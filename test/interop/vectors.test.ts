// Frames worked out from the RFCs' diagrams, with no compressor involved.
import { describe, expect, it } from "vitest";
import { ipPacket, repairChecksums, rtpPacket, udpPacket } from "../../src/core/packet/build.js";
import { hex } from "../support/hex.js";
import { Reader } from "./reader.js";

type Fields = Partial<Parameters<typeof rtpPacket>[0] & Parameters<typeof udpPacket>[0]>;

const ADDRESSES = { source: "10.2.0.2", destination: "10.1.0.2", sourcePort: 4000, destinationPort: 5000 };
const RTP = { payloadType: 18, sequence: 1000, timestamp: 100_000, ssrc: 0x11223344, payload: hex("abcd") };

/** The first packet of the call, with some fields changed. */
function voice(fields: Fields = {}): string {
  return udpPacket({
    ...ADDRESSES,
    id: 500,
    checksum: false,
    ...fields,
    payload: rtpPacket({ ...RTP, ...fields }),
  }).toString("hex");
}

const fullHeader = (first: string, second: string, checksum = "0000") =>
  `0061  4500 ${first} 01f4 0000 4011 64c9 0a020002 0a010002  0fa0 1388 ${second} ${checksum}  8012 03e8 000186a0 11223344  abcd`;

/** A reader that has had the first packet as CID 7 with link sequence 0. */
function established(options = {}) {
  const reader = new Reader(options);
  expect(reader.read(hex(fullHeader("4007", "0000")))).toEqual([voice()]);
  return reader;
}

function expectPackets(reader: Reader, ...steps: [frame: string, fields: Fields][]) {
  for (const [frame, fields] of steps) expect(reader.read(hex(frame)), frame).toEqual([voice(fields)]);
  expect(reader.dropped).toEqual({});
}

describe("RFC 2508", () => {
  it.each([
    [-16_384, "c00000"],
    [-129, "c03f7f"],
    [-128, "8000"],
    [-1, "807f"],
    [0, "00"],
    [127, "7f"],
    [128, "8080"],
    [16_383, "bfff"],
    [16_384, "c04000"],
    [4_194_303, "ffffff"],
  ])("§3.3.4: a timestamp delta of %i is %s, and is kept", (delta, code) => {
    expectPackets(
      established({ enhanced: false }),
      [`69 07 21 ${code} abcd`, { id: 501, sequence: 1001, timestamp: 100_000 + delta }],
      ["69 07 02 abcd", { id: 502, sequence: 1002, timestamp: 100_000 + 2 * delta }],
    );
  });

  it("§3.3.2: the ID's delta is kept, and the sequence number's and the marker are not", () => {
    expectPackets(
      established(),
      ["69 07 d1 05 c0fffe abcd", { id: 505, sequence: 998, marker: true }],
      ["69 07 02 abcd", { id: 510, sequence: 999 }],
    );
  });

  it("§3.3.2: MSTI=1111 is an escape that carries the real flags and the CSRCs", () => {
    expectPackets(
      established(),
      ["69 07 f1 f0 02 03 04 abcd", { id: 502, sequence: 1003, timestamp: 100_004, marker: true }],
      ["69 07 f2 02 00000001 00000002 abcd", { id: 504, sequence: 1004, timestamp: 100_008, csrcs: [1, 2] }],
      ["69 07 03 abcd", { id: 506, sequence: 1005, timestamp: 100_012, csrcs: [1, 2] }],
      ["69 07 f4 00 abcd", { id: 508, sequence: 1006, timestamp: 100_016 }],
    );
  });

  it("§3.3.3: COMPRESSED_UDP redefines the RTP header, and zeroes the timestamp's delta", () => {
    const redefined = { payloadType: 13, timestamp: 9, ssrc: 0x55667788 };
    expectPackets(
      established(),
      ["69 07 21 50 abcd", { id: 501, sequence: 1001, timestamp: 100_080 }],
      ["67 07 12 03 800d 0005 00000009 55667788 abcd", { ...redefined, id: 504, sequence: 5 }],
      ["69 07 03 abcd", { ...redefined, id: 507, sequence: 6 }],
    );
  });

  it("§3.3.1: a 16-bit CID swaps the length fields' roles", () => {
    expectPackets(new Reader(), [fullHeader("c00f", "1234"), {}], ["2069 1234 00 abcd", { id: 501, sequence: 1001 }]);
  });

  it("§3.3.5: a gap that nothing can verify, and an unknown CID, give no packet", () => {
    const reader = established({ enhanced: false });
    expect(["69 07 02 abcd", "69 08 01 abcd"].flatMap((frame) => reader.read(hex(frame)))).toEqual([]);
    expect(reader.dropped).toEqual({ context_stale: 1, no_context: 1 });
  });

  it("§3.3.2: an encapsulating header's ID is a RANDOM field", () => {
    const tunnelled = (id: number, fields: Fields) =>
      ipPacket({ source: "10.2.0.9", destination: "10.1.0.9", protocol: 4, id, payload: hex(voice(fields)) });
    const first = tunnelled(1, {});
    const full = Buffer.from(first);
    full.writeUInt16BE(0x4007, 2);
    full.writeUInt16BE(0, 22);
    const reader = new Reader();
    expect(
      [Buffer.concat([hex("61"), full]), hex("69 07 11 beef 02 abcd")].flatMap((frame) => reader.read(frame)),
    ).toEqual([first, tunnelled(0xbeef, { id: 502, sequence: 1001 })].map((packet) => packet.toString("hex")));
  });

  it("keeps IPv4 options in the context", () => {
    const withOptions = (packet: string) => {
      const bytes = hex(`4600002e${packet.slice(8, 40)} 94040000 ${packet.slice(40)}`);
      repairChecksums(bytes);
      return bytes.toString("hex");
    };
    const first = withOptions(voice());
    const reader = new Reader();
    expect(
      [`61 46004007 ${first.slice(8, 56)} 0000 ${first.slice(60)}`, "69 07 01 abcd"].flatMap((frame) =>
        reader.read(hex(frame)),
      ),
    ).toEqual([first, withOptions(voice({ id: 501, sequence: 1001 }))]);
  });
});

describe("RFC 3545", () => {
  it("§2.1: F=1 carries its fields in the order dI, dT, I, S, T, P, CSRCs, and the deltas apply from the next packet", () => {
    const kept = { payloadType: 8, csrcs: [9] };
    expectPackets(
      established(),
      [
        "67 07 f1 f8 01  03 80a0  1000 2000 00003000 08 00000009 abcd",
        { ...kept, marker: true, id: 0x1000, sequence: 0x2000, timestamp: 0x3000 },
      ],
      ["69 07 02 abcd", { ...kept, id: 0x1003, sequence: 0x2001, timestamp: 0x30a0 }],
    );
  });

  it("§2.1: without dT, F=1 keeps the timestamp's delta and F=0 zeroes it", () => {
    expectPackets(
      established(),
      ["67 07 21 0a 8012 03e9 00000000 11223344 abcd", { id: 501, sequence: 1001, timestamp: 0 }],
      ["67 07 82 00 abcd", { id: 502, sequence: 1002, timestamp: 10 }],
      ["67 07 43 0007 8012 03eb 00000063 11223344 abcd", { id: 7, sequence: 1003, timestamp: 99 }],
      ["69 07 04 abcd", { id: 8, sequence: 1004, timestamp: 99 }],
    );
  });

  // HDRCKSUM covers 0a02 0002 0a01 0002 0011 0016, 0fa0 1388 0016, and 8012 03e8 0001 86a0 1122 3344: 866e in all.
  it("§2.2: HDRCKSUM is checked and removed, and does not cover the payload", () => {
    const reader = new Reader();
    expectPackets(
      reader,
      [fullHeader("4007", "0010", "7991"), {}],
      ["69 07 01 7990 ffff", { id: 501, sequence: 1001, payload: hex("ffff") }],
    );
    expect([reader.read(hex("69 07 02 7990 abcd")), reader.dropped]).toEqual([[], { bad_checksum: 1 }]);
  });

  describe("§2.3.1's second example, with N=2", () => {
    const digits = (value: number, count: number) => value.toString(16).padStart(count, "0");
    const steps = Array.from({ length: 105 }, (_, index) => {
      const number = index + 1;
      const [id, timestamp] = [2 * number, 10 * number + (number > 100 ? 2000 : 0)];
      const packet = voice({ id, timestamp, sequence: number, checksum: true });
      const [link, checksum] = [digits(number & 15, 1), packet.slice(52, 56)];
      let frame = `69 07 0${link} ${checksum} abcd`;
      if (number <= 3) frame = `61 4500 4107 ${packet.slice(8, 48)} 000${link} ${packet.slice(52)}`;
      else if (number <= 6) frame = `67 07 f${link} 20 ${checksum} 02 0a ${digits(id, 4)} ${digits(timestamp, 8)} abcd`;
      else if (number > 100 && number <= 103) frame = `67 07 8${link} 20 ${checksum} ${digits(timestamp, 8)} abcd`;
      return { number, frame: hex(frame), packet };
    });

    it.each([[[]], [[2]], [[4, 5]], [[5, 6]], [[6, 7]], [[15, 16]], [[100, 101]], [[101, 102]], [[102, 103]]])(
      "survives the loss of packets %j",
      (lost: number[]) => {
        const reader = new Reader();
        const arriving = steps.filter(({ number }) => !lost.includes(number));
        expect(arriving.flatMap(({ frame }) => reader.read(frame))).toEqual(arriving.map(({ packet }) => packet));
      },
    );

    it("gives nothing after all three copies of an update are lost", () => {
      const reader = new Reader();
      expect(
        steps.filter(({ number }) => number < 4 || number > 6).flatMap(({ frame }) => reader.read(frame)),
      ).toHaveLength(3);
    });
  });
});

describe("RFC 3153", () => {
  const next = (step: number, fields = {}) => voice({ id: 500 + step, sequence: 1000 + step, ...fields });

  it("§1.1: a subframe's length includes its protocol, and PFF=0 repeats the last one", () => {
    const long = Buffer.alloc(62, 0x55);
    const frame = `ff03 0059   04 07 01 abcd   87 2069 0007 02 abcd   05 0007 03 abcd   c041 69 07 04 ${long.toString("hex")}   ab 21 ${voice()}`;
    expect(established().read(hex(frame))).toEqual([next(1), next(2), next(3), next(4, { payload: long }), voice()]);
  });

  it("§1.3: Last_rcvd_PID starts from the default in every frame", () => {
    const reader = established({ defaultPid: 0x2069 });
    expect(["59 85 69 07 01 abcd", "59 05 0007 02 abcd"].flatMap((frame) => reader.read(hex(frame)))).toEqual([
      next(1),
      next(2),
    ]);
  });

  it.each([
    ["a length past the end (§1.3)", "05 07 02 abcd"],
    ["half a length", "40"],
    ["a multiplexed frame", "86 59 04 07 02 abcd"],
    ["an LCP packet", "86 c021 01 01 0004"],
  ])("drops %s, and keeps the subframes before it", (_, tail) => {
    const reader = established();
    expect([reader.read(hex(`59 04 07 01 abcd ${tail}`)), reader.dropped, reader.others]).toEqual([
      [next(1)],
      { malformed_frame: 1 },
      [],
    ]);
  });

  it("hands over a subframe of another protocol, and reads on", () => {
    const reader = established();
    expect([reader.read(hex("59 86 80fd 01 01 0004  85 69 07 01 abcd")), reader.others]).toEqual([
      [next(1)],
      ["80fd01010004"],
    ]);
  });
});
