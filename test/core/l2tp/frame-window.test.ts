import { describe, expect, it } from "vitest";
import { FrameWindow, REFUSED } from "../../../src/core/l2tp/data/frame-window.js";
import { newDropCounters } from "../../../src/core/packet/drops.js";

function windowAfter(...sequences: number[]) {
  const drops = newDropCounters();
  const window = new FrameWindow(drops);
  return { drops, window, numbers: sequences.map((sequence) => window.admit(sequence, false)) };
}

describe("the frame window", () => {
  it("numbers frames across the wrap, late ones included, and admits each once", () => {
    const { numbers, drops } = windowAfter(0xfffffe, 1, 0xffffff, 0, 1, 0xfffffe);
    expect(numbers.slice(0, 4).map((number) => number - numbers[0]!)).toEqual([0, 3, 1, 2]);
    expect(numbers.slice(4)).toEqual([REFUSED, REFUSED]);
    expect(drops.duplicate_frame).toBe(2);
  });

  it("counts the frames that are missing between two", () => {
    const { window, numbers } = windowAfter(0, 1, 5, 3, 9);
    expect(window.missingBetween(numbers[0]!, numbers[4]!, 16)).toBe(5);
    expect(window.missingBetween(numbers[0]!, numbers[3]!, 16)).toBe(1);
    expect(window.missingBetween(numbers[0]!, numbers[4]!, 2)).toBe(2);
  });

  it("is not moved by one damaged number, but follows a real jump", () => {
    const { numbers, drops } = windowAfter(0, 1, 2 + 0x40000, 3, 70_000, 70_001);
    expect(numbers.map((number) => number !== REFUSED)).toEqual([true, true, false, true, false, true]);
    expect(drops.out_of_window).toBe(2);
  });

  it("follows a peer that starts counting again, unless a checked frame has fixed its place", () => {
    const restart = Array.from({ length: 70 }, (_, index) => index);
    expect(windowAfter(1_000_000, ...restart).numbers.at(-1)).not.toBe(REFUSED);
    const { window } = windowAfter();
    window.admit(1_000_000, true);
    expect(new Set(restart.map((sequence) => window.admit(sequence, true)))).toEqual(new Set([REFUSED]));
  });
});
