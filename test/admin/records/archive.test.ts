import { execFileSync } from "node:child_process";
import { closeSync, openSync, readFileSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { type CallQuery, usageQuerySchema } from "../../../src/admin/api/record-schemas.js";
import { Archive } from "../../../src/admin/records/archive/archive.js";
import type { FinishedCall } from "../../../src/admin/records/archive/call-table.js";
import { MIGRATIONS } from "../../../src/admin/records/archive/migrations.js";
import { RecordsFile } from "../../../src/admin/records/archive/records-file.js";
import { type Batch, DAY_MS, HOUR_MS } from "../../../src/admin/records/batch.js";
import { generatedCalls, storeCalls } from "../../bench/records/generated-calls.js";
import { lacks } from "../../support/requirements.js";
import { scratchFolder } from "../support.js";
import { batchOf, minuteOf } from "./batches.js";

const NOW = Date.parse("2026-04-01");

function open(folder = scratchFolder()) {
  const archive = new Archive(folder);
  onTestFinished(() => archive.close());
  return archive;
}

async function withCalls(count: number, days: number) {
  const [folder, calls] = [scratchFolder(), [...generatedCalls(count, NOW - days * DAY_MS, NOW)]];
  await storeCalls(folder, calls);
  return { folder, calls, path: join(folder, "records.db") };
}

async function idsOf(archive: Archive, query: CallQuery, limit = 1000, pages = Infinity) {
  const ids: number[] = [];
  for (let before: number | undefined; pages-- > 0;) {
    const { calls, next } = await archive.calls({ ...query, limit, before });
    ids.push(...calls.map(({ id }) => id));
    if (next === null) break;
    before = next;
  }
  return ids;
}

const usageOf = (archive: Archive, query: object) => archive.usage(usageQuerySchema.parse(query), NOW);

test("any search gives, page by page, what a plain filter of the calls gives", async () => {
  const { folder, calls } = await withCalls(9000, 3);
  const archive = open(folder);
  const prefixes = {
    "10.7.0.0/16": /^10\.7\./,
    "10.100.0.3": /^10\.100\.0\.3$/,
    "0.0.0.0/0": /\./,
    "fd00:20::/32": /^fd00:20:/,
  };
  const matches = ({ ends, startedAt, endedAt, sent, received }: FinishedCall, query: CallQuery) => {
    const either = (key: "mos" | "loss" | "jitterMs", test: (value: number) => boolean) =>
      [sent![key], received![key]].some((value) => value !== null && test(value));
    const { tunnel, address, from, to, maxMos, minLoss, minJitterMs } = query;
    return (
      (!tunnel || ends[0] === tunnel) &&
      (!address || [ends[1], ends[3]].some((end) => prefixes[address as keyof typeof prefixes].test(end))) &&
      (!from || endedAt >= Date.parse(from)) &&
      (!to || startedAt < Date.parse(to)) &&
      (!maxMos || either("mos", (mos) => mos <= maxMos)) &&
      (!minLoss || either("loss", (loss) => loss >= minLoss)) &&
      (!minJitterMs || either("jitterMs", (ms) => ms >= minJitterMs))
    );
  };
  const time = fc.integer({ min: 0, max: 72 }).map((hours) => new Date(NOW - hours * HOUR_MS).toISOString());
  const maybe = <Value>(values: fc.Arbitrary<Value>) => fc.option(values, { nil: undefined, freq: 2 });
  const queries = fc.record({
    tunnel: maybe(fc.constantFrom("site-7", "site-20")),
    address: maybe(fc.constantFrom(...Object.keys(prefixes))),
    from: maybe(time),
    to: maybe(time),
    maxMos: maybe(fc.constantFrom(3.6, 5)),
    minLoss: maybe(fc.constantFrom(0.001, 0.08)),
    minJitterMs: maybe(fc.constantFrom(1, 12)),
  });
  let searchesWithCalls = 0;
  await fc.assert(
    fc.asyncProperty(queries, async (query) => {
      const expected = calls.flatMap((call, index) => (matches(call, query) ? [index + 1] : [])).reverse();
      if (expected.length > 0) searchesWithCalls++;
      expect(await idsOf(archive, query, 25, 2)).toEqual(expected.slice(0, 50));
    }),
    { numRuns: 80, seed: 17 },
  );
  expect(searchesWithCalls).toBeGreaterThan(25);
});

describe("usage", () => {
  const everyHour = (from: string, hours: number) =>
    Array.from({ length: hours }, (_, hour) => Date.parse(from) + hour * HOUR_MS).flatMap((start) => [
      minuteOf("a", start, { sentPlain: 1000, sentTrunk: 400, calls: 3 }),
      minuteOf("b", start, { downMs: 60_000 }),
      minuteOf("", start, { sentPlain: 1000, sentTrunk: 400, calls: 3, downMs: 60_000 }),
    ]);

  test("has a time zone's days, the short one of spring too, and leaves out those with no records", async () => {
    const archive = open();
    await archive.store(batchOf(NOW, { minutes: everyHour("2026-03-27T23:00Z", 48) }));
    expect(await usageOf(archive, { timeZone: "Europe/Berlin" })).toMatchObject([
      { period: "2026-03-28", start: "2026-03-27T23:00:00.000Z", plainBytes: 24_000, savings: 0.6, peakCalls: 3 },
      { period: "2026-03-29", plainBytes: 23_000, downSeconds: 23 * 60 },
      { period: "2026-03-30", start: "2026-03-29T22:00:00.000Z", plainBytes: 1000 },
    ]);
    const oneDay = { timeZone: "America/New_York", from: "2026-03-28", to: "2026-03-29" };
    expect(await usageOf(archive, oneDay)).toMatchObject([{ start: "2026-03-28T04:00:00.000Z", plainBytes: 24_000 }]);
  });

  test("has months, for each tunnel", async () => {
    const archive = open();
    await archive.store(batchOf(NOW, { minutes: everyHour("2026-02-28T22:00Z", 5) }));
    expect(await usageOf(archive, { by: "month", perTunnel: "true" })).toMatchObject([
      { period: "2026-02", tunnel: "a", trunkBytes: 800, downSeconds: 0 },
      { period: "2026-02", tunnel: "b", savings: null, downSeconds: 120 },
      { period: "2026-03", tunnel: "a", trunkBytes: 1200 },
      { period: "2026-03", tunnel: "b" },
    ]);
  });
});

describe("retention", () => {
  const old = (days: number): Partial<Batch> => ({
    minutes: [minuteOf("", NOW - days * DAY_MS, { sentPlain: days })],
    events: [{ type: "repair", tunnel: null, what: `${days} days ago`, at: NOW - days * DAY_MS }],
  });

  test("by age takes calls and events after keepDays, and usage after keepUsageDays", async () => {
    const { folder, calls } = await withCalls(1000, 10);
    const archive = open(folder);
    const retention = { keepDays: 4, keepUsageDays: 8, maxMegabytes: 100 };
    for (const days of [9, 6, 3]) await archive.store(batchOf(NOW, { ...old(days), retention }));
    expect(await idsOf(archive, {})).toHaveLength(calls.filter(({ endedAt }) => endedAt >= NOW - 4 * DAY_MS).length);
    expect((await archive.events({ limit: 9 })).events).toMatchObject([{ what: "3 days ago" }]);
    expect(await usageOf(archive, {})).toMatchObject([{ plainBytes: 6 }, { plainBytes: 3 }]);
  });

  test("by size takes the oldest calls, keeps the usage, and gives the room back to the disk", async () => {
    const { folder, path } = await withCalls(6000, 10);
    expect(statSync(path).size).toBeGreaterThan(2e6);
    const archive = open(folder);
    await archive.store(batchOf(NOW, { ...old(20), retention: { keepDays: 90, keepUsageDays: 90, maxMegabytes: 1 } }));
    const ids = await idsOf(archive, {});
    expect(ids.length).toBeGreaterThan(1000);
    expect([ids[0], ids.at(-1)]).toEqual([6000, 6001 - ids.length]);
    expect(await usageOf(archive, {})).toMatchObject([{ plainBytes: 20 }]);
    await archive.close();
    expect(statSync(path).size).toBeLessThanOrEqual(1e6);
  });
});

describe("the file", () => {
  const count = (file: RecordsFile) => file.use((sql) => sql.value("SELECT count(*) FROM calls"));

  test("is migrated with its calls, a step that fails changes nothing, and a newer one is left as it is", async () => {
    const { folder, path } = await withCalls(5, 1);
    const broken = new RecordsFile(folder, [...MIGRATIONS, "DELETE FROM calls; SELECT nonsense"]);
    await expect(count(broken)).rejects.toThrow("nonsense");
    await broken.close();

    const newer = new RecordsFile(folder, [...MIGRATIONS, "ALTER TABLE calls ADD note TEXT DEFAULT 'new'"]);
    expect(await newer.use((sql) => sql.value("SELECT count(*) FROM calls WHERE note = 'new'"))).toBe(5);
    await newer.close();

    const before = readFileSync(path);
    await expect(open(folder).store(batchOf(NOW))).rejects.toThrow("it is from a newer tcrtp");
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  test.each([
    ["its header", 0, 100],
    ["all but its first page", 4096, 200_000],
  ])("is set aside when %s is damaged, and the batch goes into a new one", async (_, at, length) => {
    const { folder, path } = await withCalls(300, 1);
    const handle = openSync(path, "r+");
    writeSync(handle, Buffer.alloc(length, 0xa5), 0, length, at);
    closeSync(handle);
    const archive = open(folder);
    const receipt = await archive.store(batchOf(NOW, { minutes: [minuteOf("", NOW, { sentPlain: 7 })] }));
    expect(receipt.damagedFile).toBe(`${path}.damaged`);
    expect(readFileSync(`${path}.damaged`)[at]).toBe(0xa5);
    expect(await usageOf(archive, {})).toMatchObject([{ plainBytes: 7 }]);
  });

  test("is for its user alone, and for one process at a time", async () => {
    const folder = join(scratchFolder(), "records");
    const [first, second] = [open(folder), open(folder)];
    await first.store(batchOf(NOW));
    expect([folder, join(folder, "records.db")].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0]);
    await expect(second.store(batchOf(NOW))).rejects.toThrow("another tcrtp is using it");
    await first.close();
    await expect(second.store(batchOf(NOW))).resolves.toMatchObject({ damagedFile: null });
  });

  test.skipIf(lacks("python3"))("is sound to another build of SQLite", async () => {
    const { path } = await withCalls(300, 1);
    const script = `import sqlite3, sys
for query in "PRAGMA integrity_check", "SELECT count(*) FROM calls":
  print(sqlite3.connect(sys.argv[1]).execute(query).fetchone()[0])`;
    expect(execFileSync("python3", ["-c", script, path], { encoding: "utf8" })).toBe("ok\n300\n");
  });
});
