import { expect, it } from "vitest";
import { pathsSchema } from "../../../../src/config/schema/paths-schema.js";
import { createTrunk, type OutgoingFrame, type TrunkEndpoint } from "../../../../src/index.js";
import { voice } from "../support/packets.js";

it("the library carries a call over the second of two paths that differ in their source", () => {
  let now = 0;
  let firstIsDead = false;
  const restored: Uint8Array[] = [];
  const carry = (end: () => TrunkEndpoint, usualSource: string) => (frame: OutgoingFrame) => {
    const from = { host: frame.to.localAddress ?? usualSource, port: 0, localAddress: frame.to.host };
    if (!firstIsDead || from.host !== "192.0.2.1") end().receive(frame.payload, from, now);
  };
  const secret = "a long random secret";
  const a: TrunkEndpoint = createTrunk(
    { hostName: "a", secret, pathMode: "duplicate" },
    { onFrame: carry(() => b, "192.0.2.1"), onPacket: () => {} },
  );
  const b: TrunkEndpoint = createTrunk(
    { hostName: "b", secret },
    { onFrame: carry(() => a, "192.0.2.2"), onPacket: (packet) => restored.push(packet) },
  );
  a.dial({ host: "192.0.2.2", port: 0 }, now);
  a.setPaths([{ host: "192.0.2.2", port: 0, localAddress: "198.51.100.1" }], now);
  const sent = [];
  for (; now < 2000; now++) {
    firstIsDead = now > 700;
    if (now >= 200 && now < 1900 && now % 20 === 0) a.send(sent[sent.push(voice(now / 20)) - 1]!, now);
    for (const end of [a, b]) if (end.deadline <= now) end.tick(now);
  }
  expect(restored).toEqual(sent);
  expect(b.status(now).paths).toMatchObject([{ state: "down" }, { address: "198.51.100.1", state: "up" }]);
  expect(() => a.setPaths([{ host: "192.0.2.2", port: 0, localAddress: "eth1" }], now)).toThrow("localAddress must be");
  expect(() => a.setPaths(Array(4).fill({ host: "192.0.2.9", port: 0 }), now)).toThrow("at most 3");
});

it.each([
  [[{ peer: "192.0.2.2", localAddress: "2001:db8::1" }], "must be of the same IP version as peer"],
  [[{ peer: "192.0.2.2" }, { peer: "192.0.2.2" }], "is the same as an earlier path"],
])("the paths %j are refused", (paths, message) => {
  expect(pathsSchema.safeParse(paths).error?.issues).toMatchObject([{ message }]);
});
