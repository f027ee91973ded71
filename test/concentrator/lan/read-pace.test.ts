import { expect, test } from "vitest";
import { ReadPace } from "../../../src/concentrator/lan/read-pace.js";

/** The last rest, after 50 ms at that rate. */
function restAt(pace: ReadPace, packetsPerMs: number, from = 0, packetBytes = 60): number {
  const restAfter = (ms: number) => pace.restAfter(packetsPerMs, packetsPerMs * packetBytes, from + ms);
  return Array.from({ length: 50 }, (_, ms) => restAfter(ms)).at(-1)!;
}

test("it rests only while packets come fast", () => {
  const pace = new ReadPace();
  pace.setTimer({}, 10);
  expect(restAt(pace, 5)).toBe(0);
  expect(restAt(pace, 50, 50)).toBeGreaterThan(0);
  expect(restAt(pace, 0, 100)).toBe(0);
});

test("it rests less where a batch would be large", () => {
  const pace = new ReadPace();
  pace.setTimer({}, 10);
  expect(restAt(pace, 50)).toBe(5);
  expect(restAt(pace, 50, 50, 200)).toBe(2);
  expect(restAt(pace, 200, 100, 1500)).toBe(0.5);
});

test("the tunnel with the shortest timer sets the rest, for as long as it exists", () => {
  const pace = new ReadPace();
  const [slow, fast] = [{}, {}];
  pace.setTimer(slow, 10);
  const alone = restAt(pace, 50);
  pace.setTimer(fast, 4);
  expect(restAt(pace, 50, 50)).toBe(2);
  pace.setTimer(fast, 0);
  expect(restAt(pace, 50, 100)).toBe(0);
  pace.setTimer(fast, undefined);
  expect(restAt(pace, 50, 150)).toBe(alone);
});
