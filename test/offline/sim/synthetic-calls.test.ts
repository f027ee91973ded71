import { describe, expect, it } from "vitest";
import { repairChecksums } from "../../../src/core/packet/build.js";
import { type CallOptions, SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";

function record(options: Partial<CallOptions>, durationMs: number) {
  const calls = new SyntheticCalls(options);
  const packets = [];
  while (calls.nextTime < durationMs) packets.push({ time: calls.nextTime, bytes: Buffer.from(calls.next()) });
  return packets;
}

const steps = (values: number[]) => values.slice(1).map((value, index) => (value - values[index]) & 0xffff);

describe("synthetic calls", () => {
  it.each([false, true])("have valid checksums, ports of their own and scattered phases (IPv6: %s)", (ipv6) => {
    const packets = record({ calls: 30, ipv6, payloadBytes: 33 }, 1000);
    const udpAt = ipv6 ? 40 : 20;
    expect(packets).toHaveLength(1500);
    expect(packets.filter(({ bytes }) => bytes.readUInt16BE(udpAt + 6) === 0 || repairChecksums(bytes))).toEqual([]);
    expect(new Set(packets.map(({ bytes }) => bytes.readUInt16BE(udpAt))).size).toBe(30);
    expect(new Set(packets.map(({ time }) => Math.floor(time % 20))).size).toBeGreaterThan(12);
  });

  it("number their packets in each of the four ways", () => {
    const idSteps = (ipId: CallOptions["ipId"]) => {
      const firstCall = record({ calls: 3, ipId }, 1000).filter(({ bytes }) => bytes.readUInt16BE(20) === 10_000);
      return [...new Set(steps(firstCall.map(({ bytes }) => bytes.readUInt16BE(4))))];
    };
    expect([idSteps("sequential"), idSteps("shared"), idSteps("zero")]).toEqual([[1], [3], [0]]);
    expect(idSteps("random").length).toBeGreaterThan(45);
  });

  it("mark the end of a silence, over which the timestamp runs on and the sequence number does not", () => {
    const packets = record({ silences: { talkMs: 1000, silenceMs: 1000 }, checksum: false }, 300_000);
    expect(packets.length / 15_000).toBeCloseTo(0.5, 1);
    expect(new Set(steps(packets.map(({ bytes }) => bytes.readUInt16BE(30))))).toEqual(new Set([1]));
    const inconsistent = packets.slice(1).filter(({ time, bytes }, index) => {
      const ticks = (bytes.readInt32BE(32) - packets[index].bytes.readInt32BE(32)) | 0;
      return ticks !== Math.round(8 * (time - packets[index].time)) || bytes[29] >> 7 !== Number(ticks > 160);
    });
    expect(inconsistent).toEqual([]);
  });
});
