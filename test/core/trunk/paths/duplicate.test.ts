import { describe, expect, it } from "vitest";
import { datagram, voice } from "../support/packets.js";
import { SEALED, SIDES, Sites } from "./support.js";

const DUPLICATE = { pathMode: "duplicate" } as const;

describe("duplicate", () => {
  it.each([
    ["dense", {}, [10, 10]],
    ["sealed", SEALED, [10, 10]],
    ["ECRTP", { compression: { scheme: "ecrtp" } }, [10, 40]],
    ["unnumbered frames", { compression: { scheme: "ecrtp" }, l2tp: { sequencing: false } }, [10, 10]],
    ["a far second path", SEALED, [10, 610]],
    ["a far first path", {}, [610, 10]],
  ] as const)("loses nothing when either path goes silent in either direction: %s", (_, both, delays) => {
    const calls = { dscp: 0, ipId: "shared", silences: { talkMs: 700, silenceMs: 300 } } as const;
    const sites = new Sites({ both, a: DUPLICATE, delays, calls }).connect().talk(1000);
    expect(sites.inUse).toBe("0,1 | 0,1");
    for (const link of [0, 1]) for (const side of SIDES) sites.silence(link, side).talk(2500).silence(link).talk(2000);
    sites.hangUp();
    expect(sites.lostMs("a") + sites.lostMs("b")).toBe(0);
    expect(sites.harm).toEqual({});
    expect(sites.events.filter(({ type }) => type === "peerMoved")).toEqual([]);
  });

  it("restores what only the far path delivers, though references change meanwhile", () => {
    const calls = { ipId: "shared", silences: { talkMs: 150, silenceMs: 150 } } as const;
    const sites = new Sites({ a: DUPLICATE, delays: [5, 605], calls }).connect();
    sites.fault(0, { loss: 0.2 }).talk(15_000).hangUp();
    expect(sites.lostMs("a") + sites.lostMs("b")).toBe(0);
    expect(sites.harm).toEqual({});
  });

  it("measures each path's loss apart from the tunnel's, and counts second copies as bytes", () => {
    const sites = new Sites({ a: DUPLICATE, delays: [10, 12] }).connect().fault(1, { loss: 0.2 }).talk(10_000);
    const status = sites.pair.a.trunk.status(sites.pair.now);
    expect(status).toMatchObject({ sent: { wanLoss: 0, trunkBytes: sites.pair.a.wanBytes }, received: { wanLoss: 0 } });
    expect(status.paths).toMatchObject([
      { sentLoss: 0, receivedLoss: 0, rttMs: expect.closeTo(20, 0) },
      { sentLoss: expect.closeTo(0.2, 0.8), receivedLoss: expect.closeTo(0.2, 0.8), state: "degraded", inUse: true },
    ]);
    expect(status.paths[1]!.sentBytes! / status.sent.trunkBytes).toBeCloseTo(0.5, 1);
  });

  it.each([10, 0])("copies only frames with voice, at a timer of %d ms", (timerMs) => {
    const copies: number[] = [];
    const { pair } = new Sites({
      a: { ...DUPLICATE, mux: { timerMs } },
      onFrame: ({ copy, packets }) => void (copy && packets > 0 && copies.push(packets)),
    }).connect();
    for (let n = 0; n < 20; n++) {
      pair.a.send(voice(n, { dscp: 0 }));
      pair.advanceBy(15);
      pair.a.send(datagram(Buffer.alloc(300, 1), { sourcePort: 53 }));
      pair.advanceBy(15);
    }
    expect(copies).toEqual(Array(20).fill(1));
  });

  it.each([
    [{}, "b.duplicate_frame"],
    [SEALED, "b.replayed_frame"],
  ])("still counts a frame that one path delivers twice", (both, drop) => {
    const sites = new Sites({ both, a: DUPLICATE }).connect().fault(1, { duplicate: 1 }).talk(1000).hangUp();
    expect(sites.harm[drop]).toBeGreaterThan(45);
    expect(sites.harm).not.toHaveProperty("b.duplicates");
  });

  it("delivers both of two packets that are the same, in frames without a number", () => {
    const both = { compression: { scheme: "none" }, l2tp: { sequencing: false } } as const;
    const sites = new Sites({ both, a: DUPLICATE, delays: [10, 200] }).connect();
    for (let n = 0; n < 40; n++) {
      sites.pair.a.send(voice(0));
      sites.pair.advanceBy(20);
    }
    expect(sites.hangUp().pair.a.ledger.tally()).toMatchObject({ delivered: 40, duplicates: 0 });
  });

  it("can be turned on and off under calls", () => {
    const sites = new Sites().connect().talk(500);
    const { pair } = sites;
    pair.a.trunk.update({ ...pair.a.options, ...DUPLICATE }, pair.now);
    expect(sites.talk(500).inUse).toBe("0,1 | 0,1");
    pair.a.trunk.update(pair.a.options, pair.now);
    expect(sites.talk(500).hangUp().inUse).toBe("0 | 0");
    expect(sites.harm).toEqual({});
  });
});
