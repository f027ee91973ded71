import { describe, expect, it } from "vitest";
import { startTcrtp } from "../bench/live/rig/carriers.js";
import { crowd } from "../bench/live/rig/crowd.js";
import { withRig } from "../bench/live/rig/rig.js";
import { lacks } from "../support/requirements.js";

describe.skipIf(lacks("root", "ip", "tc", "cc"))("a crowded link", () => {
  it("carries 30 unmarked calls past a flood of four times its rate", async () => {
    const [figures] = await withRig(async (rig) => {
      await startTcrtp(rig, []);
      return crowd(rig, { calls: 30, marked: false, beside: "UDP", ratesKbps: [1000], seconds: 3 });
    });
    expect(figures!.wrong).toBe(0);
    expect(figures!.lostPercent).toBeLessThanOrEqual(1);
    expect(figures!.usedPercent).toBeGreaterThanOrEqual(70);
    // The full buffer would add 300 ms. The p99 depends on the machine's load, so it is left to the benchmark.
    expect(figures!.p50Ms).toBeLessThanOrEqual(60);
  });
});
