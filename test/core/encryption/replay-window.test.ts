import fc from "fast-check";
import { expect, it } from "vitest";
import { REPLAY_WINDOW, ReplayWindow } from "../../../src/core/encryption/frames/replay-window.js";
import { fuzzOptions } from "../../support/fuzz.js";

it("takes a late number once, as far back as the window goes", () => {
  const window = new ReplayWindow();
  expect([window.isFresh(-1), window.isFresh(0)]).toEqual([false, true]);
  window.accept(REPLAY_WINDOW);
  expect([0, 1, REPLAY_WINDOW].map((number) => window.isFresh(number))).toEqual([false, true, false]);
  window.accept(1);
  expect([window.isFresh(1), window.newest]).toEqual([false, REPLAY_WINDOW]);
});

it("agrees with a set of all numbers, also past 32 bits", () => {
  const edge = fc.integer({ min: -2, max: 2 }).chain((by) => fc.constantFrom(REPLAY_WINDOW + by, by - REPLAY_WINDOW));
  const step = fc.oneof(fc.integer({ min: -40, max: 40 }), edge, fc.integer({ min: -50_000, max: 50_000 }));
  fc.assert(
    fc.property(fc.constantFrom(0, 2 ** 31 - 50, 2 ** 32 - 50), fc.array(step, { size: "large" }), (start, steps) => {
      const window = new ReplayWindow();
      const seen = new Set<number>();
      let newest = -1;
      for (const by of steps) {
        const number = Math.max(start, newest) + by;
        const fresh = number >= 0 && !seen.has(number) && number > newest - REPLAY_WINDOW;
        if (window.isFresh(number) !== fresh) return false;
        if (!fresh) continue;
        window.accept(number);
        seen.add(number);
        newest = Math.max(newest, number);
      }
      return true;
    }),
    fuzzOptions(100),
  );
});
