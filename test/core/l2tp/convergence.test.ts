import { describe, expect, it } from "vitest";
import { agree, type End, Network } from "./harness.js";

function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))];
}

function badNetwork(seed: number) {
  return Object.assign(new Network(seed), { loss: 0.2, duplication: 0.1, delayMs: 20, jitterMs: 60 });
}

/** A trunk asks again for a session that failed. */
function keepAsking(end: End) {
  end.onEvent = (event) => {
    const endId = /^(?:refused|down) (\d+)/.exec(event)?.[1];
    if (endId !== undefined) end.tunnel.openSession(Number(endId), end.network.now);
  };
}

const SEEDS = Array.from({ length: 150 * Number(process.env.FUZZ_SCALE ?? 1) }, (_, seed) => seed);

describe("two ends that both dial", () => {
  it.each([0, 3, 15, 400, 20_000])("make one connection and drop nothing when one starts %i ms late", (late) => {
    for (let seed = 0; seed < 8; seed++) {
      const network = new Network(seed);
      const a = network.add();
      a.dial({ address: { host: "192.0.2.2", port: 1701 } });
      network.run(late);
      const b = network.add();
      b.dial(a);
      expect(network.run(5000, () => agree(a, b))).toBeLessThan(200);
      network.run(40_000);
      expect([a.dropped, b.dropped]).toEqual([{}, {}]);
      expect([...a.events, ...b.events].filter((event) => event.includes("connected")).sort()).toEqual([
        "connected as initiator",
        "connected as responder",
      ]);
    }
  });

  it("converge through restarts at any moment, under 20% loss, duplication and reordering", () => {
    const times = SEEDS.map((seed) => {
      const network = badNetwork(seed);
      const [a, b] = [network.add(), network.add()];
      [a, b].forEach(keepAsking);
      a.dial(b);
      b.dial(a);
      for (let restarts = seed % 5; restarts > 0; restarts--) {
        network.run(network.chance() ** 3 * 2000);
        const [end, other] = network.chance() < 0.5 ? [a, b] : [b, a];
        if (network.chance() < 0.7) end.boot();
        else end.tunnel.drop("restart", network.now);
        end.dial(other);
      }
      const took = network.run(60_000, () => agree(a, b));
      network.run(80_000);
      expect(agree(a, b), `seed ${seed}`).toBe(true);
      // One connection and two sessions: nothing half open is left.
      expect([a.ids.size, b.ids.size], `seed ${seed}`).toEqual([3, 3]);
      return took;
    });
    expect(percentile(times, 0.5)).toBeLessThan(2000);
    expect(percentile(times, 0.9)).toBeLessThan(5000);
  }, 600_000);
});
