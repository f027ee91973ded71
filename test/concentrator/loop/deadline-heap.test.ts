import fc from "fast-check";
import { expect, test } from "vitest";
import { DeadlineHeap } from "../../../src/concentrator/loop/deadline-heap.js";

test("the earliest item is first, whatever is added, moved and removed", () => {
  const step = fc.tuple(fc.nat(19), fc.oneof(fc.nat(50), fc.constant(Infinity), fc.constant(null)));
  const property = fc.property(fc.array(step, { maxLength: 200, size: "max" }), (steps) => {
    const heap = new DeadlineHeap();
    const items = Array.from({ length: 20 }, () => ({ heapIndex: -1, dueAt: 0 }));
    const held = new Set<(typeof items)[number]>();
    for (const [index, dueAt] of steps) {
      const item = items[index]!;
      if (dueAt === null) {
        heap.remove(item);
        held.delete(item);
      } else {
        item.dueAt = dueAt;
        heap.place(item);
        held.add(item);
      }
      expect(heap.first?.dueAt).toBe(held.size === 0 ? undefined : Math.min(...[...held].map((each) => each.dueAt)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
