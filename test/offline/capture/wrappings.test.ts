import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { rtpPacket } from "../../../src/core/packet/build.js";
import type { Unwrap } from "../../../src/offline/capture/wrappings/unwrapper.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { hex } from "../../support/hex.js";
import { lacks } from "../../support/requirements.js";
import { IPV4, IPV6, pcap } from "./files.js";
import { expectSamePackets, readCapture, scratch } from "./support.js";
import {
  ARP,
  DECODE_AS,
  erspanII,
  ethernet,
  fragments,
  ipv4,
  ipv6,
  MIRRORS,
  TAGS,
  TUNNELS,
  udp,
  wrapper,
} from "./wrappings.js";

const files = scratch();
const read = (packets: Buffer[], unwrap: Unwrap = "mirrors") => readCapture(files.file(pcap(101, packets)), { unwrap });
const erspan = wrapper("ERSPAN type II");

describe.each([
  ["IPv4", ipv4],
  ["IPv6", ipv6],
])("over %s", (_, outer) => {
  test.each(MIRRORS)("$title comes off unless nothing may", async ({ name, protocol, payload }) => {
    const wrapped = [IPV4, IPV6].map((packet) => outer(protocol, payload(packet)));
    expect(await read(wrapped)).toMatchObject({ packets: [IPV4, IPV6], summary: { takenOff: { [name]: 2 } } });
    expect((await read(wrapped, "none")).packets).toEqual(wrapped);
  });

  test.each(TUNNELS)("$title comes off only on request", async ({ name, protocol, payload }) => {
    const wrapped = [IPV4, IPV6].map((packet) => outer(protocol, payload(packet)));
    expect(await read(wrapped, "all")).toMatchObject({ packets: [IPV4, IPV6], summary: { takenOff: { [name]: 2 } } });
    const { packets, summary } = await read(wrapped);
    expect([packets, summary.takenOff]).toEqual([wrapped, {}]);
  });
});

test.each(TAGS)("%s comes off a frame, mirrored or not (%#)", async (name, _, frame) => {
  const frames = [frame(IPV4), frame(IPV6), ethernet(ipv4(47, erspanII(frame(IPV4))))];
  const result = await readCapture(files.file(pcap(1, frames)));
  expect(result).toMatchObject({ packets: [IPV4, IPV6, IPV4], summary: { takenOff: { [name]: 3 } } });
});

describe.skipIf(lacks("tshark"))("tshark", () => {
  function dissect(frames: Buffer[], decodeAs: string[]) {
    const fields = ["-T", "fields", "-E", "occurrence=l", "-e", "frame.protocols", "-e", "udp.dstport"];
    const options = ["-n", "-r", files.file(pcap(1, frames)), ...decodeAs.flatMap((rule) => ["-d", rule]), ...fields];
    const lines = execFileSync("tshark", options, { encoding: "utf8", stdio: "pipe" }).trimEnd().split("\n");
    return lines.map((line) => ({ protocols: line.split("\t")[0]!.split(":"), port: line.split("\t")[1] }));
  }

  test("finds the same packet under the same wrappings and tags", () => {
    const cases = [
      ...[...MIRRORS, ...TUNNELS].flatMap(({ title, dissector, protocol, payload }) =>
        [ipv4, ipv6].map((outer) => ({ title, dissector, frame: ethernet(outer(protocol, payload(IPV4))) })),
      ),
      ...TAGS.map(([title, dissector, frame]) => ({ title, dissector, frame: frame(IPV4) })),
    ].filter(({ dissector }) => dissector !== null);
    const seen = dissect(
      cases.map(({ frame }) => frame),
      DECODE_AS,
    );
    cases.forEach(({ title, dissector }, index) => {
      expect.soft(seen[index], title).toEqual({ protocols: expect.arrayContaining([dissector]), port: "5001" });
    });
  });

  test("reads VXLAN-GPE's Next Protocol, though it does not list the layer", () => {
    const capture = files.file(pcap(101, [IPV4, IPV6].map(wrapper("VXLAN-GPE"))));
    const options = ["-n", "-r", capture, "-T", "fields", "-e", "vxlan.next_proto"];
    expect(execFileSync("tshark", options, { encoding: "utf8", stdio: "pipe" })).toBe("1\n2\n");
  });

  test.each([
    ["Aruba ERM", 0],
    ["Aruba ERM, with Peek", 1],
    ["Aruba ERM, with a radio header", 3],
    ["Aruba ERM, with radiotap", 6],
  ])("reads %s as type %i", (title, type) => {
    const rules = ["udp.port==5555,aruba_erm", `aruba_erm.type,aruba_erm_type${type}`];
    expect(dissect([ethernet(wrapper(title)(IPV4))], rules)).toMatchObject([{ port: "5001" }]);
  });
});

describe("nested wrappings", () => {
  test("a mirror of a tunnel gives the tunnel", async () => {
    const tunnel = wrapper("VXLAN")(IPV4);
    const mirrored = [wrapper("TZSP", ipv6)(erspan(tunnel))];
    expect((await read(mirrored)).packets).toEqual([tunnel]);
    expect((await read(mirrored, "all")).packets).toEqual([IPV4]);
  });

  test("eight come off, and the rest stay", async () => {
    const nested = (depth: number): Buffer => (depth === 0 ? IPV4 : erspan(nested(depth - 1)));
    expect(await read([nested(8), nested(10)])).toMatchObject({ packets: [IPV4, nested(2)], summary: { tooDeep: 1 } });
  });

  test("IPv6's extension headers are passed", async () => {
    const options = hex("2f00 040104 010100");
    expect((await read([ipv6(60, Buffer.concat([options, erspanII(ethernet(IPV4))]))])).packets).toEqual([IPV4]);
  });
});

describe("a mirrored frame without a whole packet", () => {
  test("is counted by cause", async () => {
    const cut = [10, 20, 40].map((bytes) => ipv4(47, erspanII(ethernet(IPV4).subarray(0, bytes), "0401")));
    const cutInTzsp = ipv4(17, udp(37008, "0100 0001 01", ethernet(IPV6).subarray(0, 40)));
    const { summary } = await read([...cut, cutInTzsp, ipv4(47, erspanII(ARP)), erspan(IPV4)]);
    expect(summary).toMatchObject({ records: 6, packets: 1, truncated: 4, truncatedByMirror: 4, notIp: 1 });
    await expect(read(cut)).rejects.toThrow("Turn off the mirror's truncation");
  });

  test("is known on a chosen port once the stream has proved to be a mirror", async () => {
    const arp = ipv4(17, udp(7932, Buffer.alloc(12), ARP));
    expect(await read([arp, wrapper("HP ERM")(IPV4), arp])).toMatchObject({
      packets: [arp, IPV4],
      summary: { notIp: 1 },
    });
  });
});

describe.each([4, 6] as const)("outer fragments of IPv%i", (version) => {
  const mirrored = (id: number, packet = IPV4) => fragments(version, 47, erspanII(ethernet(packet)), id, 24);

  test("are put together in any order, among others", async () => {
    const [first, ...rest] = mirrored(1);
    const { packets, summary } = await read([...rest, erspan(IPV6), ...mirrored(2).toReversed(), first!]);
    expect(packets).toEqual([IPV6, IPV4, IPV4]);
    expect(summary).toMatchObject({ records: 7, packets: 3, joinedFragments: 4 });
  });

  test("are put together at each depth", async () => {
    const inner = fragments(version, 17, udp(4789, "08000000 00000700", ethernet(IPV4)), 9);
    const outer = inner.flatMap((fragment, id) => mirrored(id, fragment));
    expect((await read(outer)).packets).toEqual(inner);
    expect((await read(outer, "all")).packets).toEqual([IPV4]);
  });

  test("are counted if one is missing", async () => {
    const { packets, summary } = await read([...mirrored(1).slice(1), ...mirrored(2), ...mirrored(3).slice(0, 2)]);
    expect([packets, summary.incompleteFragments]).toEqual([[IPV4], 4]);
  });

  test("of other traffic keep their bytes, order and times, whole or not", async () => {
    const invite = (id: number) => fragments(version, 17, udp(5060, Buffer.alloc(90, "INVITE ")), id);
    const sent = [invite(1)[2]!, IPV4, invite(2)[0]!, invite(1)[0]!, IPV6, invite(1)[1]!, IPV4];
    const { packets, microseconds } = await readCapture(files.pcap(sent.map((packet, ms) => [packet, ms])));
    expect([packets, microseconds]).toEqual([sent, sent.map((_, ms) => 1000 * ms)]);
  });

  test("wait behind no more than a bounded number of packets", async () => {
    const [first, ...rest] = mirrored(1);
    const { summary } = await read([first!, ...Array(17_000).fill(IPV6), ...mirrored(2), ...rest]);
    expect(summary).toMatchObject({ packets: 17_001, incompleteFragments: 3 });
  });
});

test("RTP on a wrapping's port stays as it is, whatever its flags and payload", async () => {
  const random = new SeededRandom(13);
  const ports = [1701, 2152, 4341, 4754, 4789, 4790, 5247, 5555, 6081, 6635, 7932, 8472, 30030, 37008];
  const sent = ports.flatMap((port) =>
    Array.from({ length: 640 }, (_, sequence) => {
      const noise = Buffer.from(Array.from({ length: 80 }, () => random.below(256)));
      const payload = sequence === 0 ? ethernet(IPV4) : noise;
      const ssrc = [0x4500_0054, 0x6000_0000, random.int32()][sequence % 3]!;
      const rtp = rtpPacket({ payloadType: random.below(128), sequence, timestamp: random.int32(), ssrc, payload });
      rtp[0] = 0x80 | (sequence & 63);
      return ipv4(17, udp(port, rtp));
    }),
  );
  expectSamePackets((await read(sent, "all")).packets, sent);
});
