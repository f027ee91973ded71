import { existsSync, linkSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { ipPacket, repairChecksums, udpPacket } from "../../src/core/packet/build.js";
import { callPackets, type Dated, expectSamePackets, readCapture, scratch } from "../offline/capture/support.js";
import { tcrtp, tcrtpJson } from "./offline.js";

const files = scratch();
const EPOCH_MS = 1_700_000_000_000;
const calls = callPackets({ calls: 20, startAt: EPOCH_MS }, 5000);
const capture = files.pcap(calls);
const sumOfLengths = (packets: Buffer[]) => packets.reduce((sum, packet) => sum + packet.length, 0);
const datagram = (bytes: number, sourcePort = 5060) =>
  udpPacket({
    source: "10.1.0.1",
    destination: "10.2.0.1",
    sourcePort,
    destinationPort: 5060,
    payload: Buffer.alloc(bytes, 7),
  });

describe("the report", () => {
  test("agrees with the files that were written", async () => {
    const [out, trunk] = [files.path(), files.path()];
    const report = await tcrtpJson("replay", capture, "--out", out, "--trunk", trunk);
    const wanBytes = sumOfLengths((await readCapture(trunk)).packets);
    expect(report).toMatchObject({ packets: 5000, delivered: 5000, wrong: 0, lostOnLink: 0, lostInDecompressor: 0 });
    expect(report).toMatchObject({ plainBytes: 300_000, trunkBytes: wanBytes, savings: 1 - wanBytes / 300_000 });
    expect(report.savings).toBeGreaterThan(0.45);
    expect(report.flows).toHaveLength(20);
    expect(report.flows[0]).toMatchObject({ codec: "G729", packetTimeMs: 20, packets: 250, costCause: null });
    expectSamePackets(
      (await readCapture(out)).packets,
      calls.map(([packet]) => packet),
    );
  });

  test("dates a restored packet by its arrival", async () => {
    const out = files.path();
    await tcrtpJson("replay", capture, "--out", out, "--delay", 50, "--set", "mux.timerMs=20");
    const delays = (await readCapture(out)).microseconds.map((time, index) => time / 1000 - calls[index]![1]);
    expect(Math.min(...delays)).toBeGreaterThan(49.99);
    expect(Math.max(...delays)).toBeCloseTo(70, 1);
  });

  test("says why each costly flow is costly", async () => {
    const damaged = callPackets({ site: 2 }, 5000);
    for (const [packet] of damaged) packet[27]! ^= 1;
    const mixed = [...callPackets({ ipId: "random", site: 1 }, 5000), ...damaged].sort((a, b) => a[1] - b[1]);
    const { stdout } = await tcrtp("replay", files.pcap(mixed), "--verbatim");
    expect(stdout).toMatch(/^10\.1\.1\.1:10000 > 10\.2\.1\.1:30000 +G729 20 ms +250 .* irregular_ip_id$/m);
    expect(stdout).toMatch(/^10\.1\.2\.1:10000 .* bad_checksum$/m);
    expect(stdout).toMatch(/^bad_checksum +Its checksums are wrong/m);
    expect(stdout).toContain("Add --calls 30");
  });

  test("counts a flow that expired and came back once", async () => {
    const resumed = callPackets({}, 2000).map(([packet, ms]): Dated => [packet, ms < 1000 ? ms : ms + 280_000]);
    expect((await tcrtpJson("replay", files.pcap(resumed))).flows).toMatchObject([{ packets: 100 }]);
  });
});

describe("the capture", () => {
  test("has its checksums repaired with a notice, unless --verbatim", async () => {
    const sound = datagram(30);
    const offloaded = files.pcap([[Buffer.from(sound).fill(0, 10, 12).fill(0x11, 26, 28), 0]]);
    const [repaired, kept] = [files.path(), files.path()];
    expect((await tcrtp("replay", offloaded, "--out", repaired)).stderr).toContain(
      "repaired the checksums of 1 packet,",
    );
    expect((await readCapture(repaired)).packets).toEqual([sound]);
    expect((await tcrtp("replay", offloaded, "--out", kept, "--verbatim")).stderr).toBe("");
    expect((await readCapture(kept)).packets).toEqual((await readCapture(offloaded)).packets);
  });

  test("keeps its order when time goes back, and its gaps of years take five minutes", async () => {
    const times = [EPOCH_MS, EPOCH_MS + 1000, EPOCH_MS + 990, EPOCH_MS + 2000, 5000, 6000, EPOCH_MS];
    const packets = times.map((ms, index): Dated => [datagram(index), ms]);
    const out = files.path();
    const report = await tcrtpJson("replay", files.pcap(packets), "--out", out);
    expect(report.seconds).toBe(303);
    expect(report.notices).toEqual(["shortened 1 idle gap to 5 minutes", expect.stringContaining("at 2 packets")]);
    expect((await readCapture(out)).packets).toEqual(packets.map(([packet]) => packet));
  });

  test("may be cut off", async () => {
    const report = await tcrtpJson("replay", files.file(readFileSync(capture).subarray(0, 24 + 76 * 10 + 30)));
    expect(report).toMatchObject({ delivered: 10, notices: [expect.stringContaining("cut off")] });
  });

  test.each(["auto", "ecrtp"])("may hold packets of any size, under %s", async (scheme) => {
    const tcp = (bytes: number) =>
      ipPacket({
        source: "10.1.0.1",
        destination: "10.2.0.1",
        protocol: 6,
        dontFragment: true,
        payload: Buffer.alloc(bytes - 20, 9),
      });
    const packets = [tcp(20), tcp(1500), datagram(9000), tcp(40_000), datagram(65_000), tcp(65_226)];
    const [trunk, out] = [files.path(), files.path()];
    const path = files.pcap(packets.map((packet, ms) => [packet, ms]));
    const report = await tcrtpJson("replay", path, "--trunk", trunk, "--set", `compression.scheme=${scheme}`);
    expect(report.delivered).toBe(packets.length);
    const wan = (await readCapture(trunk)).packets;
    expect([Math.max(...wan.map((packet) => packet.length)), sumOfLengths(wan)]).toEqual([1500, report.trunkBytes]);
    await tcrtpJson("decode", trunk, "--out", out);
    expectSamePackets((await readCapture(out)).packets, packets);
  });
});

describe("faults", () => {
  const long = files.pcap(callPackets({ calls: 4 }, 40_000));

  test("--loss loses its share, every packet has one fate, and the seed decides which", async () => {
    const [out, trunk] = [files.path(), files.path()];
    const run = (seed: number) =>
      tcrtpJson("replay", long, "--loss", "10%", "--seed", seed, "--out", out, "--trunk", trunk, "--set", "repair=off");
    const other = await run(2);
    const report = await run(1);
    expect(report.lostOnLink / report.packets).toBeCloseTo(0.1, 1);
    expect(report.delivered + report.lostOnLink + report.lostInDecompressor).toBe(report.packets);
    expect((await readCapture(out)).packets).toHaveLength(report.delivered);
    expect((await tcrtpJson("decode", trunk, "--out", files.path())).restored).toBe(report.packets);
    expect(await run(1)).toEqual(report);
    expect(other.lostOnLink).not.toBe(report.lostOnLink);
  });

  test("repair mends --loss, its accounts add up, and decode passes over its frames", async () => {
    const [out, trunk] = [files.path(), files.path()];
    const tenCalls = files.pcap(callPackets({ calls: 10 }, 10_000));
    const report = await tcrtpJson("replay", tenCalls, "--loss", 10, "--out", out, "--trunk", trunk);
    const { packets, delivered, lostOnLink, repairedPackets } = report;
    expect(report.lossBeforeRepair).toBeCloseTo(0.1, 1);
    expect(report.lossAfterRepair).toBeLessThan(0.02);
    expect(lostOnLink + repairedPackets).toBeCloseTo(report.lossBeforeRepair * packets);
    expect(report).toMatchObject({ packets: delivered + lostOnLink, lostInDecompressor: 0, wrong: 0, duplicates: 0 });
    expect(report.repairBytes).toBeGreaterThan(0.3 * report.dataBytes);
    expect(report.trunkBytes).toBe(report.handshakeBytes + report.controlBytes + report.dataBytes);
    expect((await readCapture(out)).packets).toHaveLength(delivered);
    expect(await tcrtpJson("decode", trunk, "--out", files.path())).toMatchObject({ restored: packets, unrestored: 0 });
    expect((await tcrtp("replay", tenCalls, "--loss", 10)).stdout).toContain(
      `Repair rebuilt ${report.repairedFrames} frames`,
    );
  });

  test("--burst gathers the losses", async () => {
    const gaps = async (...flags: (string | number)[]) => {
      const out = files.path();
      await tcrtpJson("replay", long, "--loss", 10, "--out", out, "--set", "compression.scheme=none", ...flags);
      const { microseconds } = await readCapture(out);
      return microseconds.filter((time, index) => time - microseconds[index - 1]! > 100_000).length;
    };
    expect(await gaps("--burst", 20)).toBeGreaterThan(3 + (await gaps()));
  });

  test("--duplicate and --corrupt touch their share of frames", async () => {
    const { frames, duplicates, drops } = await tcrtpJson("replay", long, "--duplicate", 30, "--corrupt", 10);
    expect(frames.duplicated / frames.sent).toBeCloseTo(0.3, 1);
    expect(frames.corrupted / frames.sent).toBeCloseTo(0.1, 1);
    expect([duplicates, drops.duplicate_frame > 100]).toEqual([0, true]);
  });

  test("--jitter reorders", async () => {
    const out = files.path();
    expect((await tcrtpJson("replay", capture, "--jitter", 30, "--out", out)).wrong).toBe(0);
    const ofOneCall = (await readCapture(out)).packets.filter((packet) => packet.readUInt16BE(20) === 10_000);
    const steps = ofOneCall.slice(1).map((packet, index) => packet.readInt16BE(30) - ofOneCall[index]!.readInt16BE(30));
    expect(steps).toContain(-1);
  });

  test("a tunnel that goes down is not bypassed, and what it did not send is not called saved", async () => {
    const report = await tcrtpJson("replay", long, "--loss", 100);
    expect(report).toMatchObject({ delivered: 0, downCount: 1 });
    expect(report.lostOnLink + report.tunnelDown + report.lostInSender).toBe(report.packets);
    expect(report.plainBytes).toBe(60 * (report.packets - report.tunnelDown));
  });
});

describe("--calls", () => {
  test("makes distinct, valid calls at scattered phases, with the original's habits", async () => {
    const out = files.path();
    const sip: Dated = [datagram(300), 0];
    const report = await tcrtpJson(
      "replay",
      files.pcap([sip, ...callPackets({}, 4000)]),
      "--calls",
      50,
      "--out",
      out,
      "--set",
      "mux.timerMs=0",
    );
    expect(report).toMatchObject({ packets: 10_001, delivered: 10_001, cloning: { callsInCapture: 1, clones: 49 } });

    const { packets, microseconds } = await readCapture(out);
    expect(packets.some((packet) => repairChecksums(packet))).toBe(false);
    const bySsrc = new Map<number, Buffer[]>();
    const phases = new Set<number>();
    packets.forEach((packet, index) => {
      if (packet.length !== 60) return;
      bySsrc.set(packet.readUInt32BE(36), [...(bySsrc.get(packet.readUInt32BE(36)) ?? []), packet]);
      phases.add(Math.floor(microseconds[index]! / 2000) % 10);
    });
    expect([bySsrc.size, phases.size]).toEqual([50, 10]);
    for (const [at, bytes, step] of [
      [4, 2, 1],
      [12, 4, 0],
      [30, 2, 1],
      [32, 4, 160],
    ] as const) {
      const series = [...bySsrc.values()].map((call) => call.map((packet) => packet.readUIntBE(at, bytes)));
      expect(new Set(series.map(([first]) => first)).size).toBeGreaterThan(47);
      for (const values of series) expect(values[199]).toBe((values[0]! + 199 * step) % 256 ** bytes);
    }
  });

  test.each([
    [
      "zero IDs and no checksums",
      { ipId: "zero", checksum: false },
      (packet: Buffer) => packet.readUInt16BE(4) + packet.readUInt16BE(26) === 0,
    ],
    ["IPv6 checksums", { ipv6: true }, (packet: Buffer) => !repairChecksums(packet)],
  ] as const)("keeps %s", async (_, habits, holds) => {
    const out = files.path();
    await tcrtpJson("replay", files.pcap(callPackets(habits, 1000)), "--calls", 5, "--out", out);
    expect((await readCapture(out)).packets.filter(holds)).toHaveLength(250);
  });

  test("counts calls that follow one another as one at a time", async () => {
    const inTurn = [...callPackets({ calls: 2 }, 1000), ...callPackets({ calls: 2, site: 1, startAt: 5000 }, 1000)];
    const report = await tcrtpJson("replay", files.pcap(inTurn), "--calls", 7);
    expect(report).toMatchObject({ packets: 2 * 7 * 50, cloning: { callsInCapture: 2, clones: 10 } });
  });

  test("says when it has nothing to do", async () => {
    expect((await tcrtp("replay", capture, "--calls", 5)).stderr).toContain("already has 20 calls at once");
    expect((await tcrtp("replay", files.pcap([[datagram(9), 0]]), "--calls", 5)).stderr).toContain("no RTP to clone");
  });
});

describe("bad usage", () => {
  test.each([
    [["--loss", "101"], "from 0 to 100"],
    [["--delay", "soon"], "from 0 to 10000"],
    [["--calls", "1e9"], "whole number from 1 to 65536"],
    [["--loss", "80", "--burst", "2"], "--burst of at least 4:"],
    [["--set", "mux.timer=20"], "Did you mean mux.timerMs?"],
    [["--set", "mux.timerMs=-1"], "mux.timerMs"],
    [["--out", files.folder], "it is a folder"],
    [["--out", `${files.folder}/x`, "--trunk", `${files.folder}/./x`], "the same file as --out"],
  ])("%j gets status 2 and its cause", async (flags, cause) => {
    expect(await tcrtp("replay", capture, ...flags)).toEqual({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(cause),
    });
  });

  test("never writes over the input, under any name", async () => {
    const alias = files.path();
    linkSync(capture, alias);
    expect(await tcrtp("replay", capture, "--out", alias)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("would be lost"),
    });
  });

  test("a damaged capture leaves older output alone, and makes no new", async () => {
    const [older, fresh] = [files.file("older"), files.path()];
    const damaged = files.file(readFileSync(capture).fill(0xff, 24 + 76 * 4000));
    const { status, stderr } = await tcrtp("replay", damaged, "--out", older, "--trunk", fresh);
    expect([status, readFileSync(older, "utf8"), existsSync(fresh)]).toEqual([2, "older", false]);
    expect(stderr).toContain("is damaged at byte 304024");
  });
});
