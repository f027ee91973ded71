import { describe, expect, it } from "vitest";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { dropsOf, range, SCHEMES, voice, watchedPair } from "./support/packets.js";

const statusOf = (pair: TrunkPair, side: "a" | "b" = "a") => pair[side].trunk.status(pair.now);

describe("negotiation", () => {
  it.each([
    ["auto", "auto", "dense"],
    ["dense", "auto", "dense"],
    ["auto", "ecrtp", "ecrtp"],
    ["dense", "ecrtp", "ecrtp"],
    ["auto", "crtp", "crtp"],
    ["ecrtp", "none", "none"],
  ] as const)("between %s and %s gives %s", (a, b, scheme) => {
    const { pair, play, restored } = watchedPair({
      a: { compression: { scheme: a } },
      b: { compression: { scheme: b } },
    });
    const packets = range(0, 10).map((n) => voice(n));
    play(packets);
    expect(restored).toEqual(packets);
    for (const side of ["a", "b"] as const) expect(statusOf(pair, side).negotiated).toMatchObject({ scheme });
  });

  it("lets each end choose the framing that it receives", () => {
    const { pair, play, restored } = watchedPair({
      ipv6: true,
      both: { transport: "udp" },
      b: { l2tp: { cookieBytes: 0, sequencing: false } },
    });
    play(range(0, 10).map((n) => voice(n)));
    expect(restored).toHaveLength(10);
    expect(statusOf(pair).negotiated).toMatchObject({ cookieBytes: 0, sequencing: false });
    expect(statusOf(pair, "b").negotiated).toMatchObject({ cookieBytes: 8, sequencing: true });
  });

  it("names a wrong secret, and carries nothing", () => {
    const pair = new TrunkPair({ bothDial: true, b: { secret: "another secret" } });
    pair.dial();
    pair.advanceBy(20_000);
    expect(statusOf(pair)).toMatchObject({ state: "down", reason: expect.stringContaining("another secret") });
    expect(pair.a.send(voice(0))).toBe("tunnel_down");
    expect(dropsOf(pair.a)).toEqual({ bad_digest: expect.any(Number) });
  });
});

describe("a peer that dies", () => {
  it.each([0, 30])("is noticed within three seconds, with %d calls", (calls) => {
    const pair = new TrunkPair().connect();
    const traffic = new SyntheticCalls({ calls, startAt: pair.now });
    traffic.play(pair, pair.a, 5000);
    pair.b.kill();
    traffic.play(pair, pair.a, 3000);
    expect(statusOf(pair)).toMatchObject({ state: "down", downCount: 1, reason: "the peer stopped answering" });
  });

  it("is noticed as soon as it dials again", () => {
    const pair = new TrunkPair({ bothDial: true }).connect();
    pair.wan.setFaults({ delayMs: 10 });
    pair.b.restart();
    expect(pair.runUntil(() => pair.b.up && pair.a.up, 250)).toBe(true);
    expect(statusOf(pair).downCount).toBe(1);
  });

  it("is dialled for ever, ever more rarely", () => {
    const { pair, frames } = watchedPair();
    pair.b.kill();
    pair.advanceBy(3_600_000);
    const dialsIn = (from: number) => frames.filter(({ at }) => at >= from && at < from + 60_000).length;
    expect(dialsIn(3_500_000)).toBeLessThan(dialsIn(0));
    pair.b.restart();
    expect(pair.runUntil(() => pair.up, 60_000)).toBe(true);
  });

  it("is not suspected on an idle satellite link that loses a fifth of its frames", () => {
    const pair = new TrunkPair().connect();
    pair.wan.setFaults({ loss: 0.2, delayMs: 300 });
    pair.advanceBy(600_000);
    expect(statusOf(pair)).toMatchObject({ downCount: 0, rttMs: expect.closeTo(600, -1) });
  });

  it("is looked for with little more than one echo each 1.2 s", () => {
    const { pair, frames } = watchedPair();
    pair.advanceBy(120_000);
    expect(frames.length).toBeLessThan(2 * 100 * 1.15);
  });

  it("is not suspected because our own process stood still", () => {
    const pair = new TrunkPair().connect();
    pair.a.trunk.tick(pair.now + 10_000);
    expect(pair.a.trunk.state).toBe("up");
  });
});

describe.each(SCHEMES)("an operator, under %s", (scheme) => {
  const both = { compression: { scheme } };

  it("changes the timer, the routes and the secret without losing a packet", () => {
    const pair = new TrunkPair({ both }).connect();
    const calls = new SyntheticCalls({ calls: 20, startAt: pair.now });
    const old = pair.a.options.secret;
    const steps = [
      ["a", { mux: { timerMs: 30 }, mtu: 1400, maxKbps: 5000 }],
      ["b", { routes: ["10.1.0.0/16", "10.9.0.0/16"] }],
      ["a", { secondSecret: "the new secret" }],
      ["b", { secret: "the new secret", secondSecret: old }],
      ["a", { secret: "the new secret", secondSecret: undefined }],
      ["b", { secondSecret: undefined }],
    ] as const;
    for (const [side, change] of steps) {
      calls.play(pair, pair.a, 1505);
      pair[side].options = { ...pair[side].options, ...change };
      pair[side].trunk.update(pair[side].options, pair.now);
    }
    pair.advanceBy(200_000);
    const { packets, delivered } = pair.a.ledger.tally();
    expect(delivered).toBe(packets);
    expect(statusOf(pair)).toMatchObject({ state: "up", downCount: 0 });
  });

  it("changes the scheme, and the tunnel comes back with it", () => {
    const pair = new TrunkPair({ both }).connect();
    pair.a.trunk.update({ ...pair.a.options, compression: { scheme: "crtp" } }, pair.now);
    expect(statusOf(pair)).toMatchObject({ state: "down", reason: "the settings changed" });
    expect(pair.runUntil(() => pair.up, 2000)).toBe(true);
    expect(statusOf(pair).negotiated?.scheme).toBe("crtp");
  });

  it("closes the tunnel: what waited is sent, and the peer is told", () => {
    const { pair, restored } = watchedPair({ both });
    pair.a.send(voice(0));
    pair.a.trunk.close(pair.now);
    pair.advanceBy(100);
    expect(restored).toEqual([voice(0)]);
    expect(pair.a.trunk.closed).toBe(true);
    expect(statusOf(pair, "b")).toMatchObject({ state: "down", reason: expect.stringContaining("shutting down") });
  });
});

describe.each(SCHEMES)("guards, under %s", (scheme) => {
  const both = { compression: { scheme } };

  it("drop a source outside the routes, and stop a running flow when its route goes", () => {
    const { pair, play, restored } = watchedPair({ both, b: { routes: ["10.1.0.0/16"] } });
    play(range(0, 10).flatMap((n) => [voice(n), voice(n, { source: "10.3.0.1" })]));
    pair.b.trunk.update({ ...pair.b.options, routes: ["10.4.0.0/16"] }, pair.now);
    play([voice(10)]);
    expect(restored).toEqual(range(0, 10).map((n) => voice(n)));
    expect(dropsOf(pair.b)).toEqual({ source_not_allowed: 11 });
  });

  it("drop and count a wrong cookie, a wrong session, a replay and a stump", () => {
    const { pair, play, dataFrames, restored } = watchedPair({ both });
    play([voice(0)]);
    const { bytes } = dataFrames()[0]!;
    const flipped = (at: number) => Buffer.from(bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)));
    for (const frame of [flipped(7), flipped(3), bytes, bytes.subarray(0, 9)]) {
      pair.b.trunk.receive(frame, 0, frame.length, pair.a.address, pair.now);
    }
    play([voice(1)]);
    expect(restored).toHaveLength(2);
    expect(dropsOf(pair.b)).toEqual({ bad_cookie: 1, unknown_session: 1, duplicate_frame: 1, malformed_frame: 1 });
  });
});

it("follows a peer whose NAT changes its port", () => {
  const pair = new TrunkPair({ both: { transport: "udp" } }).connect();
  const calls = new SyntheticCalls({ calls: 5, startAt: pair.now });
  pair.a.address = { ...pair.a.address, port: 40_000 };
  calls.play(pair, pair.a, 5000);
  expect(statusOf(pair, "b")).toMatchObject({ downCount: 0, remote: { port: 40_000 } });
});
