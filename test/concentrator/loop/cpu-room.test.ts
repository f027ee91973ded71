import { expect, it } from "vitest";
import { CpuRoom } from "../../../src/concentrator/loop/cpu-room.js";

/** A loop whose load is `base`, and `coding` more if it codes everything. Gives its load in each window. */
function loop() {
  let [now, idleMs] = [0, 0];
  const room = new CpuRoom({ now: () => now, idleMs: () => idleMs });
  const run = (base: number, coding: number, ms: number) =>
    Array.from({ length: Math.ceil(ms / 15) }, () => {
      const load = base + coding * room.share;
      now += 15;
      idleMs += 15 * Math.max(0, 1 - load);
      return load;
    });
  return { room, run };
}

it("codes everything while there is room", () => {
  const { room, run } = loop();
  run(0.3, 0.3, 2000);
  expect(room.share).toBe(1);
});

it("stops coding within two windows of falling behind, and comes back when the load has gone", () => {
  const { room, run } = loop();
  expect(Math.max(...run(0.8, 0.7, 2000).slice(2))).toBe(0.8);
  run(0.1, 0.1, 600);
  expect(room.share).toBe(1);
});

it("codes as much as fits under a load in between", () => {
  const { room, run } = loop();
  expect(Math.max(...run(0.45, 0.45, 5000).slice(5))).toBeLessThan(0.8);
  expect(room.share).toBeGreaterThan(0.3);
});

it("codes nearly everything again as soon as a pause of the machine is over", () => {
  const { room, run } = loop();
  run(0.3, 0.2, 300);
  run(1, 0, 45);
  expect(room.share).toBe(0);
  run(0.3, 0.2, 15);
  expect(room.share).toBeGreaterThan(0.6);
  run(0.3, 0.2, 200);
  expect(room.share).toBe(1);
});
