import { describe, expect, it } from "vitest";
import { SEALED, SIDES, Sites } from "./support.js";

describe("a path that goes silent in one direction", () => {
  // The table in docs/setup/paths.md: one-way delays, and the most audio that a call loses.
  it.each([
    [[1, 1], 0],
    [[25, 25], 40],
    [[100, 100], 200],
    [[10, 610], 80],
    [[610, 10], 20],
  ])("with delays of %j ms costs at most %d ms, and both ends move and come back", (delays, mostMs) => {
    for (const side of SIDES) {
      const sites = new Sites({ delays, both: side === "a" ? {} : SEALED }).connect().talk(1000);
      expect(sites.silence(0, side).talk(3000).inUse).toBe("1 | 1");
      expect(sites.paths(side)[0]).toMatchObject({ state: "down", reason: "nothing reaches the peer", rttMs: null });
      expect(sites.silence(0).talk(4000).inUse).toBe("1 | 1");
      expect(sites.talk(3000).hangUp().inUse).toBe("0 | 0");
      console.log("LOST", delays, side, sites.lostMs(side));
      expect(sites.lostMs(side)).toBeLessThanOrEqual(mostMs);
      expect(sites.lostMs(side === "a" ? "b" : "a")).toBe(0);
      expect(sites.paths("b").map(({ moves }) => moves)).toEqual([1, 1]);
      expect(sites.harm).toEqual({});
    }
  });

  it.each([
    ["one call with pauses", { calls: { calls: 1, silences: { talkMs: 600, silenceMs: 600 } } }],
    ["a call with 60 ms packets", { calls: { calls: 1, packetTimeMs: 60 } }],
    ["unmarked calls over UDP", { calls: { dscp: 0 }, both: { transport: "udp" } }],
    ["ECRTP", { both: { compression: { scheme: "ecrtp" } } }],
    ["ends that both list it", { listers: SIDES }],
  ] as const)("costs little with %s, whenever it happens", (_, options) => {
    for (const afterMs of [1000, 1333, 1777]) {
      const sites = new Sites(options).connect().talk(afterMs).silence(0, "b").talk(4000).hangUp();
      expect(sites.inUse).toBe("1 | 1");
      expect(sites.lostMs("b")).toBeLessThanOrEqual(100);
    }
  });

  it("is told as an event", () => {
    const sites = new Sites().connect().talk(500).silence(0, "b").talk(1000);
    expect(sites.moves("a")).toMatchObject([
      { from: { peer: "192.0.2.2" }, to: { peer: "198.51.100.2" }, reason: "nothing arrives from the peer" },
    ]);
  });

  it.each([10, 610])("does not take an idle tunnel down, with the other %d ms away", (delayMs) => {
    for (const senders of [["a"], ["b"], SIDES] as const) {
      const sites = new Sites({ delays: [10, delayMs] }).connect().silence(0, ...senders);
      sites.pair.advanceBy(10_000);
      expect(sites.inUse).toBe("1 | 1");
      expect(sites.harm).toEqual({});
    }
  });

  it("is survived even if the other is silent in the opposite direction", () => {
    const sites = new Sites().connect().talk(500).silence(0, "a").silence(1, "b").talk(6000).hangUp();
    expect(sites.lostMs("a") + sites.lostMs("b")).toBeLessThanOrEqual(60);
    expect(sites.harm).toEqual({});
  });

  it("leaves a new session's control messages a way through", () => {
    const sites = new Sites({ calls: { dscp: 26 } }).connect().silence(0, "a", "b").talk(4000);
    expect(sites.pair.a.trunk.status(sites.pair.now).negotiated!.sessions).toBe(3);
  });
});

it("a dead standby is reported, and is no loss to the tunnel", () => {
  const sites = new Sites({ calls: { dscp: 0 } }).connect().silence(1, "a", "b").talk(10_000).hangUp();
  expect(sites.paths("a")[1]).toMatchObject({ state: "down", inUse: false, moves: 0 });
  expect(sites.pair.a.trunk.status(sites.pair.now)).toMatchObject({ sent: { wanLoss: 0 }, received: { wanLoss: 0 } });
});

it("the tunnel goes down when every path is dead, and comes up on whichever returns", () => {
  const sites = new Sites().connect().silence(0, "a", "b").silence(1, "a", "b");
  sites.pair.advanceBy(2700);
  expect(sites.paths("a")).toMatchObject([{ state: "down", reason: "the peer stopped answering" }, { state: "down" }]);
  sites.pair.advanceBy(60_000);
  expect(sites.silence(1).pair.runUntil(() => sites.pair.up, 13_000)).toBe(true);
});

describe("a path that degrades", () => {
  const losing = (sender: string, every: number) => {
    let count = 0;
    return { filter: (_: unknown, sentBy: string) => sentBy !== sender || ++count % every !== 0 };
  };

  it.each(SIDES)("is left when it loses a tenth of what %s sends, and taken again when it has mended", (side) => {
    const sites = new Sites().connect().talk(2000).fault(0, losing(side, 10)).talk(3000);
    expect(sites.inUse).toBe("1 | 1");
    expect(sites.paths(side)[0]).toMatchObject({ state: "degraded", reason: "it loses frames to the peer" });
    expect(sites.paths(side)[0]!.sentLoss).toBeGreaterThan(0.04);
    expect(sites.paths(side)[0]!.receivedLoss).toBe(0);
    expect(sites.talk(10_000).moves("a")).toHaveLength(1);
    expect(sites.silence(0).talk(25_000).inUse).toBe("0 | 0");
  });

  it("is left when a queue builds on it", () => {
    const sites = new Sites().connect();
    for (let delayMs = 20; delayMs <= 160; delayMs += 10) sites.fault(0, { delayMs }).talk(200);
    expect(sites.talk(3000).moves("a")).toMatchObject([{ reason: "its delay has risen" }]);
    expect(sites.fault(0, { delayMs: 10 }).talk(7000).hangUp().inUse).toBe("0 | 0");
    expect(sites.lostMs("a")).toBe(0);
  });

  it.each([
    ["1% loss", { loss: 0.01 }],
    ["60 ms of jitter", { jitterMs: 60 }],
  ])("is kept at %s, and the standby carries little", (_, faults) => {
    const sites = new Sites().connect().fault(0, faults).talk(15_000);
    expect(sites.moves("a")).toEqual([]);
    const [first, second] = sites.paths("a");
    const probeBytes = new Sites().connect().talk(15_000).paths("a")[1]!.sentBytes!;
    expect((second!.sentBytes! - probeBytes) / first!.sentBytes!).toBeLessThan(0.03);
  });

  it.each([0.05, 0.2])("is not swapped back and forth with one that also loses %d", (loss) => {
    const sites = new Sites({ calls: { calls: 1 } }).connect().fault(0, { loss }).fault(1, { loss }).talk(60_000);
    expect(sites.moves("a").length).toBeLessThanOrEqual(5);
    expect(sites.harm).not.toHaveProperty("a.downCount");
  });

  it("is trusted less each time that it fails", () => {
    const sites = new Sites({ calls: { calls: 1 } }).connect();
    for (let cycle = 0; cycle < 8; cycle++) sites.silence(0, "a").talk(1500).silence(0).talk(7000);
    expect(sites.moves("a")).toHaveLength(3);
  });
});

describe("a process that stands still", () => {
  it.each([
    [[10, 10], "a"],
    [[10, 10], "b"],
    [[610, 10], "a"],
    [[610, 10], "b"],
  ] as const)("is not taken for a dead path (delays %j, end %s)", (delays, side) => {
    const sites = new Sites({ delays }).connect().talk(2000);
    sites.events.length = 0;
    for (const ms of [90, 300, 1500, 600, 600]) {
      sites.pause(side, ms);
      sites.talk(ms + (ms === 600 ? 30 : 2000));
    }
    expect(sites.talk(2000).hangUp().events).toEqual([]);
    expect(sites.lostMs("a") + sites.lostMs("b")).toBe(0);
    expect(sites.harm).toEqual({});
  });
});

it("probing costs little, with calls and without", () => {
  const bitsPerSecond = (sites: Sites, run: () => void) => {
    const before = sites.pair.a.wanBytes;
    run();
    return (8 * (sites.pair.a.wanBytes - before)) / 20;
  };
  const [one, two] = [new Sites({ listers: [] }), new Sites()].map((sites) => {
    sites.connect().pair.advanceBy(30_000);
    return {
      idle: bitsPerSecond(sites, () => sites.pair.advanceBy(20_000)),
      busy: bitsPerSecond(sites, () => sites.talk(20_000)),
    };
  });
  expect(two!.idle).toBeLessThan(1000);
  expect(two!.busy - one!.busy).toBeLessThan(6000);
});
