import { describe, expect, it } from "vitest";
import type { Faults } from "../../../../src/offline/sim/faulty-wan.js";
import type { TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";
import { datagram } from "../support/packets.js";
import { Crowd, type Figures } from "./crowd.js";

function flooded(rateKbps = 1000, faults: Partial<Faults> = {}, options: TrunkPairOptions = {}): Crowd {
  const crowd = new Crowd({ rateKbps, delayMs: 20, ...faults }, options).call({ calls: 30 });
  crowd.flood.kbps = 4 * rateKbps;
  return crowd;
}

function expectGoodCalls(figures: Figures, rateKbps: number): void {
  expect(figures.p99Ms).toBeLessThanOrEqual(60);
  expect(figures.lostPercent).toBeLessThanOrEqual(1);
  expect(figures.wanKbps).toBeGreaterThanOrEqual(0.7 * rateKbps);
  expect(figures.status.rateKbps! / rateKbps).toBeCloseTo(1, 0.5);
}

describe("30 calls on 1 Mbit/s", () => {
  it.each([
    ["marked", "UDP", 46],
    ["unmarked", "TCP", 0],
  ])("are good from five seconds on, %s beside %s, also once the rate has halved", (_, beside, dscp) => {
    const crowd = new Crowd({ rateKbps: 1000, delayMs: 20 }, { seed: dscp + beside.charCodeAt(0) });
    crowd.call({ calls: 30, dscp });
    if (beside === "UDP") crowd.flood.kbps = 4000;
    else crowd.download(1);
    for (const rateKbps of [1000, 500]) {
      crowd.faults.rateKbps = rateKbps;
      crowd.run(5);
      expectGoodCalls(crowd.run(6), rateKbps);
    }
  });

  it("are ruined with pacing off", () => {
    const crowd = flooded(1000, {}, { a: { pacing: "off" } });
    crowd.run(2);
    const figures = crowd.run(3);
    expect(figures.lostPercent).toBeGreaterThan(30);
    expect(figures).toMatchObject({ limited: 0, queueDrops: 0 });
  });

  it.each<[string, Partial<Faults>, TrunkPairOptions]>([
    ["encrypted", {}, { both: { encryption: "required" } }],
    ["to a peer whose own pacing is off", {}, { b: { pacing: "off" } }],
    ["behind a buffer of 20 ms", { bufferMs: 20 }, {}],
    ["with frames doubled", { duplicate: 0.3 }, {}],
    ["with a class that is slower", { delayMsByDscp: { 0: 80 } }, {}],
    ["over a satellite", { delayMs: 300, jitterMs: 10 }, {}],
  ])("are good beside a flood: %s", (_, faults, options) => {
    const crowd = flooded(1000, faults, options);
    crowd.run(5);
    expectGoodCalls(crowd.run(4), 1000);
  });

  it("are good beside a flood that is marked as voice, and beside video", () => {
    const crowd = flooded().call({ calls: 2, payloadType: 96, payloadBytes: 1100, packetTimeMs: 5, clockRate: 90_000 });
    crowd.markFlood(46);
    crowd.run(5);
    expectGoodCalls(crowd.run(5), 1000);
  });

  it("are good while the other direction is flooded too", () => {
    const crowd = flooded(1000, {}, { b: { pacing: "off" } });
    crowd.flood.reverseKbps = 4000;
    crowd.run(5);
    expectGoodCalls(crowd.run(8), 1000);
  });

  it("are good behind a queue that stood before it was measured", () => {
    const crowd = flooded(1000, { filter: (_, side) => side === "a" });
    crowd.run(1.5);
    crowd.faults.filter = null;
    crowd.pacer("a").pathChanged(crowd.pair.now);
    crowd.run(6);
    expectGoodCalls(crowd.run(5), 1000);
  });

  it("stay good while no report comes back", () => {
    const crowd = flooded();
    crowd.run(5);
    crowd.pair.a.trunk["intake"].receiveReport = () => {};
    crowd.run(30);
    expectGoodCalls(crowd.run(3), 1000);
  });

  it("stay good when the route grows longer", () => {
    const crowd = flooded();
    crowd.run(5);
    crowd.faults.delayMs += 100;
    crowd.run(3);
    expectGoodCalls(crowd.run(5), 1000);
  });
});

describe("the limit", () => {
  it("follows the rate up, and lifts from a link that has become fast", () => {
    const crowd = flooded();
    crowd.run(5);
    crowd.faults.rateKbps = 2000;
    crowd.run(12);
    expectGoodCalls(crowd.run(3), 2000);
    crowd.flood.kbps = 10_000;
    crowd.faults.rateKbps = Infinity;
    crowd.run(14);
    expect(crowd.run(1)).toMatchObject({ limited: 0, queueDrops: 0 });
  });

  it("is forgotten once the tunnel has long been idle", () => {
    const crowd = flooded();
    expect(crowd.run(3).status.rateKbps).not.toBeNull();
    crowd.pair.advanceBy(35_000);
    expect(crowd.status).toMatchObject({ rateKbps: null, pathQueueMs: null, congested: false, queuedPackets: 0 });
  });

  it("is found behind a policer, which drops without delay", () => {
    const crowd = flooded(4000, { bufferMs: 4 });
    crowd.flood.kbps = 8000;
    crowd.run(5);
    expectGoodCalls(crowd.run(8), 4000);
  });

  it("is found for a download whose window holds a steady queue", () => {
    const crowd = new Crowd({ rateKbps: 5000, delayMs: 5 }).call({ calls: 30 }).download(1, 45);
    crowd.run(5);
    expectGoodCalls(crowd.run(3), 5000);
  });

  it("is not dragged down by noise", () => {
    const crowd = flooded();
    crowd.run(5);
    crowd.faults.loss = 0.2;
    crowd.run(5);
    const { wanKbps, congested } = crowd.run(10);
    expect(wanKbps / 0.8).toBeGreaterThan(850);
    expect(congested).toBe(0);
  });

  it("never passes maxKbps", () => {
    const crowd = flooded();
    crowd.run(5);
    crowd.pair.a.trunk.update({ ...crowd.pair.a.options, maxKbps: 600 }, crowd.pair.now);
    crowd.run(1);
    const figures = crowd.run(5);
    expect(figures.wanKbps).toBeLessThanOrEqual(603);
    expect(figures.wanKbps).toBeGreaterThan(570);
    expect(figures.lostPercent).toBe(0);
  });

  it("goes when pacing is turned off", () => {
    const crowd = flooded();
    crowd.run(3);
    crowd.pair.a.trunk.update({ ...crowd.pair.a.options, pacing: "off" }, crowd.pair.now);
    expect(crowd.run(1)).toMatchObject({ limited: 0, status: { queuedPackets: 0 } });
  });
});

describe("the queue", () => {
  it("lets SIP and a sparse flow past a flood", () => {
    const crowd = flooded();
    crowd.run(5);
    const arrivals: number[] = [];
    crowd.onOther = (packet) => arrivals.push(packet.readUInt16BE(20));
    crowd.pair.a.send(datagram(Buffer.alloc(900, 1), { sourcePort: 5060 }));
    crowd.pair.a.send(datagram(Buffer.alloc(60, 1), { sourcePort: 53 }));
    expect(crowd.status.queuedMs).toBeGreaterThan(20);
    crowd.run(0.1);
    expect(arrivals.filter((port) => port !== 7)).toEqual([5060, 53]);
  });

  it("accounts for every packet, also when the connection ends", () => {
    const crowd = flooded();
    crowd.run(4);
    const { a } = crowd.pair;
    const { queuedPackets } = crowd.status;
    a.trunk.restart(crowd.pair.now);
    expect(queuedPackets).toBeGreaterThan(5);
    expect(a.trunk.drops.tunnel_down).toBe(queuedPackets);
    const lostInSender = a.trunk.drops.queue_full + queuedPackets;
    expect(a.ledger.tally()).toMatchObject({ wrong: 0, duplicates: 0, lostInSender });
  });
});

describe("calls that alone exceed the rate", () => {
  it.each([150, 240, 275])("are all sent, and the status says so: %i kbit/s", (rateKbps) => {
    const crowd = new Crowd({ rateKbps, delayMs: 20 }).call({ calls: 30 });
    expect(crowd.run(2.5).status.congested).toBe(true);
    const figures = crowd.run(15);
    expect(figures).toMatchObject({ congested: 1, queueDrops: 0, status: { callsExceedRate: true } });
    expect(figures.status.rateKbps! / rateKbps).toBeCloseTo(1, 1);
    expect(figures.status.pathQueueMs).toBeGreaterThan(240);

    crowd.faults.rateKbps = 1000;
    const { status } = crowd.run(4);
    expect(status).toMatchObject({ congested: false, callsExceedRate: false });
    expect(status.rateKbps).toBeGreaterThan(270);
  });
});
