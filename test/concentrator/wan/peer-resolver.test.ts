import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PeerResolver } from "../../../src/concentrator/wan/peer-resolver.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function resolving(lookUp: () => Promise<string[]>) {
  const heard: string[] = [];
  const resolver = new PeerResolver(
    "far.test",
    0,
    { found: (address) => heard.push(address), failed: (code) => heard.push(code) },
    lookUp,
  );
  resolver.start();
  return { resolver, heard };
}

test("each address gets its turn, though the answers are shuffled", async () => {
  const addresses = ["192.0.2.2", "192.0.2.3", "192.0.2.1"];
  const { heard } = resolving(async () => [...addresses.reverse().slice()].reverse());
  await vi.advanceTimersByTimeAsync(1000 + 2000 + 4000);
  expect(heard).toEqual(["192.0.2.2", "192.0.2.3", "192.0.2.1", "192.0.2.2"]);
});

test("after an outage, the address that worked is tried first", async () => {
  const { resolver, heard } = resolving(async () => ["192.0.2.1", "192.0.2.2"]);
  await vi.advanceTimersByTimeAsync(1000);
  resolver.start();
  await vi.advanceTimersByTimeAsync(0);
  expect(heard).toEqual(["192.0.2.1", "192.0.2.2", "192.0.2.2"]);
});

test("a failure is tried again for ever, at most half a minute apart", async () => {
  const { heard } = resolving(() => Promise.reject(Object.assign(new Error(), { code: "ENOTFOUND" })));
  await vi.advanceTimersByTimeAsync(31_000 + 10 * 30_000);
  expect(heard).toEqual(Array(6 + 10).fill("ENOTFOUND"));
});

test("an answer that comes after stop is ignored", async () => {
  const { resolver, heard } = resolving(() => new Promise((resolve) => setTimeout(resolve, 500, ["192.0.2.1"])));
  resolver.stop();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(heard).toEqual([]);
});
