import { expect, it } from "vitest";
import { ipPacket, rtpPacket, udpPacket } from "../../../src/core/packet/build.js";
import type { TrunkOptions } from "../../../src/core/trunk/settings.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import type { TrunkEnd } from "../../../src/offline/sim/trunk-end.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { RestlessCalls } from "./support/restless-calls.js";

const HOSTS = { source: "10.1.0.9", destination: "10.2.0.9", sourcePort: 1, destinationPort: 2 };

/** A tunnel between two ends with unrelated settings, and all that an operator or a network can do to it. */
function tunnelUnderAbuse(seed: number) {
  const random = new SeededRandom(seed);
  const [ipv6, bothDial, transport] = [random.chance(0.3), random.chance(0.5), random.pick(["ip", "udp"] as const)];
  const someSettings = (): Partial<TrunkOptions> => ({
    mtu: random.pick([1500, 1500, 1280, 9000, ipv6 ? 1300 : 576]),
    oversize: random.pick(["refuse", "fragment"]),
    maxKbps: random.pick([undefined, undefined, undefined, 300]),
    l2tp: { cookieBytes: random.pick([0, 4, 8]) },
    mux: {
      timerMs: random.pick([0, 1, 10, 60]),
      maxSfLen: random.pick([undefined, undefined, 64, 300]),
      maxSubframeBytes: random.pick([undefined, undefined, 16, 200]),
    },
    compression: {
      scheme: random.pick(["auto", "auto", "ecrtp", "crtp", "none"]),
      repeat: random.pick(["auto", 0, 3]),
    },
  });
  const pair = new TrunkPair({
    seed,
    ipv6,
    bothDial,
    both: { transport },
    a: someSettings(),
    b: someSettings(),
    rememberMs: Infinity,
  }).connect();
  const update = (end: TrunkEnd, changes: Partial<TrunkOptions>) =>
    end.trunk.update((end.options = { ...end.options, ...changes }), pair.now);
  const changeFaults = () =>
    pair.wan.setFaults({
      loss: random.pick([0, 0.05, 0.3]),
      duplicate: random.pick([0, 0.1]),
      delayMs: random.pick([0, 20, 300]),
      jitterMs: random.pick([0, 30, 300]),
      pathMtu: random.pick([Infinity, Infinity, 1500, 1300, ipv6 ? 1280 : 700]),
    });
  const upsets: ((end: TrunkEnd) => unknown)[] = [
    changeFaults,
    changeFaults,
    (end) => update(end, someSettings()),
    (end) => random.chance(0.3) && end.trunk.restart(pair.now),
    (end) => random.chance(0.3) && end.restart(),
    (end) => end.trunk.pathMtuExceeded(random.pick([0, 68, 600, 1300, 1400, 70_000]), pair.now),
    () => pair.wan.cutUntil(pair.now + random.pick([100, 1000, 2800, 3500])),
    () => transport === "udp" && !bothDial && (pair.a.address = { ...pair.a.address, port: 2000 + random.below(1000) }),
    (end) => {
      const payload = random.bytes(random.pick([4, 1400, 1472, 9000, 17_000, 65_400, 65_507]));
      const fields = { ...HOSTS, dscp: random.below(64), dontFragment: random.chance(0.5), payload };
      end.send(random.chance(0.5) ? udpPacket(fields) : ipPacket({ ...fields, protocol: 6 }));
    },
  ];

  const calls = new RestlessCalls(
    random.fork(),
    { calls: random.pick([1, 5, 30]), change: random.pick([0.003, 0.05]) },
    pair.now,
  );
  for (let sent = 0, nextUpset = 0; sent < 2000; sent++) {
    pair.advanceTo(calls.next());
    if (pair.now >= nextUpset) {
      nextUpset = pair.now + random.exponential(random.pick([30, 500]));
      random.pick(upsets)(random.pick([pair.a, pair.b]));
    }
    // The low bits of the source port keep each call to one direction.
    (calls.packet[calls.packet[0] >> 4 === 4 ? 21 : 41] % 4 === 2 ? pair.b : pair.a).send(
      calls.packet,
      0,
      calls.length,
    );
  }
  pair.wan.setFaults({ delayMs: 10 });
  for (const end of [pair.a, pair.b]) update(end, { maxKbps: undefined });
  return pair;
}

it("delivers nothing wrong through changed settings, restarts, moves and faults, and everything once they end", () => {
  const { seed: firstSeed, numRuns } = fuzzOptions(16);
  for (let seed = firstSeed; seed < firstSeed + numRuns; seed++) {
    const pair = tunnelUnderAbuse(seed);
    pair.advanceBy(15_000);
    const ends = [pair.a, pair.b];
    const before = ends.map(({ ledger }) => ledger.tally().delivered);
    for (let sequence = 0; sequence < 30; sequence++) {
      for (const dscp of [0, 26, 46]) {
        const payload = rtpPacket({
          payloadType: 18,
          sequence,
          timestamp: 160 * sequence,
          ssrc: dscp,
          payload: Buffer.alloc(20),
        });
        for (const end of ends) end.send(udpPacket({ ...HOSTS, id: sequence, dscp, payload }));
      }
      pair.advanceBy(20);
    }
    pair.settle();
    expect(
      ends.map(({ ledger }) => ledger.tally()),
      `seed ${seed}`,
    ).toMatchObject(before.map((delivered) => ({ wrong: 0, duplicates: 0, delivered: delivered + 90 })));
    const [a, b] = ends.map(({ trunk }) => trunk.status(pair.now).negotiated);
    expect([a?.scheme, a?.sessions], `seed ${seed}`).toEqual([b?.scheme, b?.sessions]);
  }
});
