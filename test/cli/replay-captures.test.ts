// Real captures through the whole trunk, judged by decoders that share no code with it.
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CAPTURES, expectSamePackets, readCapture, scratch, sharedCaptures } from "../offline/capture/support.js";
import { lacks, SHARED } from "../support/requirements.js";
import { tcrtpJson } from "./offline.js";

const files = scratch();

function rfcDecode(trunk: string, original: string) {
  const { stdout, status } = spawnSync(join(SHARED, "tools/rfc-decode"), [trunk, "--expect", original], {
    encoding: "utf8",
  });
  expect(status, stdout).toBe(0);
  return JSON.parse(stdout.trim().split("\n").at(-1)!);
}

async function replayBitForBit(name: string, scheme: string, ...flags: string[]) {
  const [path, out, trunk, decoded] = [join(CAPTURES, name), files.path(), files.path(), files.path()];
  const options = ["--verbatim", "--set", `compression.scheme=${scheme}`, "--out", out, "--trunk", trunk, ...flags];
  const report = await tcrtpJson("replay", path, ...options);
  const { packets } = await readCapture(path);
  expect(report).toMatchObject({ scheme, packets: packets.length, delivered: packets.length, wrong: 0 });
  expectSamePackets((await readCapture(out)).packets, packets);
  expect(await tcrtpJson("decode", trunk, "--out", decoded)).toMatchObject({ unrestored: 0 });
  expectSamePackets((await readCapture(decoded)).packets, packets);
  return { path, trunk, packets: packets.length };
}

describe.skipIf(lacks("shared", "python3"))("a real capture", () => {
  describe.each(["ecrtp", "crtp"])("under %s", (scheme) => {
    test.each(sharedCaptures())("%s comes out bit for bit, and rfc-decode agrees", async (name) => {
      const { path, trunk, packets } = await replayBitForBit(name, scheme);
      expect(rfcDecode(trunk, path).identical).toBe(packets);
    });
  });

  test.each(sharedCaptures())("%s comes out of the dense scheme bit for bit", async (name) => {
    await replayBitForBit(name, "dense");
  });

  // With --verbatim these cross uncompressed, so their habits reach the compressor only once repaired.
  test.each(["g729-reordered.pcap", "gsm-loopback-ipv4-ipv6.pcap", "wideband-h261-icmp.pcap"])(
    "%s, repaired and cloned, is compressed in a way that rfc-decode reads",
    async (name) => {
      const [out, trunk] = [files.path(), files.path()];
      const flags = ["--calls", 4, "--set", "compression.scheme=ecrtp", "--out", out, "--trunk", trunk];
      const report = await tcrtpJson("replay", join(CAPTURES, name), ...flags);
      const verdict = rfcDecode(trunk, out);
      expect(verdict).toMatchObject({ identical: report.packets, badUdpChecksum: 0, badIpChecksum: 0 });
      expect(verdict.subframes.FULL_HEADER + (verdict.subframes.IPv4 ?? 0)).toBeLessThan(report.packets / 5);
    },
  );

  test.each([
    [["--set", "transport=udp", "--set", "mtu=576"]],
    [["--wan-ipv6", "--set", "mtu=1280", "--set", "l2tp.cookieBytes=4"]],
    [["--wan-ipv6", "--set", "transport=udp", "--set", "l2tp.sequencing=false"]],
  ])("crosses in outer fragments with %j", async (flags) => {
    const { path, trunk, packets } = await replayBitForBit("mixed-csrc-vlan-h263.pcapng", "ecrtp", ...flags);
    expect(rfcDecode(trunk, path).identical).toBe(packets);
  });
});

/** For each packet: its L2TP message type, PPP protocol and code, and tshark's complaints. */
function dissect(trunk: string, secret: string) {
  const columns = ["l2tp.avp.message_type", "ppp.protocol", "ppp.code", "_ws.expert.message"];
  const options = ["-n", "-r", trunk, "-o", `l2tp.shared_secret:${secret}`, "-T", "fields"];
  const words = [...options, ...columns.flatMap((column) => ["-e", column])];
  const output = execFileSync("tshark", words, { encoding: "utf8", stdio: "pipe" });
  return output.split("\n").map((line) => line.split("\t"));
}

describe.skipIf(lacks("shared", "tshark"))("tshark", () => {
  test.each(["ip", "udp"])("dissects the handshake over %s, and checks its digests", async (transport) => {
    const trunk = files.path();
    const settings = ["compression.scheme=ecrtp", `transport=${transport}`, "secret=sesame"];
    const flags = settings.flatMap((setting) => ["--set", setting]);
    await tcrtpJson("replay", join(CAPTURES, "g711a-30ms-sipp.pcap"), ...flags, "--trunk", trunk);
    const rows = dissect(trunk, "sesame");
    const messageTypes = rows.map(([type]) => type).filter((type) => type && type !== "20");
    expect([...new Set(messageTypes)]).toEqual(["1", "2", "3", "10", "11", "12"]);
    const acknowledged = new Set(rows.filter((row) => row[2] === "2").map((row) => row[1]));
    expect(acknowledged).toEqual(new Set(["0xc021", "0x8021", "0x8057", "0x8059"]));
    // tshark takes the Remote End ID, which RFC 3931 leaves opaque, for text.
    const complaints = rows.filter(
      ([type, , , said]) => said && !(type === "10" && said === "Trailing stray characters"),
    );
    expect(complaints).toEqual([]);
    expect(dissect(trunk, "another secret")[0]![3]).toBe("Incorrect Digest");
  });
});
