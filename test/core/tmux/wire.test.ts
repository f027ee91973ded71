import { describe, expect, it } from "vitest";
import { ipPacket } from "../../../src/core/packet/build.js";
import { hex } from "../../support/hex.js";
import { edited, FAR, NEAR, Site, tmuxFromFar, udp, withoutId } from "./support.js";

// RFC 1692 §4. The checksums are 00^1d^06, 00^1c^06 and 00^31^11.
const TCP_5 = "0401 0017 00000001 00000002 5018 1000 aaaa 0000  68656c6c6f";
const TCP_4 = "0402 0201 00000003 00000004 5018 1000 bbbb 0000  70696e67";
const UDP_45 = `0fa0 1388 002d 0000 ${"55".repeat(37)}`;
const EXAMPLE = hex(`001d 06 1b ${TCP_5} 000000   001c 06 1a ${TCP_4}   0031 11 20 ${UDP_45} 000000`);
const SEGMENTS = [
  [6, TCP_5],
  [6, TCP_4],
  [17, UDP_45],
] as const;

const packetsOf = (source: string, destination: string, fields = {}) =>
  SEGMENTS.map(([protocol, segment]) => ipPacket({ source, destination, protocol, payload: hex(segment), ...fields }));
const EXPECTED = packetsOf(FAR, NEAR).map(withoutId);

function split(body: Buffer) {
  const site = new Site();
  site.receive(tmuxFromFar(body));
  return { packets: site.restored.map(withoutId), dropped: site.dropped, answers: site.takeKinds() };
}

describe("RFC 1692's example", () => {
  it("is what we send", () => {
    const site = Site.acquainted();
    site.send(...packetsOf(NEAR, FAR, { dscp: 4, ttl: 61, dontFragment: true }));
    site.wait(20);
    expect(site.take()).toEqual([Buffer.concat([hex("4510 0084 0103 4000 3d12 2845 0a010005 0a020009"), EXAMPLE])]);
  });

  it("is split into packets with the message's TOS, TTL and DF, sound checksums and different IDs", () => {
    const fields = { dscp: 46, ttl: 9, dontFragment: true };
    const site = new Site();
    site.receive(tmuxFromFar(EXAMPLE, fields));
    expect(site.restored).toEqual(
      packetsOf(FAR, NEAR, fields).map((packet, index) =>
        edited(packet, (copy) => copy.writeUInt16BE(0x0102 + index, 4)),
      ),
    );
    expect(site.dropped).toEqual({});
  });

  it("is split whatever its padding holds, and without the last padding", () => {
    expect(split(Buffer.from(EXAMPLE).fill(0xff, 29, 32).subarray(0, -3))).toMatchObject({
      packets: EXPECTED,
      dropped: {},
    });
  });

  it("gives each packet the message's IP options", () => {
    const withOptions = (packet: Buffer) =>
      edited(Buffer.concat([packet.subarray(0, 20), hex("01010100"), packet.subarray(20)]), (copy) => {
        copy[0] = 0x46;
        copy.writeUInt16BE(copy.length, 2);
      });
    const site = new Site();
    site.receive(withOptions(tmuxFromFar(EXAMPLE)));
    expect(site.restored.map(withoutId)).toEqual(packetsOf(FAR, NEAR).map(withOptions).map(withoutId));
  });
});

describe("a faulty message (§6)", () => {
  it("loses everything from a bad checksum on, and is no proof that its sender speaks TMux", () => {
    const body = Buffer.from(EXAMPLE);
    body[35] ^= 1;
    expect(split(body)).toEqual({ packets: [EXPECTED[0]], dropped: { bad_checksum: 1 }, answers: [] });
  });

  it.each([
    ["ICMP", "011d"],
    ["TMux inside TMux", "120e"],
  ])("loses only a segment of %s", (_, protocolAndChecksum) => {
    const body = Buffer.from(EXAMPLE);
    hex(protocolAndChecksum).copy(body, 34);
    expect(split(body)).toEqual({
      packets: [EXPECTED[0], EXPECTED[2]],
      dropped: { unknown_segment: 1 },
      answers: ["enq"],
    });
  });

  it.each([
    ["a length of zero", "0000 11 11"],
    ["a length below the mini-header's", "0003 11 12"],
    ["a length past the end", "0100 11 10 01020304"],
    ["half a mini-header", "0004"],
  ])("ends at %s", (_, tail) => {
    expect(split(Buffer.concat([EXAMPLE, hex(tail)]))).toEqual({
      packets: EXPECTED,
      dropped: { malformed_frame: 1 },
      answers: [],
    });
  });

  it.each([
    ["from outside the routes", tmuxFromFar(EXAMPLE, { source: "10.3.0.1" }), "source_not_allowed"],
    ["with a damaged IP header", tmuxFromFar(EXAMPLE).fill(7, 8, 9), "bad_checksum"],
    ["cut short", tmuxFromFar(EXAMPLE).subarray(0, 60), "malformed_frame"],
    ["of another protocol", udp(), "malformed_frame"],
  ])("is dropped whole when %s", (_, datagram, reason) => {
    const site = new Site();
    site.receive(datagram);
    expect([site.restored, site.wan, site.dropped]).toEqual([[], [], { [reason]: 1 }]);
  });
});

describe("a message that a router has fragmented", () => {
  const fragment = (from: number, to: number, id = 77) =>
    edited(tmuxFromFar(EXAMPLE.subarray(from, to), { id }), (copy) =>
      copy.writeUInt16BE((to < EXAMPLE.length ? 0x2000 : 0) | (from / 8), 6),
    );
  const [first, second, third] = [fragment(0, 40), fragment(40, 80), fragment(80, 112)];

  it.each([
    ["in order", [first, second, third], {}],
    ["backwards", [third, second, first], {}],
    ["with a copy", [second, second, third, first], { duplicate_frame: 1 }],
  ])("is put together %s", (_, fragments, dropped) => {
    const site = new Site();
    site.receive(...fragments);
    expect([site.restored.map(withoutId), site.dropped]).toEqual([EXPECTED, dropped]);
  });

  it("is given up when fragments overlap, or after a second", () => {
    const site = new Site();
    site.receive(first, fragment(32, 80));
    expect(site.dropped).toEqual({ malformed_frame: 1 });
    site.receive(first, second);
    site.wait(1000);
    site.receive(third);
    expect([site.restored, site.dropped]).toEqual([[], { malformed_frame: 2 }]);
  });

  it("is one of at most 64 that wait", () => {
    const site = new Site();
    for (let id = 100; id < 200; id++) site.receive(fragment(0, 40, id));
    site.receive(first, second, third);
    expect([site.restored.length, site.dropped]).toEqual([3, { malformed_frame: 37 }]);
  });
});
