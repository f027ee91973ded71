import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { callPageSchema } from "../../../src/admin/api/record-schemas.js";
import { parseTime } from "../../../src/cli/calls/time.js";
import { generatedCalls, storeCalls } from "../../bench/records/generated-calls.js";
import { TCRTP } from "../../lab/support/daemon.js";
import { Program } from "../../lab/support/program.js";
import { lacks } from "../../support/requirements.js";
import { ADMIN_TOKEN, bearer, READ_TOKEN, type Settings, TestAdmin } from "../support.js";

async function withCalls(count: number, settings: Settings = {}) {
  const admin = new TestAdmin();
  await storeCalls(join(admin.stateDir, "records"), generatedCalls(count, Date.now() - 86_400_000, Date.now()));
  admin.write(settings);
  await admin.start();
  return admin;
}

test("calls come in pages, and all at once as CSV, to a reader with a token", async () => {
  const admin = await withCalls(2100, { admin: { token: ADMIN_TOKEN, readToken: READ_TOKEN } });
  for (const route of ["calls", "calls/1", "usage", "events", "records"])
    expect((await admin.get(`/api/v1/${route}`)).status).toBe(401);
  const reader = bearer(READ_TOKEN);
  const first = callPageSchema.parse((await admin.get("/api/v1/calls", reader)).body);
  expect([first.calls.length, first.calls[0]!.id, first.next]).toEqual([100, 2100, 2001]);
  expect((await admin.get("/api/v1/calls?before=3", reader)).body).toMatchObject({
    calls: [{ id: 2 }, { id: 1 }],
    next: null,
  });

  const { text, headers } = await admin.get("/api/v1/calls", { ...reader, accept: "text/csv" });
  expect(headers["content-type"]).toMatch(/^text\/csv/);
  const ids = text
    .trimEnd()
    .split("\r\n")
    .map((line) => line.split(",")[0]);
  expect(ids).toEqual(["id", ...Array.from({ length: 2100 }, (_, index) => String(2100 - index))]);
});

test("a bad query is refused by name", async () => {
  const admin = await TestAdmin.start();
  for (const [query, field] of [
    ["calls?address=10.0.0.256", "address"],
    ["calls?tunnel=a'%20OR%201", "tunnel"],
    ["calls?maxMos=", "maxMos"],
    ["calls?minLoss=5", "minLoss"],
    ["calls?from=yesterday", "from"],
    ["calls?from=2026-02-30", "from"],
    ["calls?from=2026-03-02&to=2026-03-01", "to"],
    ["calls?limit=1001", "limit"],
    ["calls?mos=3", "mos"],
    ["usage?by=week", "by"],
    ["usage?timeZone=Mars/Olympus", "timeZone"],
    ["events?type=party", "type"],
  ])
    expect((await admin.get(`/api/v1/${query}`)).body, query).toMatchObject({ status: 400, errors: [{ field }] });
  for (const query of ["from=0000-01-01&to=9999-12-31&timeZone=Asia/Kolkata", "by=month&to=0001-01-01"])
    expect((await admin.get(`/api/v1/usage?${query}`)).status, query).toBe(200);
});

test.skipIf(lacks("python3"))("a peer's words stay one cell of text, as Python reads the CSV", async () => {
  const admin = await TestAdmin.start();
  const formulas = ['=HYPERLINK("x","y")', "+1", "-1", "@SUM(A1)", "  =1", "\t=1", "\r=1", "＝1"];
  const plain = ['a, "b"\r\n=c', "a;=b", "1-1"];
  for (const reason of [...formulas, ...plain])
    admin.concentrator.journal.add({ type: "state", tunnel: "a", state: "down", reason });
  const { text } = await admin.get("/api/v1/events?type=state&format=csv");
  const script = `import csv, json
print(json.dumps([row["what"] for row in csv.DictReader(open(0, newline="", encoding="utf8"), strict=True)]))`;
  const cells = JSON.parse(execFileSync("python3", ["-c", script], { input: text, encoding: "utf8" }));
  expect(cells.reverse()).toEqual([...formulas.map((formula) => `'${formula}`), ...plain]);
});

test("a folder that cannot be written costs records, with one warning, until it can be", async () => {
  const admin = new TestAdmin();
  mkdirSync(admin.stateDir);
  writeFileSync(join(admin.stateDir, "records"), "a file in the folder's place");
  admin.write({});
  await admin.start();
  for (const route of ["calls", "usage", "events"]) expect((await admin.get(`/api/v1/${route}`)).status).toBe(503);
  expect((await admin.get("/metrics")).text).toMatch(/^tcrtp_records_healthy 0\n[^]*^tcrtp_records_lost_total 1$/m);
  expect((await admin.get("/readyz")).status).toBe(200);
  const problem = expect.stringContaining("cannot be written");
  expect((await admin.get("/api/v1/records")).body).toMatchObject({ problem, lostRecords: 1 });
  expect(admin.log.filter(({ msg }) => String(msg).startsWith("records are not"))).toMatchObject([{ problem }]);

  rmSync(join(admin.stateDir, "records"));
  expect((await admin.get("/api/v1/events")).status).toBe(200);
  expect((await admin.get("/api/v1/records")).body).toMatchObject({ problem: null });
});

describe("tcrtp calls", () => {
  test("prints a table, JSON and CSV of what the API finds", async () => {
    const admin = await withCalls(600);
    const run = (...words: string[]) => new Program([...TCRTP, "calls", "--url", admin.url, ...words]);
    const [table, json, csv, refused] = [
      run("--tunnel", "site-20", "--limit", "2"),
      run("--min-loss", "2", "--from", "12h", "--json"),
      run("--address", "10.7.0.0/16", "--csv"),
      run("--from", "soon"),
    ];
    expect(await Promise.all([table, json, csv, refused].map(({ exited }) => exited))).toEqual([0, 0, 0, 2]);

    const { calls, next } = (await admin.get("/api/v1/calls?tunnel=site-20&limit=2")).body;
    const [titles, row] = table.stdout.split("\n").map((line) => line.trim().split(/ {2,}/));
    expect(Object.fromEntries(titles!.map((title, at) => [title, row![at]]))).toMatchObject({
      ID: String(calls[0].id),
      REMOTE: `[${calls[0].remoteAddress}]:${calls[0].remotePort}`,
      MOS: "-",
    });
    expect(table.output).toContain(`--before ${next}`);
    const lossy = (
      await admin.get(`/api/v1/calls?minLoss=0.02&from=${new Date(Date.now() - 43_200_000).toISOString()}`)
    ).body;
    expect(lossy.calls.length).toBeGreaterThan(3);
    expect(JSON.parse(json.stdout)).toEqual(lossy);
    expect(csv.stdout).toBe((await admin.get("/api/v1/calls?address=10.7.0.0/16&format=csv")).text);
    expect(refused.output).toContain("It must be a time such as 14:02");
  });

  test("takes times as an operator writes them", () => {
    const now = new Date(2026, 2, 29, 16, 30);
    expect(parseTime("14:02", now)).toEqual(new Date(2026, 2, 29, 14, 2));
    expect(parseTime("2026-03-01 14:02", now)).toEqual(new Date(2026, 2, 1, 14, 2));
    expect(parseTime("2026-03-01", now)).toEqual(new Date(2026, 2, 1));
    expect(parseTime("2026-03-01T14:02+02:00", now)).toEqual(new Date("2026-03-01T12:02Z"));
    expect(parseTime("90m", now)).toEqual(new Date(2026, 2, 29, 15, 0));
    for (const text of ["", "2026-02-30", "25:00", "Z"])
      expect(() => parseTime(text, now)).toThrow("It must be a time");
  });
});
