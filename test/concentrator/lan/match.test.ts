import { describe, expect, test } from "vitest";
import { Match } from "../../../src/concentrator/lan/match.js";
import { ipPacket, udpPacket } from "../../../src/core/packet/build.js";
import { viewOf } from "../../../src/core/packet/bytes.js";

const covers = (match: Match, packet: Buffer) =>
  match.covers(viewOf(Buffer.concat([Buffer.alloc(3), packet, Buffer.alloc(20, 0x4e)])), 3, 3 + packet.length);

describe.for([
  { source: "10.1.0.2", destination: "10.2.0.2" },
  { source: "fd00:1::2", destination: "fd00:2::2" },
])("from $source", (addresses) => {
  const udp = (sourcePort: number, destinationPort: number, dscp = 0) =>
    udpPacket({ ...addresses, sourcePort, destinationPort, dscp, payload: Buffer.alloc(20) });
  const ports = new Match({ udpPorts: [5060, "20000-20999"] });

  test("either port may be in a range, ends included", () => {
    const packets = [udp(1, 5060), udp(20_000, 1), udp(1, 20_999), udp(19_999, 21_000)];
    expect(packets.map((packet) => covers(ports, packet))).toEqual([true, true, true, false]);
  });

  test("TCP and a cut-off UDP header have no ports", () => {
    expect(covers(ports, ipPacket({ ...addresses, protocol: 6, payload: Buffer.alloc(20, 0x4e) }))).toBe(false);
    expect(covers(ports, ipPacket({ ...addresses, protocol: 17, payload: Buffer.alloc(0) }))).toBe(false);
  });

  test("both parts must hold", () => {
    const both = new Match({ udpPorts: [5060], dscp: [26, 46] });
    expect([udp(1, 5060, 46), udp(1, 5060, 0), udp(1, 2, 46)].map((packet) => covers(both, packet))).toEqual([
      true,
      false,
      false,
    ]);
  });
});

test("a first fragment goes the way of the later ones", () => {
  const packet = udpPacket({
    source: "10.1.0.2",
    destination: "10.2.0.2",
    sourcePort: 5060,
    destinationPort: 5060,
    payload: Buffer.alloc(8),
  });
  packet[6] = 0x20;
  expect(covers(new Match({ udpPorts: [5060] }), packet)).toBe(false);
});
