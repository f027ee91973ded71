import { describe, expect, it } from "vitest";
import { type Faults, FaultyWan, type Side } from "../../../src/offline/sim/faulty-wan.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";

const PEER = { host: "192.0.2.2", port: 0 };

function frameOf(number: number, { length = 40, dscp = 0, fragmentAt = 0, to = PEER } = {}) {
  const bytes = Buffer.alloc(48 + length);
  bytes.writeUInt32BE(number, 48);
  return { bytes, start: 48, end: bytes.length, to, dscp, fragmentAt, packets: 3 };
}

function linkWith(faults: Partial<Faults>, seed = 1) {
  const link = new FaultyWan(new SeededRandom(seed));
  link.setFaults(faults);
  const send = (frame = frameOf(0), now = 0, side: Side = "a") => link.send(frame, { side, address: PEER }, now);
  const drain = () => {
    const arrivals: { time: number; bytes: Buffer; packets: number; damaged: boolean }[] = [];
    while (link.nextArrival < Infinity) {
      link.deliverNext((it) => arrivals.push({ ...it, bytes: Buffer.from(it.bytes.subarray(0, it.length)) }));
    }
    return arrivals;
  };
  return { link, send, drain };
}

/** The share lost and the mean run, with the two directions taking turns. */
function measureLoss(faults: Partial<Faults>) {
  const { send, drain } = linkWith(faults);
  const frame = frameOf(0);
  let [lost, runs, losing] = [0, 0, false];
  for (let index = 0; index < 40_000; index++) {
    const arrived = send(frame, 0, index % 2 ? "a" : "b");
    drain();
    if (!arrived) lost++;
    if (!arrived && !losing) runs++;
    losing = !arrived;
  }
  return { share: lost / 40_000, meanRun: lost / runs };
}

describe("the faulty link", () => {
  it("keeps order and bytes when it has no faults", () => {
    const { send, drain } = linkWith({});
    const frames = Array.from({ length: 50 }, (_, index) => frameOf(index, { length: 4 + 50 * index }));
    for (const frame of frames) send(frame, 7);
    expect(drain().map((it) => [it.time, it.bytes.toString("hex")])).toEqual(
      frames.map((frame) => [7, frame.bytes.toString("hex", 48)]),
    );
  });

  it.each([
    [{ loss: 0.2 }, 1.25],
    [{ loss: 0.2, burst: 1 }, 1],
    [{ loss: 0.2, burst: 6 }, 6],
  ])("loses its share in runs that span both directions: %o", (faults, meanRun) => {
    const measured = measureLoss(faults);
    expect(Math.abs(measured.share - 0.2)).toBeLessThan(0.015);
    expect(Math.abs(measured.meanRun / meanRun - 1)).toBeLessThan(0.06);
  });

  it("flips exactly one bit in the frames that it corrupts", () => {
    const { send, drain } = linkWith({ corrupt: 0.25 });
    for (let index = 0; index < 2000; index++) send();
    const arrivals = drain();
    const ones = (bytes: Buffer) => [...bytes].map((byte) => byte.toString(2).replaceAll("0", "")).join("").length;
    expect(arrivals.every((it) => ones(it.bytes) === (it.damaged ? 1 : 0))).toBe(true);
    expect(arrivals.filter((it) => it.damaged).length / 2000).toBeCloseTo(0.25, 1);
  });

  it("counts a duplicate's packets once", () => {
    const { send, drain } = linkWith({ duplicate: 1 });
    send();
    expect(drain().map((it) => it.packets)).toEqual([3, 0]);
  });

  it("spreads arrivals evenly over the jitter, on top of the delay, and so reorders", () => {
    const { send, drain } = linkWith({ delayMs: 50, jitterMs: 30 });
    for (let index = 0; index < 3000; index++) send(frameOf(index), index);
    const arrivals = drain();
    const delays = arrivals.map((it) => it.time - it.bytes.readUInt32BE()).sort((a, b) => a - b);
    expect([0, 1500, 2999].map((index) => Math.round(delays[index] / 5) * 5)).toEqual([50, 65, 80]);
    expect(arrivals.map((it) => it.time)).toEqual(arrivals.map((it) => it.time).sort((a, b) => a - b));
    expect(arrivals.some((it, index) => it.bytes.readUInt32BE() !== index)).toBe(true);
  });

  it("delays by class and by filter, and drops by filter and in an outage", () => {
    const { link, send, drain } = linkWith({
      delayMsByDscp: { 8: 300 },
      filter: (frame, sentBy) => (sentBy === "b" ? false : frame.dscp === 46 ? 5 : true),
    });
    link.cutUntil(10);
    expect([send(frameOf(0), 9), send(frameOf(0), 10, "b")]).toEqual([false, false]);
    for (const dscp of [8, 46, 0]) send(frameOf(0, { dscp }), 10);
    expect(drain().map((it) => it.time)).toEqual([10, 15, 310]);
  });

  it("drops what exceeds the path MTU, outer headers included, unless it may be fragmented", () => {
    const { send } = linkWith({ pathMtu: 1280 });
    const to = { host: "2001:db8::2", port: 1701 };
    expect([1260, 1261].map((length) => send(frameOf(0, { length })))).toEqual([true, false]);
    expect([1232, 1233].map((length) => send(frameOf(0, { length, to })))).toEqual([true, false]);
    expect(send(frameOf(0, { length: 3000, fragmentAt: 1500 }))).toBe(true);
    expect([1280, 1500].map((fragmentAt) => send(frameOf(0, { length: 3000, fragmentAt, to })))).toEqual([true, false]);
  });

  it("repeats itself for one seed, and not for another", () => {
    const fates = (seed: number) => {
      const { send } = linkWith({ loss: 0.5 }, seed);
      return Array.from({ length: 64 }, () => send());
    };
    expect(fates(3)).toEqual(fates(3));
    expect(fates(3)).not.toEqual(fates(4));
  });
});

describe("a WAN with a rate", () => {
  it("sends frames one after another, and drops what would wait over 300 ms, in each direction alone", () => {
    const { send, drain } = linkWith({ rateKbps: 80, delayMs: 5 });
    // With its IP header, each frame is 1,000 bytes and takes 100 ms.
    const frame = frameOf(0, { length: 980 });
    expect([0, 0, 0, 0, 0, 99, 100].map((now) => send(frame, now))).toEqual([
      true,
      true,
      true,
      true,
      false,
      false,
      true,
    ]);
    expect(send(frame, 110, "b")).toBe(true);
    expect(drain().map(({ time }) => time)).toEqual([105, 205, 215, 305, 405, 505]);
  });
});
