import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { outerPackets } from "../../../src/offline/sim/outer-packets.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { lacks, SHARED } from "../../support/requirements.js";
import { callPackets, type Dated, scratch } from "../capture/support.js";

const files = scratch();

test.skipIf(lacks("shared", "python3")).each([
  ["auto", "ecrtp", "ecrtp"],
  ["ecrtp", "auto", "ecrtp"],
  ["auto", "crtp", "crtp"],
] as const)("a tunnel between %s and %s comes up as %s, and rfc-decode reads both ways", (a, b, agreed) => {
  const wan: Dated[] = [];
  const pair: TrunkPair = new TrunkPair({
    a: { compression: { scheme: a } },
    b: { compression: { scheme: b } },
    onFrame: (frame, sender) => wan.push([outerPackets(frame, sender.address, 0)[0]!, pair.now]),
  });
  pair.connect();
  const calls = callPackets({ calls: 10, silences: { talkMs: 300, silenceMs: 200 } }, 2000);
  for (const [packet, time] of calls) {
    pair.advanceTo(time);
    pair.a.send(packet);
    pair.b.send(packet);
  }
  pair.settle();

  for (const end of [pair.a, pair.b]) expect(end.trunk.status(pair.now).negotiated?.scheme).toBe(agreed);
  const words = [files.pcap(wan), "--expect", files.pcap([...calls, ...calls])];
  const verdict = JSON.parse(execFileSync(join(SHARED, "tools/rfc-decode"), words, { encoding: "utf8" }));
  expect(verdict).toMatchObject({ identical: 2 * calls.length, errors: 0 });
  expect(verdict.subframes.COMPRESSED_RTP_8).toBeGreaterThan(calls.length);
});
