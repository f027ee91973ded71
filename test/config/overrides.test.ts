import { expect, test } from "vitest";
import { parseOverrides } from "../../src/config/overrides.js";

test("gives only what was set, in its proper type", () => {
  const ignored: string[] = [];
  const assignments = ["mux.timerMs=5", "mux.timerMs=20", "compression.scheme=ECRTP", "compression.repeat=2"];
  const more = ["l2tp.sequencing=off", "routes=[10.1.0.0/16, 10.2.0.1/16]", "secret=0=0", "peer=192.0.2.1"];
  expect(parseOverrides([...assignments, ...more], (key) => ignored.push(key))).toEqual({
    mux: { timerMs: 20 },
    compression: { scheme: "ecrtp", repeat: 2 },
    l2tp: { sequencing: false },
    routes: ["10.1.0.0/16", "10.2.0.0/16"],
    secret: "0=0",
  });
  expect(ignored).toEqual(["peer"]);
});

test.each([
  ["timerMs=20", "Did you mean mux.timerMs?"],
  ["mux.timerMs", "--set takes KEY=VALUE"],
  ["mux.timerMs=soon", "--set mux.timerMs: must be a number"],
  ["l2tp.cookieBytes=2", "must be 0, 4 or 8"],
  ["__proto__.x=1", "is not a setting"],
])("refuses %s", (assignment, words) => {
  expect(() => parseOverrides([assignment])).toThrow(words);
});
