// What only a real process shows: pipes and signals.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test, vi } from "vitest";
import { callPackets, expectSamePackets, readCapture, scratch } from "../offline/capture/support.js";

const CLI = resolve(import.meta.dirname, "../../dist/cli/main.js");
const files = scratch();
const calls = callPackets({}, 60_000);

test("replay and decode work in a pipeline, with their reports on standard error", async () => {
  const out = files.path();
  const pipeline = 'cat "$2" | "$0" "$1" replay - --trunk - | "$0" "$1" decode - --out - | cat > "$3"';
  const words = ["-c", `{ ${pipeline}; } 2>&1`, process.execPath, CLI, files.pcap(calls, ".pcap.gz"), out];
  expect(execFileSync("sh", words, { encoding: "utf8" })).toMatch(/3,000 of 3,000 packets.*Restored 3,000 packets/s);
  expectSamePackets(
    (await readCapture(out)).packets,
    calls.map(([packet]) => packet),
  );
});

test("an interrupted replay leaves no file behind", async () => {
  const folder = files.path("");
  mkdirSync(folder);
  const words = [CLI, "replay", files.pcap(calls), "--calls", "5000", "--out", join(folder, "out.pcap")];
  const child = spawn(process.execPath, words, { stdio: "ignore" });
  const exit = once(child, "exit");
  await vi.waitFor(() => expect(readdirSync(folder)).toHaveLength(1), 50_000).finally(() => child.kill("SIGINT"));
  expect(await exit).toEqual([null, "SIGINT"]);
  expect(readdirSync(folder)).toEqual([]);
});
