// The kernel judges whole errors and fragments in test/lab/host/oversize.test.ts. These are the corners.
import { expect, test } from "vitest";
import { tooBigError } from "../../../src/concentrator/lan/too-big.js";
import { fragmentIpv4 } from "../../../src/concentrator/plain/fragments.js";
import { ipPacket } from "../../../src/core/packet/build.js";
import { viewOf } from "../../../src/core/packet/bytes.js";

const V4 = { source: "10.1.0.2", destination: "10.2.0.2" };
const V6 = { source: "fd00:1::2", destination: "fd00:2::2" };

function fragments(packet: Buffer, mtu: number): Buffer[] {
  const pieces: Buffer[] = [];
  fragmentIpv4(viewOf(packet), 0, packet.length, mtu, {
    fragment: (start, end) => pieces.push(Buffer.from(packet.subarray(start, end))),
  });
  return pieces;
}

/** Total length, then flags and offset. */
const shapeOf = (piece: Buffer) => [piece.readUInt16BE(2), piece.readUInt16BE(6)];

test("RFC 791's example 2: 472 bytes over an MTU of 280", () => {
  const payload = Buffer.from(Array.from({ length: 452 }, (_, index) => index));
  const pieces = fragments(ipPacket({ ...V4, protocol: 6, id: 111, payload }), 280);
  expect(pieces.map(shapeOf)).toEqual([
    [276, 0x2000],
    [216, 32],
  ]);
  expect(Buffer.concat(pieces.map((piece) => piece.subarray(20)))).toEqual(payload);
});

test("a middle fragment keeps its offset, and none of its pieces claims to be the last", () => {
  const packet = ipPacket({ ...V4, protocol: 17, payload: Buffer.alloc(512) });
  packet.writeUInt16BE(0x2000 | 100, 6);
  expect(fragments(packet, 276).map(shapeOf)).toEqual([
    [276, 0x2000 | 100],
    [276, 0x2000 | 132],
  ]);
});

test("an error is at most 576 or 1280 bytes, and names the MTU", () => {
  const [v4, v6] = [V4, V6].map((ends) =>
    tooBigError(ipPacket({ ...ends, protocol: 17, payload: Buffer.alloc(1460) }), 1400)!,
  );
  expect([v4!.length, v4!.toString("hex", 20, 22), v4!.toString("hex", 24, 28)]).toEqual([576, "0304", "00000578"]);
  expect([v6!.length, v6!.toString("hex", 40, 42), v6!.toString("hex", 44, 48)]).toEqual([1280, "0200", "00000578"]);
});

test("an echo gets an error, but an error and a later fragment do not", () => {
  const icmp = (ends: typeof V4, protocol: number, type: number) =>
    ipPacket({ ...ends, protocol, payload: Buffer.alloc(1460, type) });
  const later = icmp(V4, 17, 0);
  later.writeUInt16BE(185, 6);
  const packets = [icmp(V4, 1, 8), icmp(V6, 58, 128), icmp(V4, 1, 3), icmp(V6, 58, 2), later];
  expect(packets.map((packet) => tooBigError(packet, 1400) !== null)).toEqual([true, true, false, false, false]);
});

test("an IPv6 host is never told less than 1280, which it would ignore", () => {
  const error = tooBigError(ipPacket({ ...V6, protocol: 6, payload: Buffer.alloc(1460) }), 1241)!;
  expect(error.readUInt32BE(44)).toBe(1280);
});
