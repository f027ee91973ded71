import { expect, test } from "vitest";
import { Journal } from "../../../src/concentrator/loop/journal.js";

test("a reader gets each event once, and is told how many it missed", () => {
  const journal = new Journal(3);
  const add = (...whats: string[]) => whats.forEach((what) => journal.add({ type: "repair", object: "rule", what }));
  add("a", "b");
  expect(journal.after(0)).toMatchObject({
    events: [
      { serial: 1, what: "a" },
      { serial: 2, what: "b" },
    ],
    missed: 0,
  });
  expect(journal.after(2)).toEqual({ events: [], missed: 0 });
  add("c", "d", "e", "f");
  expect(journal.after(2)).toMatchObject({
    events: [{ what: "d" }, { what: "e" }, { serial: 6, what: "f" }],
    missed: 1,
  });
});
