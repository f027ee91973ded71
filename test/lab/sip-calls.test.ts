import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import { countArriving, type Family, labTest, type Site, startTrunk, Tap, twoSites, until } from "./support/index.js";

const CALLS = 4;
/** What sipp's uac_pcap scenario plays in each call: 236 packets of G.711, and 10 of a DTMF digit. */
const RTP_PACKETS_PER_CALL = 246;
const SIPP_RECORDINGS = "/usr/share/sip-tester";

async function placeSipCalls(from: Site, to: Site, family: Family): Promise<string> {
  const common = ["-m", `${CALLS}`, "-nostdin", "-timeout", "60s", "-timeout_error"];
  const sipp = ({ gateway, gatewayAddress }: Site, ...words: string[]) =>
    gateway.start(["sipp", "-i", gatewayAddress[family], "-mi", gatewayAddress[family], ...common, ...words]);
  const callee = sipp(to, "-sn", "uas", "-rtp_echo");
  await until("sipp listens", () => to.gateway.run(["ss", "-Hlun", "sport = 5060"]));
  symlinkSync(SIPP_RECORDINGS, join(from.gateway.folder, "pcap"));
  const target = family === 6 ? `[${to.gatewayAddress[6]}]` : to.gatewayAddress[4];
  const report = await sipp(from, "-sn", "uac_pcap", `${target}:5060`).succeeded();
  await callee.stop();
  return report;
}

/** Blanks what any router changes, and the UDP checksum, which the sender's tap sees before it is filled in. */
function endToEndPart(packet: Buffer): string {
  const copy = Buffer.from(packet);
  if (copy[0]! >> 4 === 6) return copy.fill(0, 7, 8).fill(0, 46, 48).toString("hex");
  return copy.fill(0, 8, 9).fill(0, 10, 12).fill(0, 26, 28).toString("hex");
}

describe.skipIf(lacks("root", "ip", "nft", "sipp", "tcpdump")).concurrent("SIP calls placed by sipp", () => {
  labTest.for([
    { transport: "ip", outer: 4, inner: 4, scheme: "ecrtp" },
    { transport: "ip", outer: 6, inner: 6, scheme: "auto" },
    { transport: "udp", outer: 4, inner: 6, scheme: "ecrtp" },
    { transport: "udp", outer: 6, inner: 4, scheme: "auto" },
  ] as const)(
    "complete with RTP both ways: IPv$inner in $transport over IPv$outer, scheme $scheme",
    async ({ transport, outer, inner, scheme }, { lab }) => {
      const { a, b } = await twoSites(lab);
      const carrier = transport === "ip" ? "meta l4proto 115" : "udp dport 1701";
      const frames = await countArriving(b.concentrator, "wan", `meta protocol ip${outer === 6 ? 6 : ""} ${carrier}`);
      const [near] = await startTrunk({ a, b }, { transport, compression: { scheme } }, { family: outer });
      const taps = await Promise.all([a, b].map(({ gateway }) => Tap.open(gateway, "eth0", "udp")));

      expect(await placeSipCalls(a, b, inner)).toMatch(new RegExp(`Successful call +\\| +\\d+ +\\| +${CALLS} `));

      const [atA, atB] = await Promise.all(taps.map(async (tap) => (await tap.close()).map(endToEndPart).sort()));
      expect(atB).toEqual(atA);
      expect(atA!.length).toBeGreaterThan(2 * CALLS * RTP_PACKETS_PER_CALL);
      const { sent, received } = await near.tunnel();
      expect(Math.min(sent.plainPackets, received.plainPackets)).toBeGreaterThan(CALLS * RTP_PACKETS_PER_CALL);
      expect((await frames.count()).packets).toBeGreaterThanOrEqual(sent.dataFrames);
    },
  );
});
