import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { CaptureError } from "../../../src/offline/capture/records.js";
import { hex } from "../../support/hex.js";
import { lacks } from "../../support/requirements.js";
import { fields, IPV4, IPV6, pcap, pcapng } from "./files.js";
import { callPackets, CAPTURES, readCapture, scratch, sharedCaptures } from "./support.js";

const files = scratch();
const read = (bytes: Uint8Array | string) => readCapture(files.file(bytes));
const MACS = "020000000001 020000000002";

describe("link types", () => {
  test.each([
    ["Ethernet", 1, `${MACS} 0800`, IPV4],
    ["Ethernet with IPv6", 1, `${MACS} 86dd`, IPV6],
    ["802.1Q", 1, `${MACS} 8100 0064 0800`, IPV4],
    ["two VLAN tags", 1, `${MACS} 88a8 0064 8100 0065 86dd`, IPV6],
    ["PPPoE", 1, `${MACS} 8864 1100 0001 001f 0021`, IPV4],
    ["two MPLS labels", 1, `${MACS} 8847 00010040 00020140`, IPV4],
    ["loopback, little-endian", 0, "02000000", IPV4],
    ["loopback, big-endian", 0, "00000002", IPV4],
    ["loopback, FreeBSD's IPv6", 0, "1c000000", IPV6],
    ["OpenBSD's loopback", 108, "00000018", IPV6],
    ["Linux cooked v1", 113, "0000 0001 0006 0200000000010000 0800", IPV4],
    ["Linux cooked v2", 276, "86dd 0000 00000002 0001 00 06 0200000000010000", IPV6],
    ["raw IP", 101, "", IPV6],
    ["PPP", 9, "ff03 0021", IPV4],
    ["PPP with compressed fields", 9, "57", IPV6],
    ["Cisco HDLC", 104, "0f00 0800", IPV4],
  ])("%s gives the packet without its trailer", async (_, linkType, header, packet) => {
    const { packets } = await read(pcap(linkType, [Buffer.concat([hex(header), packet, hex("deadbeef")])]));
    expect(packets).toEqual([packet]);
  });

  test("frames without a whole IP packet are counted by cause", async () => {
    const frame = (type: string, data: Buffer) => Buffer.concat([hex(MACS + type), data]);
    const frames = [frame("0806", IPV4), frame("0800", IPV4.subarray(0, 25)), frame("0800", hex("45")), hex("02")];
    const { summary } = await read(pcap(1, [...frames, frame("0800", IPV4)]));
    expect(summary).toMatchObject({ records: 5, packets: 1, notIp: 2, truncated: 1, malformed: 1, cutOff: false });
  });
});

describe.each(["little", "big"] as const)("%s-endian", (order) => {
  test.each([
    [0xa1b2c3d4, 1_000_002_000],
    [0xa1b23c4d, 1_000_000_002],
  ])("pcap with magic %i", async (magic, time) => {
    expect(await read(pcap(101, [IPV4], order, magic))).toMatchObject({ packets: [IPV4], microseconds: [time] });
  });

  test("pcapng with several interfaces, resolutions and sections", async () => {
    const ng = pcapng(order);
    const other = pcapng(order === "big" ? "little" : "big");
    const tenSeconds = order === "big" ? hex("000000000000000a") : hex("0a00000000000000");
    const blocks = [
      ng.section(),
      ng.interface(101),
      ng.interface(0, ng.option(2, Buffer.from("lo0")), ng.option(9, hex("09"))),
      ng.interface(101, ng.option(9, hex("8a")), ng.option(14, tenSeconds)),
      ng.block(0xbad, hex("0102030405")),
      ng.packet(0, 1, 5, IPV4),
      ng.packet(1, 0, 7000, Buffer.concat([hex("1e000000"), IPV6])),
      ng.packet(2, 0, 512, IPV4),
      ng.simplePacket(IPV6),
      other.section(),
      other.interface(113),
      other.packet(0, 0, 9, Buffer.concat([Buffer.alloc(14), hex("0800"), IPV4])),
    ];
    expect(await read(Buffer.concat(blocks))).toMatchObject({
      packets: [IPV4, IPV6, IPV4, IPV6, IPV4],
      microseconds: [2 ** 32 + 5, 7, 10_500_000, 10_500_000, 9],
    });
  });
});

describe("a file that is cut off", () => {
  const ng = pcapng("little");
  test.each([
    ["pcap", pcap(101, [IPV4, IPV6]), 16 + IPV6.length],
    ["pcapng", Buffer.concat([ng.section(), ng.interface(101), ng.packet(0, 0, 0, IPV4), ng.simplePacket(IPV6)]), 68],
  ])("is read up to the cut, wherever that is in a %s record", async (_, file, lastBytes) => {
    for (let missing = 1; missing <= lastBytes; missing++) {
      const { packets, summary } = await read(file.subarray(0, -missing));
      expect([packets, summary.cutOff]).toEqual([[IPV4], missing < lastBytes]);
    }
  });

  test("is read up to the cut when gzipped", async () => {
    const sent = callPackets({ calls: 50 }, 4000).map(([packet]) => packet);
    const packed = gzipSync(pcap(101, sent));
    expect((await read(packed)).summary).toMatchObject({ packets: sent.length, cutOff: false });
    const { packets, summary } = await read(packed.subarray(0, packed.length / 2));
    expect(summary.cutOff).toBe(true);
    expect(packets.length / sent.length).toBeCloseTo(0.5, 1);
    expect(Buffer.concat(packets).equals(Buffer.concat(sent.slice(0, packets.length)))).toBe(true);
  });
});

describe("a file that cannot be used", () => {
  const ng = pcapng("little");
  const huge = fields("little", [4, 0], [4, 0], [4, 2 ** 31], [4, 2 ** 31]);
  test.each([
    ["", "is empty"],
    ["INVITE sip:a@b SIP/2.0", "is not a pcap or pcapng file"],
    [hex("28b52ffd0000"), "is compressed with zstd"],
    [pcap(1, []).subarray(0, 10), "is cut off within its file header"],
    [pcap(1, []), "holds no packets"],
    [pcap(127, [IPV4]), "has link type 127"],
    [pcap(101, [IPV4.subarray(0, 24)]), "tcpdump -s 0"],
    [Buffer.concat([pcap(101, [IPV4]), huge]), "is damaged at byte 69: a packet claims 2147483648 bytes"],
    [Buffer.concat([ng.section(), ng.packet(3, 0, 0, IPV4)]), "names interface 3"],
    [gzipSync(pcap(101, [IPV4])).fill(0xff, 10, 20), "is a damaged gzip file"],
  ])("gets its cause named (%#)", async (bytes, cause) => {
    const failure = await read(bytes).catch((error) => error);
    expect(failure).toBeInstanceOf(CaptureError);
    expect(failure.message).toContain(cause);
    expect(failure.message).toContain(files.folder);
  });

  test("may be missing, or a folder", async () => {
    await expect(readCapture(files.path())).rejects.toThrow(/cannot read .*: no such file/);
    await expect(readCapture(files.folder)).rejects.toThrow("is a folder");
  });
});

describe.skipIf(lacks("shared", "tshark"))("real captures", () => {
  const wire = "wire/ppp-lcp-ipcp-cisco.pcap";
  const formats = sharedCaptures().filter((name) => /^format-|sll|loopback|vlan|webrtc/.test(name));

  test.each([...formats, wire])("%s has the packets and times that tshark sees", async (name) => {
    const path = join(CAPTURES, name);
    const columns = ["frame.time_epoch", "frame.protocols", "ip.len", "ipv6.plen"].flatMap((field) => ["-e", field]);
    const options = ["-n", "-r", path, "-Y", "ip or ipv6", "-T", "fields", "-E", "occurrence=f", ...columns];
    const seen = execFileSync("tshark", options, { encoding: "utf8", stdio: "pipe" })
      .split("\n")
      .filter(Boolean)
      .map((line) => {
        const [time, protocols, ipv4Length, ipv6Length] = line.split("\t");
        const isIpv4 = protocols!.split(":").find((protocol) => /^ip(v6)?$/.test(protocol)) === "ip";
        return [Number(time!.replace(".", "").slice(0, -3)), isIpv4 ? Number(ipv4Length) : 40 + Number(ipv6Length)];
      });
    const { packets, microseconds } = await readCapture(path);
    expect(packets.map((packet, index) => [microseconds[index], packet.length])).toEqual(seen);
  });
});
