import { afterEach, expect, test, vi } from "vitest";
import { Progress } from "../../src/cli/common/progress.js";
import { CaptureReader } from "../../src/offline/capture/reader.js";
import { callPackets, scratch } from "../offline/capture/support.js";

const files = scratch();
afterEach(() => vi.restoreAllMocks());

async function drawn(isTTY: boolean, steps: [ms: number, fraction: number | null][]) {
  const clock = vi.spyOn(performance, "now").mockReturnValue(0);
  const written: string[] = [];
  const progress = new Progress("Replaying", { isTTY, columns: 42, write: (text) => written.push(text) });
  for (const [ms, fraction] of steps) {
    clock.mockReturnValue(ms);
    await progress.update(fraction);
  }
  progress.clear();
  return written.map((text) => text.replace("\r\x1b[K", ""));
}

test("a terminal gets a bar that fits it, now and then, and is left clean", async () => {
  const steps: [number, number | null][] = [
    [10, 0.1],
    [2000, 0.5],
    [2010, 0.6],
    [3000, null],
  ];
  expect(await drawn(true, steps)).toEqual(["Replaying [#####-----] 50%, 2 s left", "Replaying for 3 s", ""]);
  expect(await drawn(false, steps)).toEqual([]);
});

test("the reader's progress moves with each packet", async () => {
  const reader = new CaptureReader(files.pcap(callPackets({}, 80)));
  const fractions: unknown[] = [];
  await reader.read(() => void fractions.push(reader.fractionRead));
  expect(fractions).toEqual([1, 2, 3, 4].map((packets) => (24 + 76 * packets) / (24 + 76 * 4)));
});
