import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Journal } from "../../../src/concentrator/loop/journal.js";
import { LimitedLog } from "../../../src/concentrator/loop/limited-log.js";
import { Repairs } from "../../../src/concentrator/routes/repairs.js";
import { Rounds } from "../../../src/concentrator/routes/rounds.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** When a rule is repaired, if it is looked at and found gone every so often. */
function repairTimes(everyMs: number, forMs: number) {
  const logger = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const journal = new Journal();
  const repairs = new Repairs(new LimitedLog(logger), journal);
  const times: number[] = [];
  for (let now = 0; now < forMs; now += everyMs) {
    if (!repairs.mayRepair("rule", now)) continue;
    repairs.note("rule", "rule", "put back", now);
    repairs.nextDue(now);
    times.push(now);
  }
  expect(journal.after(0).events).toHaveLength(times.length);
  return { times, warned: logger.warn.mock.calls.some(([, message]) => message.includes("keeps undoing")) };
}

test("a repair that is undone at once is made ever less often, up to a limit", () => {
  const times = [0, 100, 200, 300, 400, 600, 900, 1400, 2400, 4400, 8400, 16_400, 24_400, 32_400];
  expect(repairTimes(100, 35_000)).toEqual({ times, warned: true });
});

test("one that lasts a second each time brings the warning, and is still made", () => {
  expect(repairTimes(1000, 20_000)).toMatchObject({ times: { length: 20 }, warned: true });
});

test("one that holds for a while is always made at once", () => {
  expect(repairTimes(4000, 80_000)).toMatchObject({ times: { length: 20 }, warned: false });
});

test("a flood of notices leaves the rest between looks, and silence brings the slow check", async () => {
  const inspect = vi.fn(() => new Promise<number>((resolve) => setTimeout(resolve, 100, 30_000)));
  const rounds = new Rounds({ inspect, restMs: 400 });
  for (let ms = 0; ms < 5000; ms += 10) {
    rounds.wake();
    await vi.advanceTimersByTimeAsync(10);
  }
  expect(inspect).toHaveBeenCalledTimes(10);
  await vi.advanceTimersByTimeAsync(25_000);
  expect(inspect).toHaveBeenCalledTimes(11);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(inspect).toHaveBeenCalledTimes(12);
  void Promise.all(Array.from({ length: 1000 }, () => rounds.now()));
  await vi.advanceTimersByTimeAsync(1000);
  expect(inspect).toHaveBeenCalledTimes(13);
  await rounds.stop();
  expect(vi.getTimerCount()).toBe(0);
});
