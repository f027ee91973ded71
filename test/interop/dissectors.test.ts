// Second opinions on what we send: tshark, and a decoder written apart from this project.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { PcapWriter } from "../../src/offline/capture/writer.js";
import { iphc } from "../core/ppp/support.js";
import { lacks, SHARED } from "../support/requirements.js";
import { FULL_REQUESTS, Meeting } from "./meeting.js";
import { Stream } from "./vendor/traffic.js";

const folder = mkdtempSync(join(tmpdir(), "tcrtp-interop-"));
afterAll(() => rmSync(folder, { recursive: true }));

function capture(name: string, records: { packet: Buffer; at: number }[]) {
  const path = join(folder, name);
  const writer = new PcapWriter(path);
  for (const { packet, at } of records) writer.write(packet, 1000 * at);
  writer.commit();
  return path;
}

describe.skipIf(lacks("tshark"))("tshark", () => {
  // It reads past the end of a well-formed Quality-Protocol option, and takes the Remote End ID for text.
  const OURS = "ip.src == 192.0.2.1 && !lcp.opt.quality_protocol";
  const HARMLESS = ["", "Vendor-Specific AVP data", "Trailing stray characters"];

  function dissect(path: string, secret: string) {
    const fields = ["_ws.col.Protocol", "_ws.col.Info", "_ws.expert.message"].flatMap((field) => ["-e", field]);
    const flags = ["-r", path, "-o", `l2tp.shared_secret:${secret}`, "-Y", OURS, "-T", "fields", ...fields];
    const lines = execFileSync("tshark", flags, { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] }).split("\n");
    const rows = lines.filter(Boolean).map((line) => line.split("\t"));
    return {
      summaries: rows.map(([protocol, info]) => `${protocol} ${info}`),
      complaints: rows.map((row) => row[2]).filter((complaint) => !HARMLESS.includes(complaint)),
    };
  }

  it.each([
    ["ip", "sha1"],
    ["udp", "md5"],
  ] as const)("dissects our whole life over %s, and confirms its %s digests", (transport, digest) => {
    const meeting = new Meeting({ transport }, { l2tp: { digest } });
    meeting.router.control.digestType = digest === "md5" ? 0 : 1;
    meeting.connect().placeCalls(3, 2);
    meeting.run(2000);
    meeting.trunk.close(meeting.now);
    const path = capture(`${transport}.pcap`, meeting.wire);

    const { summaries, complaints } = dissect(path, "sesame");
    expect(complaints).toEqual([]);
    for (const name of [
      "SCCRQ",
      "SCCCN",
      "ICRQ",
      "ICCN",
      "StopCCN",
      "LCP Configuration Ack",
      "IPCP Configuration Request",
      "IPV6CP Configuration Request",
      "MuxCP Configuration Request",
      "Echo Request",
    ]) {
      expect(summaries.join("\n").replace(/D\[.*?\]/g, "")).toContain(name);
    }
    expect(dissect(path, "another secret").complaints.join()).toMatch(/Incorrect Digest/i);
  });
});

describe.skipIf(lacks("shared", "python3"))("rfc-decode", () => {
  it.each([
    ["ECRTP", "0202"],
    ["CRTP", "0102"],
  ])("restores streams whose every field changes from the %s that we send another vendor", (_, suboption) => {
    const option = iphc(suboption, "000f 03ff 0100 0005 00a8");
    const meeting = new Meeting({
      requests: { ...FULL_REQUESTS, 0x8021: option, 0x8057: option, 0x8059: "0104 2069" },
    }).connect();
    const streams = Array.from({ length: 280 }, (_, serial) => new Stream(meeting.random, serial));
    const originals = [];
    for (let round = 0; round < 80; round++) {
      // The many are there to push the few onto 16-bit CIDs.
      for (const stream of round < 2 ? streams : [...streams.slice(0, 8), ...streams.slice(-8)])
        originals.push({ packet: meeting.offer(stream.next()), at: meeting.now });
      meeting.run(20);
    }
    expect(meeting.takeProtocols()).toEqual(expect.arrayContaining(["2067", "2069", "61", "67", "69"]));
    const files = [capture("trunk.pcap", meeting.wire), "--expect", capture("original.pcap", originals)];
    const report = execFileSync(join(SHARED, "tools/rfc-decode"), files, { encoding: "utf8" });
    expect(JSON.parse(report.trim().split("\n").at(-1)!)).toMatchObject({ restored: originals.length });
  });
});
