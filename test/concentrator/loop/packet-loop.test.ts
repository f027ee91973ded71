import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PacketLoop, TimerSlot } from "../../../src/concentrator/loop/packet-loop.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function timed(loop: PacketLoop, ...deadlines: number[]) {
  const ticks: number[] = [];
  const slot = new TimerSlot({
    get deadline() {
      return deadlines[ticks.length] ?? Infinity;
    },
    tick: (now) => ticks.push(now),
  });
  loop.touch(slot);
  loop.endTurn();
  return { slot, ticks };
}

test("one timer serves every deadline, and none that was retired", () => {
  const loop = new PacketLoop(undefined);
  const [late, early, retired] = [timed(loop, 30, 45), timed(loop, 10, 30), timed(loop, 20)];
  loop.retire(retired.slot);
  expect(vi.getTimerCount()).toBe(1);

  vi.advanceTimersByTime(100);

  expect([late.ticks, early.ticks, retired.ticks]).toEqual([[30, 45], [10, 30], []]);
  expect(vi.getTimerCount()).toBe(0);
});

test("what a flush queues leaves in the same turn", () => {
  const loop = new PacketLoop(undefined);
  const flushed: string[] = [];
  const second = { flush: () => flushed.push("second") };
  const first = {
    flush: () => flushed.push("first") === 1 && [first, second].forEach((queue) => loop.flushLater(queue)),
  };
  loop.flushLater(first);
  loop.flushLater(first);
  loop.endTurn();
  expect(flushed).toEqual(["first", "first", "second"]);
});
