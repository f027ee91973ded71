import { describe, expect, it } from "vitest";
import { LinkQualityMonitor } from "../../../src/core/ppp/link-quality.js";
import { hex } from "../../support/hex.js";

/** Two monitors that swap reports each second, with `frames` sent each way in between. */
function exchange(seconds: number, lost: (second: number) => [number, number], firstCount = 0, frames = 100) {
  const ends = [0, 1].map(() => ({ monitor: new LinkQualityMonitor(), sent: firstCount, received: 0 }));
  for (let second = 0; second < seconds; second++) {
    ends.forEach((from, index) => {
      const to = ends[1 - index];
      from.sent += frames;
      to.received += frames - lost(second)[index];
      to.monitor.receive(from.monitor.report(0, from.sent, 0), to.received, 0, 1000 * second);
    });
  }
  return ends[0].monitor;
}

describe("Link-Quality-Reports (RFC 1989)", () => {
  it("copy the peer's last counts and our own into §2.6's fields", () => {
    const monitor = new LinkQualityMonitor();
    const theirs = hex(`aabbccdd ${"00000000".repeat(8)} 00000007 00000100 00002000`);
    expect(monitor.receive(theirs, 0xfe, 0x1f00, 0)).toBe(true);
    expect(monitor.report(0x11111111, 0x30, 0x400)).toEqual(
      hex(
        `11111111   00000007 00000100 00002000   00000001 000000fe 00000000 00000000 00001f00   00000001 00000030 00000400`,
      ),
    );
  });

  it("are malformed when short", () => {
    expect(new LinkQualityMonitor().receive(Buffer.alloc(47), 1, 1, 0)).toBe(false);
  });

  it("give no figure until two have come", () => {
    expect(exchange(1, () => [0, 0])).toMatchObject({ inboundLoss: null, outboundLoss: null });
  });

  it.each([0, 2 ** 32 - 450])("measure each direction's loss, with counters that start at %i", (firstCount) => {
    const monitor = exchange(10, () => [20, 5], firstCount);
    expect(monitor.outboundLoss).toBeCloseTo(0.2, 6);
    expect(monitor.inboundLoss).toBeCloseTo(0.05, 6);
  });

  it("forget old loss", () => {
    expect(exchange(60, (second) => [second < 10 ? 50 : 0, 0]).outboundLoss).toBeLessThan(0.001);
  });

  it("count nothing lost when frames overtake a report", () => {
    expect(exchange(9, (second) => [second === 0 ? 0 : second % 2 ? -3 : 3, 0]).outboundLost).toBe(0);
  });

  it("pass over one that arrives late", () => {
    const [ours, theirs] = [new LinkQualityMonitor(), new LinkQualityMonitor()];
    const [first, second, third, fourth] = [100, 200, 300, 400].map((sent) => theirs.report(0, sent, 0));
    for (const [report, received] of [
      [first, 100],
      [third, 300],
      [second, 301],
      [fourth, 400],
    ] as const)
      ours.receive(report, received, 0, received);
    expect([ours.inboundLoss, ours.peerOutPackets]).toEqual([0, 400]);
  });
});
