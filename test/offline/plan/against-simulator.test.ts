// Keeps the default model honest: a change to a wire format that it does not follow fails here.
import { describe, expect, test } from "vitest";
import { plan } from "../../../src/offline/plan/plan.js";
import type { PlanInput, Scenario } from "../../../src/offline/plan/types.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";

const CALL_SECONDS = 10;

/** The IP bytes that the sending end puts on the WAN for each packet. */
function simulate(scenario: Scenario, seed: number) {
  const { calls, payloadBytes, periodMs, talkSpurtMs, ipId, checksum, ipv6, wanIpv6, settings } = scenario;
  const pair = new TrunkPair({ both: settings, ipv6: wanIpv6 }).connect();
  pair.wan.setFaults({ loss: scenario.lossPercent / 100, burst: scenario.burst });
  const handshakeBytes = pair.a.wanBytes;
  const silences = talkSpurtMs ? { talkMs: talkSpurtMs, silenceMs: talkSpurtMs } : null;
  const payloadType = payloadBytes === 8 * periodMs ? 0 : 18;
  const voice = { payloadType, payloadBytes, packetTimeMs: periodMs, silences };
  new SyntheticCalls({ calls, seed, ipId, checksum, ipv6, ...voice }).play(pair, pair.a, 1000 * CALL_SECONDS);
  pair.settle();
  return (pair.a.wanBytes - handshakeBytes) / pair.a.ledger.tally().packets;
}

describe.each(["auto", "ecrtp", "crtp"] as const)("under scheme %s the model is within 3%", (scheme) => {
  test.each<[string, PlanInput]>([
    ["100 calls", { calls: 100 }],
    ["30 calls", { calls: 30 }],
    ["random IDs", { calls: 100, ipId: "random" }],
    ["no checksums", { calls: 100, checksum: false }],
    ["silences", { calls: 100, talkSpurtMs: 1500 }],
    ["G.711", { calls: 100, codec: "g711", codedShare: 1 }],
    ["encryption", { settings: { encryption: "required" } }],
    ["one call", { calls: 1 }],
    ["two calls", { calls: 2 }],
    ["five calls", { calls: 5 }],
    ["10 ms packets", { periodMs: 10 }],
    ["IPv6 in UDP over IPv6", { ipv6: true, wanIpv6: true, settings: { transport: "udp" } }],
    ["no timer", { calls: 3, settings: { mux: { timerMs: 0 } } }],
    ["a long timer and a small MTU", { settings: { mux: { timerMs: 40 }, mtu: 576 } }],
    ["no cookie or sequencing", { calls: 2, settings: { l2tp: { cookieBytes: 0, sequencing: false } } }],
  ])("for %s", (_, given) => {
    const input = { ...given, callSeconds: CALL_SECONDS, settings: { ...given.settings, compression: { scheme } } };
    const { overheadBytes, scenario } = plan(input);
    // A few calls' phases decide how they share frames, and the model gives the mean.
    const seeds = Array.from({ length: scenario.calls === 5 ? 16 : 1 }, (_, index) => index + 1);
    const measured = seeds.reduce((sum, seed) => sum + simulate(scenario, seed), 0) / seeds.length;
    expect(Math.abs((overheadBytes + scenario.payloadBytes) / measured - 1)).toBeLessThan(0.03);
  });
});

test.each<[string, PlanInput]>([
  ["5% loss", { calls: 100, lossPercent: 5 }],
  ["bursts", { calls: 100, lossPercent: 5, burst: 3 }],
  ["20% loss, with encryption", { calls: 30, lossPercent: 20, settings: { encryption: "required" } }],
  ["a few calls, held to plain RTP", { calls: 5, lossPercent: 20 }],
  ["a fixed percentage under ECRTP", { settings: { repair: 30, compression: { scheme: "ecrtp" } } }],
])("with repair the model is within a tenth for %s", (_, given) => {
  const { overheadBytes, repairKbps, scenario } = plan({ ...given, callSeconds: CALL_SECONDS });
  const measured = [1, 2, 3].reduce((sum, seed) => sum + simulate(scenario, seed), 0) / 3;
  expect(repairKbps).toBeGreaterThan(0);
  expect(Math.abs((overheadBytes + scenario.payloadBytes) / measured - 1)).toBeLessThan(0.1);
});
