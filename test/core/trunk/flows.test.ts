import { describe, expect, it } from "vitest";
import type { FlowQuery, FlowStatus } from "../../../src/core/trunk/status.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { syntheticSpeech } from "../../../src/offline/sim/synthetic-speech.js";
import { datagram, range, voice, watchedPair } from "./support/packets.js";

const ALL: FlowQuery = { order: "id", offset: 0, limit: 100 };

describe("a flow's figures", () => {
  it("describe a clean call at both ends", () => {
    const { pair, play } = watchedPair();
    play(range(0, 500).map((n) => voice(n, { source: "fd00:1::1", destination: "fd00:2::9" })));
    const call = {
      kind: "rtp",
      source: "fd00:1::1",
      destination: "fd00:2::9",
      sourcePort: 20_000,
      destinationPort: 30_000,
      ssrc: 0xcafe,
      codec: "G729",
      packetTimeMs: 20,
      packets: 500,
      loss: 0,
      jitterMs: expect.closeTo(0),
      // R = 93.2 - 11 - 0.024 × 30 ms
      mos: expect.closeTo(4.08, 1),
      costCause: null,
    };
    expect(pair.a.trunk.flows(ALL, pair.now).flows).toMatchObject([{ ...call, direction: "sent" }]);
    expect(pair.b.trunk.flows(ALL, pair.now).flows).toMatchObject([{ ...call, headerBytesPerPacket: null }]);
  });

  it("measure loss and RFC 3550's jitter, and list the worst call first", () => {
    const { pair } = watchedPair();
    for (const n of range(0, 400)) {
      pair.a.send(voice(n, { sourcePort: 1 }));
      if (n % 10 !== 5) pair.a.send(voice(n, { sourcePort: 2 }));
      pair.advanceBy(n % 2 === 0 ? 16 : 24);
    }
    const { flows, total } = pair.a.trunk.flows({ ...ALL, order: "quality", limit: 1 }, pair.now);
    expect(total).toBe(2);
    expect(flows).toMatchObject([{ sourcePort: 2, loss: expect.closeTo(0.1, 3) }]);
    const { id, mos } = flows[0]!;
    expect(pair.a.trunk.flows({ ...ALL, ids: [99, id] }, pair.now).flows).toEqual(flows);
    const { scores } = pair.a.trunk.flows({ ...ALL, afterId: id - 1, limit: 1, scoresOnly: true }, pair.now);
    expect([...scores!]).toEqual([id, mos]);
    expect(pair.a.trunk.flows(ALL, pair.now).flows[0]!.jitterMs).toBeCloseTo(4);
  });

  it("are unknown where nothing was measured", () => {
    const { pair, play } = watchedPair();
    play([datagram(Buffer.from("hello")), voice(0)]);
    const unknown = { loss: null, jitterMs: null, mos: null };
    expect(pair.a.trunk.flows(ALL, pair.now).flows).toMatchObject([{ kind: "udp", ssrc: null, ...unknown }, unknown]);
  });

  it.each(["ecrtp", "dense"] as const)("name a random ID as the cause of costly headers, under %s", (scheme) => {
    const ended: FlowStatus[] = [];
    const { pair, play } = watchedPair({ both: { compression: { scheme } }, onFlowEnded: (flow) => ended.push(flow) });
    play(range(0, 300).map((n) => voice(n, { id: 7919 * n * n })));
    pair.advanceBy(40_000);
    expect(ended.find(({ direction }) => direction === "sent")).toMatchObject({ costCause: "irregular_ip_id" });
    expect(pair.a.trunk.flows(ALL, pair.now).total).toBe(0);
  });
});

it("ten thousand calls that start at once between two gateways are all taken for RTP", () => {
  const { pair } = watchedPair();
  for (const n of range(0, 10_000)) pair.a.send(voice(0, { sourcePort: 10_000 + 2 * n, ssrc: n }));
  const { flows } = pair.a.trunk.flows({ ...ALL, limit: Infinity }, pair.now);
  expect(flows.filter(({ kind }) => kind === "rtp")).toHaveLength(10_000);
});

it("random data that looks like RTP does not make a flow of each packet", () => {
  const { pair } = watchedPair();
  for (const ssrc of range(0, 1000)) pair.a.send(voice(0, { ssrc }));
  expect(pair.a.trunk.status(pair.now).sent.flows).toBe(65);
});

it("flows past the limit cross uncompressed", { timeout: 120_000 }, () => {
  const { pair } = watchedPair();
  for (const n of range(0, 66_000))
    pair.a.send(datagram(Buffer.from("x"), { sourcePort: n & 0xffff, destinationPort: n >> 16 }));
  pair.settle();
  expect(pair.a.ledger.tally().delivered).toBe(66_000);
  expect(pair.a.trunk.status(pair.now).sent.flows).toBe(65_536);
});

it.each([
  ["ecrtp", {}],
  ["dense", { denseVersions: [1] }],
  ["dense", {}],
] as const)("both ends agree on what a call saved under %s %j, to a byte a packet", (scheme, versions) => {
  const { pair } = watchedPair({ both: { compression: { scheme }, ...versions } });
  const speech = syntheticSpeech(new SeededRandom(1), 3);
  for (const n of range(0, 150)) {
    const payload = speech.subarray(160 * n, 160 * (n + 1));
    for (const call of range(0, 10)) pair.a.send(voice(n, { sourcePort: 2000 + 2 * call, payloadType: 8, payload }));
    pair.advanceBy(20);
  }
  // The sender charges a frame's first packet for more than itself.
  const [sent, received] = [pair.a, pair.b].map(({ trunk }) => trunk.flows(ALL, pair.now).flows[5]!);
  expect(received!.payloadSavedBytes).toBe(sent!.payloadSavedBytes);
  expect(sent!.payloadSavedBytes! > 0).toBe(scheme === "dense" && !("denseVersions" in versions));
  expect(received!.savedBytes! / received!.packets).toBeGreaterThan(30);
  expect(Math.abs(received!.savedBytes! - sent!.savedBytes!) / sent!.packets).toBeLessThanOrEqual(1);
});
