import { expect, test } from "vitest";
import { LimitedLog } from "../../../src/concentrator/loop/limited-log.js";

test("a flood of one message is cut short and counted, and does not hide another", () => {
  const lines: unknown[] = [];
  const write = (fields: object, message: string) => lines.push({ ...fields, message });
  let now = 0;
  const log = new LimitedLog({ debug: write, info: write, warn: write, error: write }, { tunnel: "b" }, () => now);

  for (let index = 0; index < 1000; index++) log.write("warn", "flood", { index });
  log.write("info", "other");
  now = 10_000;
  log.write("warn", "flood");

  expect(lines).toEqual([
    ...[0, 1, 2, 3, 4].map((index) => ({ tunnel: "b", index, message: "flood" })),
    { tunnel: "b", message: "other" },
    { tunnel: "b", heldBack: 995, message: "flood" },
  ]);
});

test("a lasting condition is logged when it changes, and every ten minutes", () => {
  const times: number[] = [];
  const write = () => times.push(now);
  let now = 0;
  const log = new LimitedLog({ debug: write, info: write, warn: write, error: write }, {}, () => now);

  for (; now < 700_000; now += 1000) log.writeIfNew("warn", "down", { reason: now < 5000 ? "no answer" : "refused" });

  expect(times).toEqual([0, 5000, 605_000]);
});
