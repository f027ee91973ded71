import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseAddress } from "../../src/core/packet/address.js";
import { udpPacket } from "../../src/core/packet/build.js";
import {
  callPackets,
  CAPTURES,
  type Dated,
  expectSamePackets,
  readCapture,
  scratch,
} from "../offline/capture/support.js";
import {
  EAST,
  FRAMES,
  HANDSHAKE,
  ICRP,
  icrq,
  NEGOTIATION,
  RESTORED,
  sentBy,
  toWest,
} from "../offline/decode/foreign-trunk.js";
import { lacks, SHARED } from "../support/requirements.js";
import { tcrtp, tcrtpJson } from "./offline.js";

const files = scratch();
const pcapOf = (packets: Buffer[]) => files.pcap(packets.map((packet, ms) => [packet, ms]));

async function decode(packets: Buffer[], ...flags: (string | number)[]) {
  const out = files.path();
  const report = await tcrtpJson("decode", pcapOf(packets), "--out", out, ...flags);
  return { report, ...(await readCapture(out)) };
}

async function trunkOf(packets: Dated[], ...flags: (string | number)[]) {
  const trunk = files.path();
  await tcrtpJson("replay", files.pcap(packets), "--trunk", trunk, ...flags);
  return (await readCapture(trunk)).packets;
}

const plain = (packets: Dated[]) => packets.map(([packet]) => packet);

describe("another vendor's trunk", () => {
  const whole = [...HANDSHAKE, ...NEGOTIATION, ...FRAMES];

  test("is read as its handshake says, whatever the flags say", async () => {
    const { report, packets, microseconds } = await decode(whole, "--cookie-bytes", 8, "--sequencing");
    expect(packets).toEqual(RESTORED);
    expect(microseconds).toEqual([6000, 7000, 7000, 7000, 8000]);
    expect(report).toMatchObject({ restored: 5, unrestored: 0, frames: 5, controlMessages: 4 });
    expect(report.sessions).toMatchObject([
      { sessionId: 0x77, source: EAST, vendorName: "Acme\ufffd", cookieBytes: 4, sequencing: false, restored: 4 },
      { sessionId: 0x66, destination: EAST, hostName: "west", cookieBytes: 0, restored: 1 },
    ]);
  });

  test.skipIf(lacks("shared", "python3"))("means the same to rfc-decode", () => {
    const output = execFileSync(join(SHARED, "tools/rfc-decode"), [pcapOf(whole), "--expect", pcapOf(RESTORED)]);
    expect(JSON.parse(output.toString())).toMatchObject({ identical: 5, badIpChecksum: 0 });
  });

  test("keeps its contexts when the handshake is sent again", async () => {
    expect((await decode(whole.toSpliced(-2, 0, ICRP))).packets).toEqual(RESTORED);
  });

  test("is followed when the receiver moves to another address", async () => {
    const moved = Buffer.from(FRAMES[1]!);
    moved.set(parseAddress("203.0.113.9")!, 16);
    expect((await decode(whole.with(-2, moved))).packets).toEqual(RESTORED);
  });

  test("is read by the flags without its handshake", async () => {
    const { packets } = await decode(FRAMES.slice(0, 2), "--cookie-bytes", 4, "--default-pid", "0x21");
    expect(packets).toEqual(RESTORED.slice(0, 4));
  });

  test("has what cannot be restored counted by reason", async () => {
    const faulty = [
      sentBy(EAST, "00000077 deadbeef 21 45"),
      sentBy(EAST, "00000077 c0"),
      toWest("0069 09 01 dddd"),
      toWest("002d 00 01 02"),
      RESTORED[0]!,
    ];
    const { report } = await decode([...whole, ...faulty]);
    expect(report).toMatchObject({ restored: 5, unrestored: 4, otherPackets: 1 });
    expect(report.drops).toEqual({ bad_cookie: 1, malformed_frame: 1, no_context: 1, unexpected_protocol: 1 });
  });

  test("is not taken for PPP when it is an Ethernet pseudowire", async () => {
    const { status, stdout } = await tcrtp("decode", pcapOf(whole.with(2, icrq("0005"))), "--out", files.path());
    expect([status, stdout]).toEqual([1, expect.stringMatching(/^5 +unexpected_protocol/m)]);
  });
});

describe("our own trunk", () => {
  const calls = callPackets({ calls: 5 }, 1000);

  test("may share a capture with others, each with several sessions", async () => {
    const tunnels = [
      ["--seed", 1],
      ["--seed", 2, "--set", "transport=udp"],
      ["--seed", 1, "--wan-ipv6", "--set", "compression.scheme=crtp"],
    ];
    const sent = tunnels.map((_, site) =>
      [46, 34].flatMap((dscp) => callPackets({ calls: 2, site, dscp, seed: dscp }, 1000)).sort((a, b) => a[1] - b[1]),
    );
    const wans = [];
    for (const [index, flags] of tunnels.entries()) wans.push(await trunkOf(sent[index]!, ...flags));
    const merged = wans.flatMap((wan) => [...wan.entries()]).sort(([a], [b]) => a - b);
    const { report, packets } = await decode(merged.map(([, packet]) => packet));
    expectSamePackets(packets, plain(sent.flat()));
    expect(report.sessions.filter((session: { restored: number }) => session.restored > 50)).toHaveLength(6);
  });

  test.each(["auto", "ecrtp"])(
    "under %s, without its handshake, needs the flags that a notice names",
    async (scheme) => {
      const wan = await trunkOf(calls, "--set", `compression.scheme=${scheme}`);
      const frames = wan.filter((packet) => packet.readUInt32BE(20) !== 0);
      const out = files.path();
      const { status, stderr } = await tcrtp("decode", pcapOf(frames), "--out", out);
      expect([status, existsSync(out)]).toEqual([1, false]);
      expect(stderr).toContain("--cookie-bytes 8 --sequencing");
      expectSamePackets((await decode(frames, "--cookie-bytes", 8, "--sequencing")).packets, plain(calls));
    },
  );

  test("is found on any UDP port", async () => {
    const wan = await trunkOf(calls, "--set", "transport=udp");
    for (const packet of wan) packet.writeUInt32BE(0x9c40_9c41, 20);
    expectSamePackets((await decode(wan)).packets, plain(calls));
  });

  test.each([[[]], [["--wan-ipv6"]]])("may have its fragments reversed, doubled or missing (%j)", async (flags) => {
    const ends = { source: "10.1.0.1", destination: "10.2.0.1", sourcePort: 5060, destinationPort: 5060 };
    const invite = udpPacket({ ...ends, payload: Buffer.alloc(3500, "INVITE") });
    const wan = await trunkOf([...calls, [invite, 2000]], ...flags);
    const at = wan.findIndex((packet) => packet.includes("INVITE"));
    const [first, second, third] = wan.slice(at, at + 3) as [Buffer, Buffer, Buffer];
    expect((await decode(wan.toSpliced(at, 3, third, second, second, first))).packets.at(-1)).toEqual(invite);
    const { report } = await decode(wan.toSpliced(at + 1, 1));
    expect(report).toMatchObject({ restored: calls.length, incompleteDatagrams: 1, unrestored: 1 });
  });
});

test("a capture of plain calls is refused, with the command that it suits", async () => {
  const seen = await tcrtp("decode", files.pcap(callPackets({}, 100)), "--out", files.path());
  expect(seen).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(/no L2TPv3 trunk.*tcrtp replay/) });
});

test.skipIf(lacks("shared")).each([
  ["l2tpv3-over-ip-data.pcap", 25],
  ["l2tpv3-over-udp-data.pcap", 43],
])("the real Ethernet pseudowire in %s has its %i frames found, and no packet made up", async (name, frames) => {
  const { status, stdout } = await tcrtp("decode", join(CAPTURES, "wire", name), "--out", files.path(), "--json");
  expect([status, JSON.parse(stdout)]).toMatchObject([1, { frames, restored: 0, unrestored: frames }]);
});
