import { type Faults, NO_FAULTS, shortestBurst } from "../../../../src/offline/sim/faulty-wan.js";
import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import { TrunkPair } from "../../../../src/offline/sim/trunk-pair.js";
import { RestlessCalls } from "./restless-calls.js";

export interface Outcome {
  packets: number;
  delivered: number;
  wrong: number;
  duplicates: number;
}

/** A busy trunk has fewer frames for its packets, and so is several times quicker to simulate. */
const TRUNKS = {
  any: { timersMs: [0, 2, 10, 10, 10, 20, 60], calls: [1, 2, 5, 30, 30, 100, 400] },
  busy: { timersMs: [10, 10, 20], calls: [100, 200, 400] },
};

/** Drives restless calls both ways through a WAN whose faults keep changing. Everything follows from the seed. */
export function ordeal(scheme: "ecrtp" | "dense", seed: number, packets: number, busy = false): Outcome {
  const trunks = TRUNKS[busy ? "busy" : "any"];
  const random = new SeededRandom(seed);
  const repeats = ["auto", "auto", "auto", 0, 1, 4, 14] as const;
  const pair = new TrunkPair({
    seed,
    bothDial: true,
    both: {
      // Now and then the peer is a released one.
      denseVersions: seed % 8 === 0 ? [1] : undefined,
      encryption: seed % 4 === 1 && scheme === "dense" ? "required" : "optional",
      compression: { scheme, repeat: random.pick(repeats) },
      mux: { timerMs: random.pick(trunks.timersMs) },
      // ECRTP's safety rests on the L2TP sequence number. The dense scheme brings its own.
      l2tp: { sequencing: scheme === "ecrtp" || random.chance(0.8), cookieBytes: random.pick([0, 8]) },
    },
  }).connect();
  const restlessness = {
    calls: random.pick(trunks.calls),
    change: random.pick([0.003, 0.02, 0.1, 0.4]),
  };
  const calls = new RestlessCalls(random.fork(), restlessness, pair.now);
  const bothWays = random.chance(0.5);

  for (let sent = 0, nextUpset = pair.now; sent < packets; sent++) {
    pair.advanceTo(calls.next());
    if (pair.now >= nextUpset) {
      nextUpset = pair.now + random.exponential(700);
      const event = random.below(100);
      if (event < 12) pair.wan.cutUntil(pair.now + random.pick([100, 320, 330, 640, 1000, 2000 * random.fraction()]));
      else if (event < 13) random.pick([pair.a, pair.b]).restart();
      else if (event < 20) {
        const repeat = random.pick(repeats);
        pair.a.trunk.update({ ...pair.a.options, compression: { scheme, repeat } }, pair.now);
      } else pair.wan.setFaults(someFaults(random, scheme === "dense"));
    }
    // The low bits of the source port keep each call to one direction.
    const sender = bothWays && calls.packet[calls.packet[0]! >> 4 === 4 ? 21 : 41]! % 8 === 2 ? pair.b : pair.a;
    sender.send(calls.packet, 0, calls.length);
  }
  pair.settle();
  const [a, b] = [pair.a.ledger.tally(), pair.b.ledger.tally()];
  return {
    packets: a.packets + b.packets,
    delivered: a.delivered + b.delivered,
    wrong: a.wrong + b.wrong,
    duplicates: a.duplicates + b.duplicates,
  };
}

function someFaults(random: SeededRandom, bitErrors: boolean): Faults {
  const loss = random.pick([0, 0, 0.01, 0.05, 0.2, 0.5]);
  const stragglers = random.pick([0, 0, 0.02]);
  return {
    ...NO_FAULTS,
    loss,
    burst: random.chance(0.5) ? null : Math.max(shortestBurst(loss), random.pick([3, 8, 16, 32])),
    duplicate: random.pick([0, 0, 0.02, 0.3]),
    corrupt: bitErrors ? random.pick([0, 0.01, 0.1]) : 0,
    delayMs: random.pick([0, 5, 50, 300]),
    jitterMs: random.pick([0, 0, 10, 30, 100, 400]),
    delayMsByDscp: random.chance(0.3) ? { 0: 300, 26: 100 } : {},
    filter: () => !random.chance(stragglers) || 2000 * random.fraction(),
  };
}
