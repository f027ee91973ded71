import { describe, expect, it } from "vitest";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { dropsOf, range, voice } from "../trunk/support/packets.js";
import { recordedPair, SECRET, statusOf } from "./support.js";

describe("a thousand key changes under loss, reordering and duplicates", () => {
  const byCount = { frames: 9, ms: Infinity };
  const byTime = { frames: Infinity, ms: 160 };

  function run(scheme: "dense" | "ecrtp" | "none", keyLimits: typeof byCount) {
    const { pair, keyLog } = recordedPair({ both: { keyLimits, repair: "off", compression: { scheme } } });
    pair.connect().wan.setFaults({ loss: 0.05, duplicate: 0.05, delayMs: 30, jitterMs: 120 });
    new SyntheticCalls({ calls: 4, startAt: pair.now }).play(pair, pair.a, 200_000);
    pair.settle();
    const { keyChanges, downCount } = statusOf(pair, "a");
    expect([downCount, keyLog.length]).toEqual([0, 4]);
    return { keyChanges, tally: pair.a.ledger.tally(), drops: dropsOf(pair.b) };
  }

  it.each([
    ["dense", byCount],
    ["dense", byTime],
    ["none", byTime],
  ] as const)("lose nothing beyond the WAN's own loss: %s, %o", (scheme, keyLimits) => {
    const { keyChanges, tally, drops } = run(scheme, keyLimits);
    expect(keyChanges).toBeGreaterThan(1000);
    expect(tally.lostOnLink).toBeGreaterThan(1000);
    expect(tally).toMatchObject({ packets: 40_000, delivered: 40_000 - tally.lostOnLink, wrong: 0, duplicates: 0 });
    expect(Object.keys(drops).filter((reason) => reason !== "replayed_control")).toEqual(["replayed_frame"]);
  });

  // On such a WAN, ECRTP loses a few packets of its own.
  it("lose no more under ECRTP than one key does", () => {
    const [changing, lasting] = [byCount, { frames: Infinity, ms: Infinity }].map((limits) => run("ecrtp", limits));
    expect(changing.keyChanges).toBeGreaterThan(1000);
    expect({ ...changing, keyChanges: 0 }).toEqual(lasting);
  });
});

describe("a receiver", () => {
  it("follows a session that is idle for more keys than the epoch's bits can count", () => {
    const { pair, restored, keyLog } = recordedPair({ both: { keyLimits: { frames: Infinity, ms: 2000 } } });
    pair.connect().advanceBy(3_000_000);
    pair.a.send(voice(0));
    pair.settle();
    expect([restored, dropsOf(pair.a), dropsOf(pair.b), keyLog.length]).toEqual([[voice(0)], {}, {}, 4]);
    expect(statusOf(pair, "a").keyChanges).toBeGreaterThan(2 * 256);
  });

  it.each([
    [5000, "the same session", 4],
    [60_000, "a new session", 6],
  ])("that has missed %d ms of one session's frames is reached again, by %s", (outageMs, _, logged) => {
    const { pair, restored, keyLog } = recordedPair({ both: { keyLimits: { frames: Infinity, ms: 100 } } });
    const outageEnd = pair.connect().now + outageMs;
    const voiceSession = parseInt(keyLog[2].split(" ")[1], 16);
    pair.wan.setFaults({
      filter: ({ bytes, start }, _, now) => now > outageEnd || bytes.readUInt32BE(start) !== voiceSession,
    });
    const call = range(0, outageMs / 20 + 500).map((n) => voice(n));
    for (const packet of call) {
      pair.a.send(packet);
      pair.advanceBy(20);
    }
    expect(restored.slice(-490)).toEqual(call.slice(-490));
    expect([keyLog.length, statusOf(pair, "a").downCount]).toEqual([logged, 0]);
  });

  it("erases old keys by its own timer, and all of them when the session ends", () => {
    const { pair } = recordedPair();
    const { keys } = pair.connect().b.trunk["lanes"]!.all[1]["seal"]!.opener;
    const first = keys.of(0);
    pair.advanceBy(100_000);
    expect(first).not.toEqual(Buffer.alloc(32));
    pair.advanceBy(60_000);
    const second = keys.of(1);
    expect([first, keys.newest]).toEqual([Buffer.alloc(32), 1]);
    pair.b.trunk.close(pair.now);
    expect(second).toEqual(Buffer.alloc(32));
  });
});

describe("no key and nonce come twice", () => {
  it("over restarts and new sessions, even where every Session ID is drawn again", () => {
    const { pair, wire, frames, keyLog, logKeysOf } = recordedPair({ bothDial: true });
    const reuseIds = (side: "a" | "b") => {
      const used = new Set<number>();
      Object.assign(pair[side].trunk["l2tp"]["io"].ids, {
        take: () => [...used.add(range(1, 99).find((id) => !used.has(id))!)].at(-1),
        release: (id: number) => used.delete(id),
      });
    };
    reuseIds("a");
    reuseIds("b");
    pair.connect();
    const beginnings = new Set<string>();
    for (let round = 0; round < 20; round++) {
      const { l2tp, lanes } = pair.a.trunk as unknown as Record<string, never>;
      const { session } = lanes["ofClass"](46);
      l2tp["closeSession"](session, "a test", pair.now);
      pair.a.tick();
      pair.advanceBy(100);
      wire.length = 0;
      l2tp["openSession"](46, pair.now);
      pair.advanceBy(100);
      const first = frames().filter(({ side, bytes }) => side === "a" && bytes.readUInt32BE(4) === 0);
      expect(first).toHaveLength(1);
      // Each session starts with the same PPP header, so equal ciphertext would show an equal key stream.
      beginnings.add(first[0].bytes.toString("hex", 8, 12));
    }
    expect(beginnings.size).toBe(20);
    expect(new Set(keyLog.map((line) => line.split(" ")[1])).size).toBeLessThanOrEqual(4);

    for (const end of [pair.a, pair.b, pair.a, pair.b]) {
      end.restart();
      if (end === pair.a) logKeysOf(end);
      pair.advanceBy(5000);
      expect(pair.up).toBe(true);
    }
    expect(keyLog.length).toBeGreaterThanOrEqual(4 + 40 + 16);
    expect(new Set(keyLog.map((line) => line.split(" ")[2])).size).toBe(keyLog.length);
  });

  it("where one end's randomness repeats, as in a machine restored from a snapshot", () => {
    const keys = [1, 2].flatMap((seed) => {
      const { pair, keyLog } = recordedPair();
      Object.assign(pair.b.trunk["l2tp"]["io"].keying, { random: (length: number) => Buffer.alloc(length, 16 * seed) });
      pair.connect();
      return keyLog.map((line) => line.split(" "));
    });
    expect([1, 2].map((field) => new Set(keys.map((line) => line[field])).size)).toEqual([4, 8]);
  });
});

it("changes the secret under running calls, and can connect at every step", () => {
  const NEW = "the secret that takes its place";
  const steps = [
    ["a", { secret: SECRET, secondSecret: NEW }],
    ["b", { secret: NEW, secondSecret: SECRET }],
    ["a", { secret: NEW }],
    ["b", { secret: NEW }],
  ] as const;
  const { pair } = recordedPair();
  const calls = new SyntheticCalls({ calls: 5, startAt: pair.connect().now });
  for (const [side, secrets] of steps) {
    pair[side].options = { ...pair[side].options, secondSecret: undefined, ...secrets };
    pair[side].trunk.update(pair[side].options, pair.now);
    calls.play(pair, pair.a, 2000);
    for (const [a, b] of [
      [pair.a, pair.b],
      [pair.b, pair.a],
    ]) {
      const fresh = recordedPair({ a: a.options, b: b.options }).pair.connect();
      expect(statusOf(fresh, "a").negotiated?.encrypted).toBe(true);
    }
  }
  pair.settle();
  const { packets, delivered } = pair.a.ledger.tally();
  expect(packets).toBeGreaterThanOrEqual(500);
  expect([delivered, statusOf(pair, "a").downCount, statusOf(pair, "b").downCount]).toEqual([packets, 0, 0]);
});
