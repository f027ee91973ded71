import { afterEach, expect, test, vi } from "vitest";
import { ArrivalRate } from "../../../src/host/backlog/arrival-rate.js";
import { StallWatch } from "../../../src/host/backlog/stall-watch.js";

afterEach(() => void vi.useRealTimers());

/** A second of packets at that rate, and then a stall of two. */
function waitsOf(perMs: number, isVoice: boolean[]): number[] {
  const rate = new ArrivalRate();
  for (let now = 0; now <= 1000; now++) rate.note(perMs, now);
  return rate.waitsOf(isVoice, 1000, 3000);
}
const packets = (count: number, voice = true) => Array<boolean>(count).fill(voice);
const fresh = (waits: number[]) => waits.filter((ms) => ms < 300).length;

test("steady calls keep their last 300 ms", () => {
  expect(fresh(waitsOf(1, packets(2000)))).toBe(300);
});

test("nothing is fresh if the queue overflowed, or the calls ended, early in the stall", () => {
  expect(Math.min(...waitsOf(1, packets(500)))).toBe(1500);
});

test("a burst of data does not make the voice behind it seem younger", () => {
  expect(fresh(waitsOf(1, [...packets(5000, false), ...packets(2000)]).slice(5000))).toBe(300);
});

test("an idle pause is no stall, and a late timer is one until every socket has had its turn", () => {
  vi.useFakeTimers();
  const watch = new StallWatch();
  vi.advanceTimersByTime(60_050);
  expect(watch.justEnded(performance.now())).toBeUndefined();

  const afterStall = performance.now() + 2000;
  const stall = watch.justEnded(afterStall)!;
  expect(afterStall - stall.from).toBe(1950);
  expect(watch.justEnded(afterStall + 1)).toBe(stall);
  vi.advanceTimersByTime(5);
  expect(watch.justEnded(afterStall + 5)).toBeUndefined();
});
