import { describe, expect, it } from "vitest";
import type { Faults } from "../../../src/offline/sim/faulty-wan.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { range, SCHEMES, voice, watchedPair } from "./support/packets.js";

function thirtyCalls(scheme: "ecrtp" | "dense", faults: Partial<Faults>, seconds: number) {
  const pair = new TrunkPair({ both: { compression: { scheme } } }).connect();
  pair.wan.setFaults(faults);
  const calls = new SyntheticCalls({ calls: 30, startAt: pair.now, silences: { talkMs: 1000, silenceMs: 1350 } });
  calls.play(pair, pair.a, 1000 * seconds);
  return { pair, calls };
}

describe.each(SCHEMES)("%s on a bad WAN", (scheme) => {
  it.each([
    [{ loss: 0.05, delayMs: 50 }, 0.005],
    [{ loss: 0.2, delayMs: 50 }, 0.02],
    [{ jitterMs: 30, delayMs: 50 }, 0.001],
    [{ loss: 0.05, delayMs: 300 }, 0.01],
    [{ duplicate: 0.3, jitterMs: 5 }, 0],
  ])("with %j loses at most %d beyond the link", (faults, most) => {
    const { pair } = thirtyCalls(scheme, faults, 60);
    pair.settle();
    const { packets, lostInDecompressor, wrong, duplicates } = pair.a.ledger.tally();
    expect({ wrong, duplicates, tunnelDowns: pair.a.trunk.status(pair.now).downCount }).toEqual({
      wrong: 0,
      duplicates: 0,
      tunnelDowns: 0,
    });
    expect(lostInDecompressor / packets).toBeLessThanOrEqual(most);
    const { context_stale, no_context, late_packet, bad_checksum } = pair.b.trunk.drops;
    expect(context_stale + no_context + late_packet + bad_checksum).toBe(lostInDecompressor);
  });

  it("recovers from an outage within a round trip", () => {
    const pair = new TrunkPair({ both: { compression: { scheme } } });
    pair.wan.setFaults({ delayMs: 50 });
    const calls = new SyntheticCalls({ calls: 30, startAt: pair.connect().now });
    calls.play(pair, pair.a, 3000);
    pair.wan.cutUntil(pair.now + 1000);
    calls.play(pair, pair.a, 4000);
    pair.settle();
    const packetsInRoundTripAndFrames = (30 * (100 + 40)) / 20;
    expect(pair.a.ledger.tally().lostInDecompressor).toBeLessThanOrEqual(packetsInRoundTripAndFrames);
  });

  it("measures the loss in each direction, and the round trip", () => {
    const { pair } = thirtyCalls(scheme, { loss: 0.1, delayMs: 40 }, 30);
    expect(pair.a.trunk.status(pair.now)).toMatchObject({
      sent: { wanLoss: expect.closeTo(0.1, 1) },
      rttMs: expect.closeTo(80, -1),
    });
    expect(pair.b.trunk.status(pair.now).received.wanLoss).toBeCloseTo(0.1, 1);
    pair.wan.setFaults({ loss: 0 });
    pair.advanceBy(180_000);
    expect(pair.a.trunk.status(pair.now).sent.wanLoss).toBeLessThan(0.001);
  });
});

it("repeat: auto rises with the loss, and falls when it ends", () => {
  const { pair, calls } = thirtyCalls("ecrtp", {}, 5);
  const repeat = () => pair.a.trunk.status(pair.now).negotiated!.repeat!;
  const clean = repeat();
  pair.wan.setFaults({ loss: 0.2 });
  calls.play(pair, pair.a, 10_000);
  expect(repeat()).toBeGreaterThan(clean + 1);
  pair.wan.setFaults({ loss: 0 });
  calls.play(pair, pair.a, 300_000);
  expect(repeat()).toBe(clean);
});

describe.each(SCHEMES)("what a checksum cannot see, under %s", (scheme) => {
  /** Sends one packet a frame. `fate` loses a frame (false) or delays it. The call must be whole again at the end. */
  function survives(packets: Buffer[], fate: (index: number) => boolean | number, midway?: (pair: TrunkPair) => void) {
    const { pair, play, restored } = watchedPair({ both: { compression: { scheme } } });
    let index = 0;
    pair.wan.setFaults({ filter: (frame) => frame.packets === 0 || fate(index++) });
    play(packets.slice(0, 30));
    midway?.(pair);
    play(packets.slice(30));
    pair.settle();
    expect(pair.a.ledger.tally()).toMatchObject({ wrong: 0, duplicates: 0 });
    expect(restored.slice(-10)).toEqual(packets.slice(-10));
  }
  const call = (fields: (n: number) => Parameters<typeof voice>[1]) => range(0, 100).map((n) => voice(n, fields(n)));
  const idJumpsAt = (at: number) => (n: number) => ({ id: n < at ? n : n + 5000 });
  const losing = (from: number, to: number) => (index: number) => index < from || index >= to;

  it.each([30, 70, 330])("a packet %d ms late, behind an ID jump or a new TTL", (lateMs) => {
    for (const late of [1, 29, 30, 31]) {
      survives(call(idJumpsAt(30)), (index) => index !== late || lateMs);
      survives(
        call((n) => ({ ttl: n < 30 ? 64 : 63 })),
        (index) => index !== late || lateMs,
      );
    }
  });

  it.each([15, 16, 17, 32])("%d lost packets that hide an ID jump, then absolute RTP fields", (lost) => {
    const jumps = (n: number) => (n < 30 + lost ? {} : { sequence: 9000 + n, timestamp: 777_777 + 160 * n });
    survives(
      call((n) => ({ ...idJumpsAt(32)(n), ...jumps(n) })),
      losing(30, 30 + lost),
    );
  });

  it("a lower N, and the whole run of full headers lost", () => {
    const { pair, play } = watchedPair({ both: { compression: { scheme, repeat: 6 } } });
    const packets = call((n) => ({ ttl: n < 30 ? 64 : 63 }));
    play(packets.slice(0, 30));
    pair.a.trunk.update({ ...pair.a.options, compression: { scheme, repeat: 1 } }, pair.now);
    pair.wan.cutUntil(pair.now + 40);
    play(packets.slice(30));
    expect(pair.a.ledger.tally()).toMatchObject({ wrong: 0, delivered: 98 });
  });

  it("an ID jump in the last full header, which is lost", () => {
    survives(call(idJumpsAt(2)), losing(2, 3));
  });

  it.each([1, 2, 3, 4, 16])("a reused CID whose first %d packets are lost, with ports that sum alike", (lost) => {
    const other = { sourcePort: 20_002, destinationPort: 29_998 };
    survives(
      call((n) => (n < 30 ? {} : other)),
      losing(30, 30 + lost),
      (pair) => pair.advanceBy(32_000),
    );
  });

  it("errors in the sequence number and the timestamp that cancel", () => {
    survives(
      call((n) => (n < 31 ? {} : { sequence: 1000 + n + 160, timestamp: 160 * (n - 1) - 16 * 161 })),
      losing(30, 46),
    );
  });
});
