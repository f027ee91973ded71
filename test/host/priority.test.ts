import { execFileSync } from "node:child_process";
import { getPriority } from "node:os";
import { describe, expect, it } from "vitest";
import { lacks } from "../support/requirements.js";

const PROGRAM = `
  import { readdirSync } from "node:fs";
  import { getPriority } from "node:os";
  import { raisePriority } from ${JSON.stringify(new URL("../../dist/host/priority.js", import.meta.url).href)};
  raisePriority();
  console.log([...new Set(readdirSync("/proc/self/task").map((thread) => getPriority(Number(thread))))].join());
`;

/** The priorities of the threads of a process that starts at `nice`. */
function prioritiesAfter(nice: number, ...wrapper: string[]): string {
  const node = [process.execPath, "--input-type=module", "--eval", PROGRAM];
  return execFileSync("nice", ["-n", String(nice - getPriority()), ...wrapper, ...node], { encoding: "utf8" }).trim();
}

describe.skipIf(lacks("root", "setpriv"))("the daemon's priority", () => {
  it("rises in every thread", () => expect(prioritiesAfter(0)).toBe("-10"));
  it("stays as whoever started it chose", () => expect(prioritiesAfter(3)).toBe("3"));
  it("stays where the host forbids more", () =>
    expect(prioritiesAfter(0, "setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice")).toBe("0"));
});
