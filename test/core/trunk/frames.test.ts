import { describe, expect, it } from "vitest";
import { ipPacket } from "../../../src/core/packet/build.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { datagram, dropsOf, range, SCHEMES, voice, watchedPair } from "./support/packets.js";

describe.each(SCHEMES)("frames under %s", (scheme) => {
  const both = { compression: { scheme } };

  it("leave T after their first packet", () => {
    const { pair, dataFrames } = watchedPair({ both: { ...both, mux: { timerMs: 15 } } });
    const start = pair.now;
    pair.a.send(voice(0));
    pair.advanceBy(9);
    pair.a.send(voice(0, { sourcePort: 2 }));
    pair.advanceBy(50);
    expect(dataFrames()).toMatchObject([{ at: start + 15, packets: 2 }]);
    expect(pair.a.trunk.status(pair.now).framesLeft).toEqual({ size: 0, timer: 1, order: 0 });
  });

  it("leave at once when T is zero", () => {
    const { pair, dataFrames } = watchedPair({ both: { ...both, mux: { timerMs: 0 } } });
    pair.a.send(voice(0));
    expect(dataFrames()).toHaveLength(1);
  });

  it("leave at MAX-SF-LEN, and never pass it", () => {
    const { pair, dataFrames, restored } = watchedPair({ both: { ...both, mux: { maxSfLen: 300 } } });
    new SyntheticCalls({ calls: 100, startAt: pair.now }).play(pair, pair.a, 400);
    pair.settle();
    const lengths = dataFrames().map(({ bytes }) => bytes.length - 16);
    expect(Math.max(...lengths)).toBeGreaterThan(280);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(300);
    expect(restored).toHaveLength(2000);
  });

  it("carry a packet above maxSubframeBytes alone, and in its turn", () => {
    const { pair, dataFrames, restored } = watchedPair({ both: { ...both, mux: { maxSubframeBytes: 100 } } });
    const packets = [voice(0), voice(1), voice(2, { payload: Buffer.alloc(200) }), voice(3)];
    for (const packet of packets) pair.a.send(packet);
    pair.settle();
    expect(dataFrames().map(({ packets }) => packets)).toEqual([2, 1, 1]);
    expect(restored).toEqual(packets);
  });

  it("hold one DSCP each, also where there are more classes than sessions", () => {
    const { pair, frames, dataFrames, restored } = watchedPair({ both });
    const classes = range(0, 20).map((index) => 2 * index + 8);
    for (const n of range(0, 50)) {
      for (const dscp of classes) pair.a.send(voice(n, { dscp, sourcePort: dscp }));
      pair.advanceBy(20);
    }
    const carried = dataFrames().flatMap(({ dscp, packets }) => Array<number>(packets).fill(dscp));
    expect(carried).toHaveLength(1000);
    expect(restored.map((packet) => packet[1]! >> 2)).toEqual(carried);
    expect(new Set(frames.filter(({ packets }) => packets === 0).map(({ dscp }) => dscp))).toEqual(new Set([48]));
    expect(pair.a.trunk.status(pair.now).negotiated?.sessions).toBe(8);
  });

  it("lose nothing when the WAN holds one class back behind another", () => {
    const { pair } = watchedPair({ both });
    pair.wan.setFaults({ delayMs: 10, delayMsByDscp: { 0: 600 } });
    for (const n of range(0, 300)) {
      for (const dscp of [0, 46]) pair.a.send(voice(n, { dscp, sourcePort: 100 + dscp }));
      pair.advanceBy(20);
    }
    pair.settle();
    expect(pair.a.ledger.tally()).toMatchObject({ delivered: 600, wrong: 0 });
  });

  it("carry unchanged what cannot be compressed", () => {
    const { play, restored, pair } = watchedPair({ both });
    const ends = { source: "10.1.0.1", destination: "10.2.0.1" };
    const spoil = (at: number) => (n: number) => ((packet) => (packet.writeUInt16BE(0x1234, at), packet))(voice(n));
    const packets = [
      ipPacket({ ...ends, protocol: 6, payload: Buffer.alloc(20, 7) }),
      ipPacket({ ...ends, protocol: 17, payload: Buffer.alloc(3) }),
      ...range(0, 6).map(spoil(26)),
      ...range(0, 6).map(spoil(10)),
      ...range(0, 6).map(spoil(6)),
      ...range(0, 6).map(() => datagram(Buffer.alloc(0))),
    ];
    play(packets);
    expect(restored).toEqual(packets);
    expect(pair.a.trunk.flows({ order: "id", offset: 0, limit: 1 }, pair.now).flows[0]?.costCause).toBe("bad_checksum");
  });

  it("refuse what is not an IP packet", () => {
    const { pair } = watchedPair({ both });
    const results = [Buffer.alloc(0), Buffer.alloc(40), voice(0).subarray(0, 50)].map((bytes) => pair.a.send(bytes));
    expect(results).toEqual(Array(3).fill("malformed_packet"));
    expect(dropsOf(pair.a)).toEqual({ malformed_packet: 3 });
  });

  it("change only the ID, and only under DF, with ipId: regenerate", () => {
    const { play, restored } = watchedPair({ both: { compression: { scheme, ipId: "regenerate" } } });
    const call = (n: number, id: number) => voice(n, { id });
    const fragmentable = range(0, 10).map((n) => voice(n, { id: 7919 * n, dontFragment: false, sourcePort: 2 }));
    play([...range(0, 10).map((n) => call(n, 7919 * n)), ...fragmentable]);
    expect(restored).toEqual([...range(0, 10).map((n) => call(n, 0)), ...fragmentable]);
  });
});

describe("bytes beyond the payload, with outer headers and start-up", () => {
  const silences = { talkMs: 1500, silenceMs: 1500 };
  it.each([
    ["ecrtp", {}, 6.2],
    ["dense", {}, 2],
    ["dense", { calls: 30 }, 4],
    ["dense", { ipId: "random" }, 4.1],
    ["dense", { silences }, 3.5],
    ["dense", { payloadType: 0, payloadBytes: 160 }, 6.5],
  ] as const)("%s, %j: at most %d", (scheme, options, most) => {
    const { pair } = watchedPair({ both: { compression: { scheme } } });
    const before = pair.a.wanBytes;
    new SyntheticCalls({ calls: 100, startAt: pair.now, ...options }).play(pair, pair.a, 10_000);
    pair.settle();
    const { packets, delivered } = pair.a.ledger.tally();
    const { sent } = pair.a.trunk.status(pair.now);
    expect(delivered).toBe(packets);
    expect(sent.trunkBytes).toBe(pair.a.wanBytes);
    expect((pair.a.wanBytes - before - sent.plainBytes) / packets + 40).toBeLessThanOrEqual(most);
  });
});
