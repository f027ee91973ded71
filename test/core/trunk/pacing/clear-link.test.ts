import { describe, expect, it } from "vitest";
import { PID_PACING_REPORT } from "../../../../src/core/ppp/protocols.js";
import type { Arrival, Faults } from "../../../../src/offline/sim/faulty-wan.js";
import { outerBytes } from "../../../../src/offline/sim/outer-packets.js";
import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import type { TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";
import { Crowd } from "./crowd.js";

const PROTOCOL_AT = 16;

/** Frames reach the peer only when its process wakes, which is now and then after most of a second. */
function busyReceiver(): Faults["filter"] {
  const random = new SeededRandom(1);
  let wakesAt = 0;
  return (_, side, now) => {
    if (now > wakesAt) wakesAt = now + random.below(random.chance(0.1) ? 900 : 120);
    return side === "b" || wakesAt - now;
  };
}

const changing = (change: (now: number) => Partial<Faults>) => (crowd: Crowd) =>
  (crowd.eachMs = (now) => Object.assign(crowd.faults, change(now)));

const INNOCENT: Record<string, [faults: Partial<Faults>, prepare?: (crowd: Crowd) => unknown]> = {
  "a satellite's jitter": [{ delayMs: 300, jitterMs: 100 }],
  "a delay that wanders": [{ delayMs: 300 }, changing((now) => ({ delayMs: 330 + 30 * Math.sin(now / 400) }))],
  "random loss": [{ delayMs: 50, loss: 0.2 }],
  "loss in bursts": [{ delayMs: 50, loss: 0.2, burst: 5, jitterMs: 20 }],
  "a longer route": [{ delayMs: 20 }, changing((now) => (now > 5000 ? { delayMs: 220 } : {}))],
  "a longer and lossier route": [{ delayMs: 20 }, changing((now) => (now > 5000 ? { delayMs: 220, loss: 0.05 } : {}))],
  "a busy receiver": [{ delayMs: 5 }, (crowd) => (crowd.faults.filter = busyReceiver())],
  "a sender that pauses": [{ rateKbps: 20_000 }, (crowd) => (crowd.senderPaused = (now) => now % 1500 < 500)],
};

describe("a link that is not full is not slowed", () => {
  it.each(Object.keys(INNOCENT))("by %s", (name) => {
    const [faults, prepare] = INNOCENT[name]!;
    for (const kbps of [0, 1000]) {
      const crowd = new Crowd(faults).call({ calls: 10 });
      crowd.flood.kbps = kbps;
      prepare?.(crowd);
      expect(crowd.run(12)).toMatchObject({ congested: 0, limited: 0, queueDrops: 0 });
    }
  });

  it("by clocks that differ, drift and wrap", () => {
    const crowd = new Crowd({ delayMs: 20 }).call({ calls: 1 });
    const { trunk } = crowd.pair.b;
    const reporter = crowd.pacer("b")["reporter"];
    const report = reporter.report.bind(reporter);
    reporter.report = (now) => {
      const honest = report(now);
      return { ...honest, clock: 2 ** 32 - 100_000 + Math.round(honest.clock * 1.00015) };
    };
    const figures = crowd.run(120);
    expect(trunk.state).toBe("up");
    expect(figures).toMatchObject({ congested: 0, limited: 0 });
    expect(figures.status.pathQueueMs).toBeLessThan(1);
  });

  it("nor by a receiver that falls behind, once it says how long frames lay unread", () => {
    const congestedShare = (tells: boolean): number => {
      const crowd = new Crowd({ delayMs: 20 }).call({ calls: 30 });
      const { b } = crowd.pair;
      const receive = b.receive.bind(b);
      const unread: Arrival[] = [];
      b.receive = (arrival) => void unread.push({ ...arrival, bytes: Buffer.from(arrival.bytes) });
      crowd.eachMs = (now) => {
        if (Math.round(now) % 15 > 0 || unread.length === 0) return;
        if (tells) crowd.pacer("b").unreadMs = now - unread[0]!.time;
        receive(unread.shift()!);
      };
      crowd.flood.kbps = 100;
      return crowd.run(4).congested;
    };
    expect(congestedShare(false)).toBeGreaterThan(0);
    expect(congestedShare(true)).toBe(0);
  });
});

describe("pacing's own frames", () => {
  function watched(options: TrunkPairOptions = {}, faults: Partial<Faults> = { delayMs: 50 }) {
    const seen = { bytes: 0 };
    const onFrame: TrunkPairOptions["onFrame"] = (frame) => {
      if (frame.bytes.readUInt16BE(frame.start + PROTOCOL_AT) === PID_PACING_REPORT) seen.bytes += outerBytes(frame);
    };
    return { crowd: new Crowd(faults, { ...options, onFrame }), seen };
  }

  it.each([30, 100])("cost at most 0.02 bytes a packet at %i calls", (calls) => {
    const { crowd, seen } = watched();
    crowd.call({ calls }).run(21);
    expect(seen.bytes).toBeGreaterThan(0);
    expect(seen.bytes / (21 * 50 * calls)).toBeLessThanOrEqual(0.02);
  });

  it("stop when the tunnel is idle", () => {
    const { crowd, seen } = watched({}, { rateKbps: 1000 });
    crowd.pair.advanceBy(60_000);
    expect(seen.bytes).toBe(0);
    crowd.flood.kbps = 4000;
    crowd.run(3);
    crowd.pair.advanceBy(2000);
    expect(seen.bytes).toBeGreaterThan(1000);
    seen.bytes = 0;
    crowd.pair.advanceBy(60_000);
    expect(seen.bytes).toBe(0);
  });

  it.each<[string, TrunkPairOptions]>([
    ["to a released peer", { b: { denseVersions: [1] } }],
    ["under a standard scheme", { both: { compression: { scheme: "ecrtp" } } }],
    ["with pacing off", { both: { pacing: "off" } }],
  ])("are never sent %s", (_, options) => {
    const { crowd, seen } = watched(options, { rateKbps: 1000 });
    crowd.call({ calls: 10 }).flood.kbps = 2000;
    expect(crowd.run(3)).toMatchObject({ limited: 0, queueDrops: 0 });
    expect(seen.bytes).toBe(0);
  });
});
