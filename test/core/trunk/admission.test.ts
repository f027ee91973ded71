import { describe, expect, it } from "vitest";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import type { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { datagram, SCHEMES, watchedPair } from "./support/packets.js";

/** Plays several sets of calls side by side, and counts what became of each set's packets. */
function playTogether(pair: TrunkPair, sets: SyntheticCalls[], durationMs: number, eachMs = () => {}) {
  const results = sets.map(() => ({ sent: 0, other: 0 }));
  for (let elapsed = 0; elapsed < durationMs; elapsed++) {
    sets.forEach((calls, index) => {
      while (calls.nextTime <= pair.now) results[index]![pair.a.send(calls.next()) === "sent" ? "sent" : "other"]++;
    });
    eachMs();
    pair.advanceBy(1);
  }
  return results;
}

describe.each(SCHEMES)("maxKbps under %s", (scheme) => {
  const options = { both: { compression: { scheme } }, a: { maxKbps: 256 } };

  it("turns new calls away whole, and leaves running ones alone", () => {
    const { pair } = watchedPair(options);
    const running = new SyntheticCalls({ calls: 15, startAt: pair.now });
    playTogether(pair, [running], 2000);
    const before = pair.a.wanBytes;
    const newcomers = new SyntheticCalls({ calls: 30, site: 1, startAt: pair.now });
    const [old, fresh] = playTogether(pair, [running, newcomers], 10_000);
    const { callsRefused, sent } = pair.a.trunk.status(pair.now);
    const kbps = (8 * (pair.a.wanBytes - before)) / 10_000;
    expect(old!.other).toBe(0);
    expect(kbps).toBeLessThanOrEqual(256);
    expect(kbps).toBeGreaterThan(0.85 * 256);
    expect(sent.calls + callsRefused).toBe(45);
    expect(fresh!.sent).toBeCloseTo(500 * (30 - callsRefused), -2);
  });

  it("lets a waiting call in when others end", () => {
    const { pair } = watchedPair(options);
    const first = new SyntheticCalls({ calls: 30, startAt: pair.now });
    const waiting = new SyntheticCalls({ calls: 5, site: 1, startAt: pair.now + 100 });
    expect(playTogether(pair, [first, waiting], 3000)[1]!.sent).toBe(0);
    playTogether(pair, [waiting], 7500);
    expect(playTogether(pair, [waiting], 1000)[0]).toEqual({ sent: 250, other: 0 });
  });

  it("gives bulk data only what the calls leave, and still lets SIP through", () => {
    const { pair } = watchedPair(options);
    const calls = new SyntheticCalls({ calls: 10, startAt: pair.now });
    const before = pair.a.wanBytes;
    const sip: string[] = [];
    const [voice] = playTogether(pair, [calls], 10_000, () => {
      pair.a.send(datagram(Buffer.alloc(1000, 1)));
      if (Math.round(pair.now) % 1000 === 0)
        sip.push(pair.a.send(datagram(Buffer.alloc(800, 1), { sourcePort: 5060 })));
    });
    expect(voice!.other).toBe(0);
    expect(new Set(sip)).toEqual(new Set(["sent"]));
    expect((8 * (pair.a.wanBytes - before)) / 10_000).toBeCloseTo(256, -1);
    expect(pair.a.trunk.drops.over_capacity).toBeGreaterThan(9000);
  });
});
