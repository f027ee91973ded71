import { describe, expect, it } from "vitest";
import type { WanFrame } from "../../../../src/core/trunk/io.js";
import { datagram } from "../support/packets.js";
import { SEALED, SECOND_LINK, SIDES, Sites } from "./support.js";

const UDP = { transport: "udp" } as const;
const THIRD_LINK = { a: "203.0.113.1", b: "203.0.113.2" };

describe("a first path that is dead from the start", () => {
  it.each([[["a"]], [SIDES]] as const)("delays the tunnel by two seconds, where %j list the second", (listers) => {
    const sites = new Sites({ listers }).silence(0, "a", "b");
    sites.pair.connect(2000);
    expect(sites.talk(1000).paths("b").at(-1)).toMatchObject({ address: SECOND_LINK.a, inUse: true });
    expect(sites.paths("a")[0]).toMatchObject({ state: "down", reason: "the peer has not answered on it" });
    expect(sites.silence(0).talk(6000).hangUp().inUse).toBe("0 | 0");
    expect(sites.lostMs("a")).toBe(0);
  });
});

describe("a hub", () => {
  it("follows a NAT that changes the port of the path in use", () => {
    const sites = new Sites({ both: UDP });
    sites.pair.links[1]!.addresses.a = { host: "100.64.0.9", port: 40_000 };
    sites.connect().talk(1000);
    expect(sites.paths("b")[1]).toMatchObject({ address: "100.64.0.9", port: 40_000, learned: true, state: "up" });
    sites.pair.a.address = { host: "100.64.0.7", port: 50_000 };
    sites.talk(2000).hangUp();
    expect(sites.paths("b")).toMatchObject([{ address: "100.64.0.7", port: 50_000, inUse: true }, { state: "up" }]);
    expect(sites.moves("b")).toEqual([]);
    expect(sites.lostMs("a") + sites.lostMs("b")).toBeLessThanOrEqual(40);
    expect(sites.harm).toEqual({});
  });

  it("follows it under duplicate, where the copies then come from a stranger", () => {
    const sites = new Sites({ both: UDP, a: { pathMode: "duplicate" } }).connect().talk(1000);
    sites.pair.links[1]!.addresses.a = { host: SECOND_LINK.a, port: 40_000 };
    sites.talk(3000).hangUp();
    expect(sites.paths("b")[1]).toMatchObject({ port: 40_000, state: "up" });
    expect(sites.harm).toEqual({});
  });

  it.each([{}, SEALED])("sends only probes to an address from which frames are raced or replayed", (both) => {
    const thief = { host: "203.0.113.66", port: 666 };
    const seen: Buffer[] = [];
    const toThief: WanFrame[] = [];
    const sites = new Sites({
      both: { ...UDP, ...both },
      onFrame: (frame, { side }) => {
        if (side === "a") seen.push(Buffer.from(frame.bytes.subarray(frame.start, frame.end)));
        else if (frame.to.host === thief.host) toThief.push({ ...frame });
      },
    });
    const { pair } = sites;
    // From the first frame of a session on, the thief's copy is ahead of the real one.
    pair.connect();
    for (let step = 0; step < 500; step++) {
      sites.talk(4);
      for (const frame of seen.splice(0)) {
        for (let copy = 0; copy < 2; copy++) pair.b.trunk.receive(frame, 0, frame.length, thief, pair.now);
      }
    }
    expect(sites.paths("b").map(({ address }) => address)).not.toContain(thief.host);
    expect(toThief.filter(({ packets }) => packets > 0)).toEqual([]);
    expect(sites.talk(2000).hangUp().paths("b")).toMatchObject([{ address: "192.0.2.1" }, { address: SECOND_LINK.a }]);
    expect(sites.lostMs("b")).toBe(0);
  });

  it("forgets the paths that a spoke drops, however many it goes through", () => {
    const sites = new Sites({ both: UDP }).connect();
    const link = sites.pair.links[1]!;
    for (let n = 0; n < 300; n++) {
      link.addresses.a = { host: SECOND_LINK.a, port: 2000 + n };
      sites.pair.a.setPaths([{ ...link.pathFrom("a"), peer: `name-${n}` }]);
      sites.pair.advanceBy(100);
    }
    expect(sites.paths("b")).toMatchObject([{ inUse: true }, { port: 2299, state: "up" }]);
  });
});

describe("ends that both list paths", () => {
  it("pair them by address, whatever their order", () => {
    const sites = new Sites({ furtherLinks: [SECOND_LINK, THIRD_LINK], listers: SIDES });
    sites.pair.b.setPaths([2, 1].map((index) => sites.pair.links[index]!.pathFrom("b")));
    sites.connect().silence(0, "a").talk(3000);
    const used = SIDES.map((side) => sites.paths(side).find(({ inUse }) => inUse)!);
    expect(used[0]!.address).toBe(used[1]!.localAddress);
    for (const side of SIDES) expect(sites.paths(side).map(({ learned }) => learned)).toEqual([false, false, false]);
  });

  it("learn those that only the other lists", () => {
    const sites = new Sites({ furtherLinks: [SECOND_LINK, THIRD_LINK], listers: SIDES });
    sites.pair.a.setPaths([sites.pair.links[1]!.pathFrom("a")]);
    sites.pair.b.setPaths([sites.pair.links[2]!.pathFrom("b")]);
    expect(sites.connect().paths("a")).toMatchObject([{}, {}, { peer: THIRD_LINK.b, learned: true, state: "up" }]);
    expect(sites.silence(0, "a").silence(1, "b").talk(3000).inUse).toBe("2 | 1");
  });
});

describe.each(["failover", "duplicate"] as const)("paths with %s", (pathMode) => {
  it.each(["localAddress", "device"])("may differ only in their %s", (field) => {
    const shared = { a: field === "device" ? "192.0.2.1" : SECOND_LINK.a, b: "192.0.2.2" };
    const sites = new Sites({ furtherLinks: [shared], a: { pathMode }, both: UDP }).silence(0, "a", "b");
    const link = sites.pair.links[1]!;
    // Two modems that hand out the same address.
    link.addresses.a = { host: SECOND_LINK.a, port: 1701 };
    if (field === "device")
      sites.pair.a.setPaths([{ peer: shared.b, host: shared.b, port: 1701, device: link.device }]);
    sites.connect().silence(0).talk(7000);
    // The answer to the first, abandoned call may get through once its link has mended.
    sites.pair.a.trunk.drops.unknown_peer = 0;
    expect(sites.paths("a")).toMatchObject([{ state: "up", inUse: true }, { state: "up" }]);
    sites.silence(0, "b").talk(3000).hangUp();
    expect(sites.paths("a")).toMatchObject([{ state: "down" }, { state: "up", inUse: true, receivedLoss: 0 }]);
    expect(sites.lostMs("b")).toBeLessThanOrEqual(pathMode === "duplicate" ? 0 : 40);
    expect(sites.harm).toEqual({});
  });

  it("may differ in IP version and MTU, and full frames fit both", () => {
    const fragmented: number[] = [];
    const sites = new Sites({
      furtherLinks: [{ a: "2001:db8:2::1", b: "2001:db8:2::2" }],
      a: { pathMode },
      calls: { calls: 30, payloadType: 9, payloadBytes: 160 },
      onFrame: ({ fragmentAt }) => void (fragmentAt > 0 && fragmented.push(fragmentAt)),
    });
    sites.fault(1, { pathMtu: 1400 }).connect().pair.advanceBy(3000);
    sites.talk(1000).silence(0, "a", "b").talk(2000).hangUp();
    expect(sites.paths("a")[1]).toMatchObject({ mtu: 1400, inUse: true });
    expect(sites.pair.a.trunk.status(sites.pair.now).pathMtu).toBe(1380);
    expect(sites.lostMs("a")).toBeLessThanOrEqual(pathMode === "duplicate" ? 0 : 40);
    expect(fragmented).toEqual([]);
    sites.pair.a.send(datagram(Buffer.alloc(3000)));
    expect(fragmented).toContain(1380);
  });
});

describe("under running calls", () => {
  it("paths can be added, replaced while in use, and removed", () => {
    const sites = new Sites({ furtherLinks: [SECOND_LINK, THIRD_LINK], listers: [] }).connect().talk(500);
    const list = (...links: number[]) => sites.pair.a.setPaths(links.map((n) => sites.pair.links[n]!.pathFrom("a")));
    list(1);
    expect(sites.talk(1000).silence(0, "a").talk(1000).inUse).toBe("1 | 1");
    list(2);
    expect(sites.talk(1000).paths("b")).toMatchObject([{ state: "down" }, { address: THIRD_LINK.a, inUse: true }]);
    sites.silence(0).talk(500);
    list();
    sites.talk(3000).hangUp();
    expect(sites.paths("b")).toMatchObject([{ address: "192.0.2.1", inUse: true }]);
    expect(sites.lostMs("a") + sites.lostMs("b")).toBeLessThanOrEqual(20);
    const frames = sites.pair.links.map(({ wan }) => wan.frames.sent);
    sites.pair.advanceBy(5000);
    expect(sites.pair.links.slice(1).map(({ wan }) => wan.frames.sent)).toEqual(frames.slice(1));
    expect(sites.pair.b.trunk["paths"].multipath).toBeNull();
    expect(Object.keys(sites.harm).filter((name) => !name.endsWith("unknown_session"))).toEqual([]);
  });

  it("a path that the host cannot send on is down with that cause", () => {
    const sites = new Sites().connect().silence(0, "a").talk(1000).silence(0).talk(500);
    sites.pair.a.setPaths([{ ...sites.pair.links[1]!.pathFrom("a"), obstacle: "there is no device wan2" }]);
    expect(sites.talk(100).inUse).toBe("0 | 0");
    expect(sites.paths("a")[1]).toMatchObject({ state: "down", reason: "there is no device wan2" });
  });

  it("secrets can be changed one end at a time", () => {
    const sites = new Sites().connect();
    const { pair } = sites;
    for (const secrets of [{ secondSecret: "the next" }, { secret: "the next" }]) {
      for (const side of SIDES) {
        pair[side].trunk.update({ ...pair[side].options, ...secrets }, pair.now);
        sites.talk(1000);
      }
    }
    expect(sites.harm).toEqual({});
  });

  it("keys wear out and are replaced, across moves", () => {
    const sites = new Sites({ both: { ...SEALED, keyLimits: { frames: 50, ms: 1000 } } }).connect();
    sites.talk(1000).silence(0, "a").talk(3000).silence(0).talk(7000).hangUp();
    expect(sites.pair.a.trunk.status(sites.pair.now).keyChanges).toBeGreaterThan(20);
    expect([sites.inUse, sites.harm]).toEqual(["0 | 0", {}]);
  });
});

describe("a peer that knows one path", () => {
  it("is sent nothing new, and the status says why", () => {
    const [one, two] = [[], ["a"] as const].map((listers) =>
      new Sites({ listers, b: { denseVersions: [1] } }).connect(),
    );
    expect(two!.talk(1000).pair.a.wanBytes).toBe(one!.talk(1000).pair.a.wanBytes);
    expect(two!.paths("a")).toMatchObject([
      { state: "up", inUse: true },
      { state: "unused", inUse: false, reason: "the peer is an earlier release of tcrtp, which knows only one path" },
    ]);
  });

  it("is asked once under a standard scheme, where only its answer can tell", () => {
    const sites = new Sites({ both: { compression: { scheme: "ecrtp" } } });
    // An earlier release takes every session for a lane.
    Object.assign(sites.pair.b.trunk["paths"], { sessionUp: () => false });
    sites.connect().talk(8000).hangUp();
    expect(sites.paths("a")[1]).toMatchObject({ state: "unused" });
    expect(sites.pair.b.trunk.status(sites.pair.now).negotiated!.sessions).toBe(2);
    expect(sites.pair.b.trunk.drops.unexpected_protocol).toBeLessThanOrEqual(1);
    expect(sites.pair.links[1]!.wan.frames.sent + sites.lostMs("a")).toBe(0);
  });
});
