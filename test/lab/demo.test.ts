import { createSocket } from "node:dgram";
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import type { DemoResult } from "../../src/cli/demo/outcome.js";
import { lacks } from "../support/requirements.js";
import { Program, TCRTP, until } from "./support/index.js";

const ROOT = resolve(import.meta.dirname, "../..");

function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-test-"));
  chmodSync(folder, 0o777);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function startDemo(flags: string[], command = TCRTP): { demo: Program; temp: string } {
  const temp = scratchFolder();
  const demo = new Program([...command, "demo", ...flags], { env: { TMPDIR: temp }, cwd: temp });
  onTestFinished(async () => void (await demo.stop()));
  return { demo, temp };
}

async function addressesOf(demo: Program): Promise<{ dashboard: string; guestPort: number }> {
  const printed = /Dashboard +(http\S+)[^]*udp:\/\/127\.0\.0\.1:(\d+) /;
  const [, dashboard, port] = await until("the demo prints its addresses", () => printed.exec(demo.output), 90_000);
  return { dashboard: dashboard!, guestPort: Number(port) };
}

function childrenOf({ pid }: Program): number[] {
  const parentOf = (entry: string) => {
    try {
      return /^PPid:\s+(\d+)/m.exec(readFileSync(`/proc/${entry}/status`, "utf8"))?.[1];
    } catch {
      return undefined;
    }
  };
  return readdirSync("/proc")
    .filter((entry) => /^\d+$/.test(entry) && parentOf(entry) === String(pid))
    .map(Number);
}

describe("tcrtp demo", () => {
  test("carries its calls and the user's own datagram, serves the dashboard, and clears up at Ctrl-C", async () => {
    const { demo, temp } = startDemo(["--calls", "10", "--codec", "g729", "--json"]);
    const { dashboard, guestPort } = await addressesOf(demo);
    expect(await (await fetch(dashboard)).text()).toContain('<div id="app">');

    const guest = createSocket("udp4").bind(0, "127.0.0.1");
    onTestFinished(() => void guest.close());
    let echo = "";
    guest.on("message", (datagram) => (echo = String(datagram))).send("my own", guestPort, "127.0.0.1");
    expect(await until("the datagram comes back", () => echo)).toBe("my own");

    await until("the savings are shown", () => /saved \d/.test(demo.output));
    demo.signal("SIGINT");
    const result: DemoResult = JSON.parse(await demo.succeeded());
    expect(result).toMatchObject({ calls: 10, scheme: "dense", delivered: result.packets, wrong: 0, guestPackets: 1 });
    // 20 bytes of G.729 under 40 of headers, and the guest's 6 under 28, there and back.
    expect(result.plainBytes).toBe(60 * result.packets + 2 * 34);
    expect(result.savings).toBeGreaterThan(0.2);
    expect(readdirSync(temp)).toEqual([]);
    await expect(fetch(dashboard)).rejects.toThrow();
  });

  test.skipIf(process.platform !== "linux")("fails, naming the site, when a concentrator dies", async () => {
    const { demo, temp } = startDemo(["--calls", "1"]);
    await addressesOf(demo);
    process.kill(childrenOf(demo)[0]!, "SIGKILL");
    expect(await demo.exited).toBe(1);
    expect(demo.output).toMatch(/tcrtp: site-[ab] stopped: SIGKILL/);
    expect(readdirSync(temp)).toEqual([]);
  });

  test("leaves nothing behind when it is killed outright", async () => {
    const { demo, temp } = startDemo(["--calls", "1"]);
    await addressesOf(demo);
    expect(readdirSync(temp)).toHaveLength(2);
    await demo.stop("SIGKILL");
    await until("both concentrators have cleared up", () => readdirSync(temp).length === 0);
  });

  test.skipIf(lacks("root", "setpriv"))("needs neither privileges nor native code", async () => {
    // A copy that any user can read, wherever the checkout is, and that has no addon and no raw-socket.
    const copy = scratchFolder();
    const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
    const needed = Object.keys(packages).filter(
      (path) => path && !packages[path].dev && !packages[path].optional && !packages[path].devOptional,
    );
    mkdirSync(join(copy, "node_modules"));
    await new Program(["cp", "-r", "--parents", "package.json", "dist", ...needed, copy], { cwd: ROOT }).succeeded();
    cpSync(process.execPath, join(copy, "node"));
    expect(await new Program(["find", copy, "-name", "*.node"]).succeeded()).toBe("");

    const asNobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--inh-caps=-all"];
    const { demo } = startDemo(
      ["--seconds", "1", "--calls", "3", "--json"],
      [...asNobody, join(copy, "node"), join(copy, "dist/cli/main.js")],
    );
    const result: DemoResult = JSON.parse(await demo.succeeded());
    expect(result.delivered).toBeGreaterThan(0);
    expect(result).toMatchObject({ lost: 0, wrong: 0 });
    expect(result.payloadSavedBytes).toBeGreaterThan(0.2 * result.plainBytes);
  });

  test.each([
    ["--seconds", "0", /above 0/],
    ["--calls", "201", /from 1 to 200/],
  ])("refuses %s %s", async (flag, value, remedy) => {
    const { demo } = startDemo([flag, value]);
    expect(await demo.exited).toBe(2);
    expect(demo.output).toMatch(remedy);
  });
});
