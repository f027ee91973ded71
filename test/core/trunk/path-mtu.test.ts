import { describe, expect, it } from "vitest";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { datagram, watchedPair } from "./support/packets.js";

const pathMtuOf = (pair: TrunkPair) => pair.a.trunk.status(pair.now).pathMtu;
const busyCalls = (pair: TrunkPair) => new SyntheticCalls({ calls: 30, payloadBytes: 160, startAt: pair.now });

describe("the path MTU, with no ICMP", () => {
  it.each([1500, 1492, 1280, 1000, 576])("is found at %d, and no voice frame is fragmented", (pathMtu) => {
    const { pair, dataFrames } = watchedPair();
    pair.wan.setFaults({ pathMtu, delayMs: 10 });
    busyCalls(pair).play(pair, pair.a, 8000);
    expect(pathMtuOf(pair)).toBe(pathMtu);
    expect(dataFrames().filter(({ fragmentAt }) => fragmentAt > 0)).toEqual([]);
    const { lostOnLink, packets } = pair.a.ledger.tally();
    expect(lostOnLink / packets).toBeLessThanOrEqual(pathMtu >= 1280 ? 0 : 0.15);
  });

  it("is followed down within three seconds, and up again", () => {
    const pair = new TrunkPair().connect();
    const calls = busyCalls(pair);
    calls.play(pair, pair.a, 3000);
    pair.wan.setFaults({ pathMtu: 1300 });
    calls.play(pair, pair.a, 3000);
    const { lostOnLink } = pair.a.ledger.tally();
    calls.play(pair, pair.a, 5000);
    expect(pair.a.ledger.tally()).toMatchObject({ lostOnLink, lostInDecompressor: 0 });
    expect(pathMtuOf(pair)).toBe(1300);
    pair.wan.setFaults({ pathMtu: 1500 });
    pair.advanceBy(30_000);
    expect(pathMtuOf(pair)).toBe(1500);
  });

  it("is not lowered by an outage", () => {
    const sizes: number[] = [];
    const pair = new TrunkPair({ onEvent: (event) => event.type === "pathMtu" && sizes.push(event.mtu) }).connect();
    const calls = busyCalls(pair);
    for (let outages = 0; outages < 4; outages++) {
      calls.play(pair, pair.a, 2700);
      pair.wan.cutUntil(pair.now + 1200);
    }
    expect(sizes).toEqual([1500]);
  });

  it("takes the host's word for a lower one at once", () => {
    const pair = new TrunkPair().connect();
    busyCalls(pair).play(pair, pair.a, 1000);
    pair.a.trunk.pathMtuExceeded(1400, pair.now);
    pair.advanceBy(1);
    expect(pathMtuOf(pair)).toBe(1400);
  });
});

describe("a packet that does not fit", () => {
  const sized = (length: number, dontFragment: boolean) => datagram(Buffer.alloc(length - 28, 1), { dontFragment });

  it.each(["ecrtp", "dense"] as const)("is refused under DF, with an MTU that then works, under %s", (scheme) => {
    const { pair, restored, dataFrames } = watchedPair({ both: { compression: { scheme } } });
    pair.wan.setFaults({ pathMtu: 1500 });
    pair.advanceBy(31_000);
    const { innerMtu } = pair.a.trunk;
    expect(innerMtu).toBeGreaterThan(1430);
    expect(pair.a.send(sized(innerMtu + 1, true))).toBe("too_big");
    for (let count = 0; count < 5; count++) pair.a.send(sized(innerMtu, true));
    pair.settle();
    expect(restored).toHaveLength(5);
    expect(dataFrames().map(({ fragmentAt }) => fragmentAt)).toEqual([0, 0, 0, 0, 0]);
    expect(pair.a.trunk.drops.too_big).toBe(1);
  });

  it("crosses in outer fragments without DF, or while the MTU is unknown", () => {
    const { pair, restored, dataFrames } = watchedPair();
    const packets = [sized(1500, true), sized(9000, false)];
    pair.a.send(packets[0]!);
    pair.advanceBy(1000);
    pair.a.send(packets[1]!);
    pair.settle();
    expect(restored).toEqual(packets);
    expect(dataFrames().map(({ fragmentAt }) => fragmentAt)).toEqual([1280, 1500]);
    expect(pair.a.trunk.status(pair.now).sent.trunkBytes).toBe(pair.a.wanBytes);
  });
});
