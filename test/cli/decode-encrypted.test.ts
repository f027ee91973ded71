import { expect, test } from "vitest";
import { outerPackets } from "../../src/offline/sim/outer-packets.js";
import { SeededRandom } from "../../src/offline/sim/seeded-random.js";
import { syntheticSpeech } from "../../src/offline/sim/synthetic-speech.js";
import { TrunkPair } from "../../src/offline/sim/trunk-pair.js";
import { range, voice } from "../core/trunk/support/packets.js";
import { type Dated, readCapture, scratch } from "../offline/capture/support.js";
import { tcrtp, tcrtpJson } from "./offline.js";

const files = scratch();
const speech = syntheticSpeech(new SeededRandom(1), 1);
const CALL = range(0, 40).map((n) => voice(n, { payloadType: 8, payload: speech.subarray(160 * n, 160 * (n + 1)) }));

function encryptedTrunk(scheme: "auto" | "ecrtp" = "auto") {
  const [wire, keys]: [Dated[], string[]] = [[], []];
  const pair: TrunkPair = new TrunkPair({
    both: { encryption: "required", compression: { scheme } },
    onKeyLog: (line) => keys.push(line),
    onFrame: (frame, end) => wire.push(...outerPackets(frame, end.address, 1).map((each): Dated => [each, pair.now])),
  });
  pair.connect();
  const handshake = wire.length;
  for (const packet of CALL) {
    pair.a.send(packet);
    pair.advanceBy(20);
  }
  return { trunk: files.pcap(wire), late: files.pcap(wire.slice(handshake)), keys: files.file(keys.join("\r\n")) };
}

test.each(["auto", "ecrtp"] as const)(
  "--keys opens a trunk under %s, with or without its handshake",
  async (scheme) => {
    const { trunk, late, keys } = encryptedTrunk(scheme);
    for (const capture of [trunk, late]) {
      const out = files.path();
      const report = await tcrtpJson("decode", capture, "--out", out, "--keys", keys);
      expect(report).toMatchObject({ restored: CALL.length, unrestored: 0, encryptedFrames: report.frames });
      expect(report.payloadSavedBytes > 0).toBe(scheme === "auto");
      expect((await readCapture(out)).packets).toEqual(CALL);
    }
  },
);

test("without keys it says that the trunk is encrypted", async () => {
  const { status, stderr } = await tcrtp("decode", encryptedTrunk().trunk, "--out", files.path());
  expect(status).toBe(1);
  expect(stderr).toMatch(/the trunk is encrypted.*--keys/);
});

test.each([
  [() => files.file("# keys\nnonsense"), /line 2 is not TCRTP_SESSION_KEY_1/],
  [() => files.path(), /cannot be read: no such file/],
])("a bad key log is refused with its cause", async (keys, cause) => {
  const { status, stderr } = await tcrtp("decode", encryptedTrunk().trunk, "--out", files.path(), "--keys", keys());
  expect([status, stderr]).toEqual([2, expect.stringMatching(cause)]);
});
