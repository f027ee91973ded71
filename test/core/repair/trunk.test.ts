import { describe, expect, it } from "vitest";
import type { WanFrame } from "../../../src/core/trunk/io.js";
import type { TrunkOptions } from "../../../src/core/trunk/settings.js";
import type { Faults } from "../../../src/offline/sim/faulty-wan.js";
import { outerBytes } from "../../../src/offline/sim/outer-packets.js";
import { type CallOptions, SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { datagram, dropsOf, range, voice, watchedPair } from "../trunk/support/packets.js";

/** After the session ID, the cookie and the sublayer. */
const PROTOCOL_AT = 16;
const isRepair = ({ bytes, start = 0 }: { bytes: Buffer; start?: number }) => bytes[start + PROTOCOL_AT] === 0xb5;
const isReport = ({ bytes, start }: WanFrame) => bytes.readUInt16BE(start + PROTOCOL_AT) === 0xc0b5;

function trunk(both: Partial<TrunkOptions>, faults: Partial<Faults>, callOptions: Partial<CallOptions> = {}) {
  const sentAt = new Map<string, number>();
  const nameOf = (packet: Buffer) => packet.toString("latin1", 20, 40);
  const seen = { longestMs: 0, largestFrame: 0, reports: 0, dscps: new Set<number>() };
  const pair: TrunkPair = new TrunkPair({
    both,
    onRestored: (packet) => (seen.longestMs = Math.max(seen.longestMs, pair.now - sentAt.get(nameOf(packet))!)),
    onFrame(frame) {
      if (frame.end - frame.start > PROTOCOL_AT + 2 && isReport(frame)) seen.reports++;
      if (!isRepair(frame)) return;
      seen.largestFrame = Math.max(seen.largestFrame, outerBytes(frame));
      seen.dscps.add(frame.dscp);
    },
  }).connect();
  pair.wan.setFaults({ delayMs: 50, ...faults });
  const calls = new SyntheticCalls({ calls: 12, startAt: pair.now, ...callOptions });
  const status = (side: "a" | "b" = "a") => pair[side].trunk.status(pair.now);
  /** Gives the figures of these seconds alone. */
  const play = (seconds: number) => {
    const [before, tally] = [status(), pair.a.ledger.tally()];
    for (const end = pair.now + 1000 * seconds; calls.nextTime < end;) {
      pair.advanceTo(calls.nextTime);
      const packet = calls.next();
      sentAt.set(nameOf(packet), pair.now);
      pair.a.send(packet);
    }
    const [after, { packets, lostOnLink }] = [status(), pair.a.ledger.tally()];
    return {
      lost: (lostOnLink - tally.lostOnLink) / (packets - tally.packets),
      repairBytes: after.repair.repairBytes - before.repair.repairBytes,
      trunkBytes: after.sent.trunkBytes - before.sent.trunkBytes,
    };
  };
  const finish = () => {
    pair.settle();
    pair.advanceBy(200);
    const tally = pair.a.ledger.tally();
    expect(tally).toMatchObject({ wrong: 0, duplicates: 0 });
    return { ...tally, lost: 1 - tally.delivered / tally.packets };
  };
  return { pair, seen, status, play, finish };
}

/** Drops what A sends beyond a rate, and delays nothing. */
function policer(kbps: number): Faults["filter"] {
  let [tokens, at] = [0, 0];
  return (frame, side, now) => {
    if (side === "b") return true;
    [tokens, at] = [Math.min(2000, tokens + ((now - at) * kbps) / 8), now];
    if (tokens < outerBytes(frame)) return false;
    tokens -= outerBytes(frame);
    return true;
  };
}

describe("repair: auto", () => {
  it.each([
    [{ loss: 0.05 }, "off", 0.005],
    [{ loss: 0.05, burst: 3 }, "off", 0.025],
    [{ loss: 0.2 }, "required", 0.02],
  ] as const)("mends %j with encryption %s, in time and within plain RTP's bytes", (faults, encryption, most) => {
    const { pair, seen, status, play, finish } = trunk({ encryption }, faults);
    play(30);
    const [near, far] = [status().repair, status("b").repair];
    expect(finish()).toMatchObject({ lostInDecompressor: 0, lost: expect.toSatisfy((lost) => lost < most) });
    expect(seen.longestMs).toBeLessThanOrEqual(50 + 80);
    expect(pair.a.wanBytes + pair.b.wanBytes).toBeLessThan(status().sent.plainBytes);
    for (const { lossBefore, lossAfter } of [near.sent, far.received]) {
      expect(Math.abs(lossBefore! / faults.loss - 1)).toBeLessThan(0.5);
      expect(lossAfter).toBeLessThan(most);
    }
    expect(far.repairedFrames).toBeGreaterThan(50);
    expect(status().downCount).toBe(0);
  });

  it.each([
    ["is clean", {}],
    ["reorders and duplicates", { jitterMs: 60, duplicate: 0.1 }],
    ["lets control traffic pass a long queue of voice", { delayMsByDscp: { 46: 300 } }],
  ])("sends not a byte on a link that %s", (_, faults) => {
    const { seen, status, play } = trunk({}, faults);
    expect(play(5).repairBytes).toBe(0);
    expect(seen.reports).toBe(0);
    expect(status("b").repair).toMatchObject({ state: "idle", received: { lossBefore: 0, lossAfter: 0 } });
  });

  it("starts within a second of the loss, and stops after it", () => {
    const { pair, seen, status, play } = trunk({}, {});
    play(15);
    pair.wan.faults.loss = 0.1;
    play(1);
    expect(status().repair.state).toBe("repairing");
    expect(play(4).lost).toBeLessThan(0.015);
    expect([...seen.dscps]).toEqual([46]);
    pair.wan.faults.loss = 0;
    play(8);
    const { reports } = seen;
    expect(play(3).repairBytes).toBe(0);
    expect(seen.reports).toBe(reports);
  });

  it("spends only what the trunk saves, which for one call is nothing", () => {
    const one = trunk({}, { loss: 0.1 }, { calls: 1 });
    expect(one.play(10).repairBytes).toBe(0);
    expect(one.status().repair.state).toBe("limited");
    const few = trunk({}, { loss: 0.2 }, { calls: 5, silences: { talkMs: 1000, silenceMs: 700 } });
    expect(few.play(40).repairBytes).toBeGreaterThan(0);
    expect(few.pair.a.wanBytes + few.pair.b.wanBytes).toBeLessThan(few.status().sent.plainBytes);
  });

  it.each([
    ["alone", 110, 0],
    ["once repair is added", 190, 0.05],
  ])("backs off from a policer that the calls exceed %s", (_, kbps, loss) => {
    const lostWith = (repair: "auto" | "off") => {
      const { status, play } = trunk({ repair }, { loss, filter: policer(kbps) });
      play(20);
      return { state: status().repair.state, ...play(40) };
    };
    const [auto, off] = [lostWith("auto"), lostWith("off")];
    expect(auto.state).toBe("congested");
    expect(auto.lost).toBeLessThan(1.25 * off.lost);
    expect(auto.trunkBytes).toBeLessThan(1.2 * Math.max(off.trunkBytes, 40 * 125 * kbps));
  });

  it("sends none while the pacer finds the path full", () => {
    const { pair, status, play } = trunk({}, { loss: 0.05 });
    expect(play(3).repairBytes).toBeGreaterThan(0);
    Object.defineProperty(pair.a.trunk["intake"].pacer, "congested", { get: () => true, set() {} });
    expect(play(2).repairBytes).toBe(0);
    expect(status().repair.state).toBe("congested");
  });

  it.each([
    [{ repair: "off" }, "off"],
    [{ compression: { scheme: "ecrtp" } }, "unavailable"],
    [{ encryption: "off", l2tp: { sequencing: false } }, "unavailable"],
  ] as const)("sends none with %j", (settings, state) => {
    const { seen, status, play } = trunk(settings, { loss: 0.1 });
    expect(play(5).repairBytes).toBe(0);
    if (state === "unavailable") expect(seen.reports).toBe(0);
    const { sent } = status().repair;
    expect(status().repair.state).toBe(state);
    expect(sent.lossAfter).toBeCloseTo(sent.lossBefore!, 2);
    expect(sent.lossBefore).toBeGreaterThan(0.05);
  });
});

describe("a fixed percentage", () => {
  it.each([10, 50, 200])("of %d is kept to, on a clean link too", (repair) => {
    const { repairBytes, trunkBytes } = trunk({ repair }, {}).play(5);
    expect((100 * repairBytes) / (trunkBytes - repairBytes) / repair).toBeCloseTo(1, 1);
  });

  it("rebuilds ECRTP's frames", () => {
    const { play, finish } = trunk({ repair: 60, compression: { scheme: "ecrtp" } }, { loss: 0.05 });
    play(10);
    expect(finish().lost).toBeLessThan(0.005);
  });

  it("covers the last frame before a silence", () => {
    const { pair, play, restored } = watchedPair({ both: { repair: 30 } });
    play(range(0, 20).map((n) => voice(n)));
    pair.wan.setFaults({ filter: ({ packets }) => packets === 0 });
    play([voice(20)]);
    pair.advanceBy(60);
    expect(restored).toEqual(range(0, 21).map((n) => voice(n)));
  });

  it("is not spent on other traffic", () => {
    const { pair, play } = watchedPair({ both: { repair: 100 } });
    play(range(0, 50).map((n) => datagram(Buffer.alloc(300, n))));
    expect(pair.a.trunk.status(pair.now).repair).toMatchObject({ state: "idle", repairFrames: 0 });
  });

  it("fits the path", () => {
    const { seen, play, finish } = trunk({ repair: 50, mtu: 700 }, { loss: 0.05, pathMtu: 700 }, { calls: 100 });
    play(2);
    expect(seen.largestFrame).toBeGreaterThan(620);
    expect(seen.largestFrame).toBeLessThanOrEqual(700);
    expect(finish().lost).toBeLessThan(0.005);
  });

  it("stops at once when it is turned off", () => {
    const { pair, play } = trunk({ repair: 50 }, {});
    play(1);
    pair.a.trunk.update({ ...pair.a.options, repair: "off" }, pair.now);
    expect(play(1).repairBytes).toBe(0);
  });
});

it.each(["auto", 200] as const)("repair: %s takes only what maxKbps leaves over", (repair) => {
  const { status, play, finish } = trunk({ repair, maxKbps: 220 }, { loss: 0.2 });
  const { repairBytes, trunkBytes } = play(10);
  expect(repairBytes).toBeGreaterThan(0.1 * trunkBytes);
  expect(trunkBytes / 10 / 125).toBeLessThanOrEqual(220);
  expect(status().repair.state).toBe("limited");
  expect(finish().overCapacity).toBe(0);
});

it.each(["dense", "ecrtp"] as const)("delivers no %s packet twice when originals come 600 ms late", (scheme) => {
  let frames = 0;
  const filter: Faults["filter"] = ({ packets }) => (packets > 0 && ++frames > 50 && frames % 10 === 0 ? 600 : true);
  const { pair, status, play, finish } = trunk({ repair: 50, compression: { scheme } }, { filter });
  play(5);
  expect(finish()).toMatchObject({ lost: 0, lostOnLink: 0, lostInDecompressor: 0 });
  expect(status("b").repair.repairedFrames).toBeGreaterThan(35);
  expect(dropsOf(pair.b)).toEqual({});
});

it("delivers nothing wrong or twice through every fault at once, and its accounts add up", () => {
  const faults = { loss: 0.1, burst: 2, corrupt: 0.05, duplicate: 0.1, jitterMs: 25 };
  const { pair, play, finish } = trunk({ repair: 100, encryption: "off" }, faults);
  play(15);
  const { packets, delivered, lostOnLink, lostInDecompressor, lost } = finish();
  expect(lost).toBeLessThan(0.05);
  expect(lostOnLink).toBeGreaterThan(0);
  expect({ lostInDecompressor, packets }).toEqual({ lostInDecompressor: 0, packets: delivered + lostOnLink });
  expect(pair.b.trunk.drops.bad_checksum).toBeGreaterThan(0);
});

it("scores a sent call by the loss that repair leaves", () => {
  const [repaired, unrepaired] = (["auto", "off"] as const).map((repair) => {
    const { pair, play } = trunk({ repair }, { loss: 0.05 });
    play(8);
    return pair.a.trunk.flows({ order: "id", offset: 0, limit: 1 }, pair.now).flows[0]!.mos!;
  });
  expect(repaired).toBeGreaterThan(3.9);
  expect(unrepaired).toBeLessThan(3.6);
});
