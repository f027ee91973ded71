import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import * as library from "../src/index.js";

const handlers = { onFrame() {}, onPacket() {} };

describe("the library", () => {
  it("runs the manual's example, as built", () => {
    const page = readFileSync("docs/library.md", "utf8");
    const example = /```js\n(.*?)```/s.exec(page)![1]!;
    const output = execFileSync(process.execPath, ["--input-type=module"], { input: example }).toString();
    expect(output.trim()).toBe(/It prints `(.*?)`/.exec(page)![1]);
  });

  it("exports one function", () => {
    expect(Object.keys(library)).toEqual(["createTrunk"]);
  });

  it("names a bad option, address or time", () => {
    const options = { hostName: "a", secret: "a secret" };
    expect(() => library.createTrunk({ ...options, mux: { timerMs: -1 } }, handlers)).toThrow(/^mux\.timerMs: /);
    const trunk = library.createTrunk(options, handlers);
    expect(() => trunk.dial({ host: "example.net", port: 0 }, 0)).toThrow(/IPv4 or IPv6 address/);
    expect(() => trunk.tick(NaN)).toThrow(/milliseconds/);
  });
});
