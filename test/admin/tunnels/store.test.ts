import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FakeConcentrator } from "../fake-concentrator.js";
import { SECRET, TestAdmin, tunnel, TUNNELS } from "../support.js";

const fileOf = (admin: TestAdmin, name: string) => join(admin.stateDir, "tunnels", `${name}.json`);
const storeProblem = async (admin: TestAdmin) => (await admin.get("/api/v1/overview")).body.storeProblem;

async function withStored(...names: string[]) {
  const admin = await TestAdmin.start();
  for (const [index, name] of names.entries()) await admin.send("POST", TUNNELS, tunnel(name, index + 1));
  return admin;
}

test("what the API made, changed and deleted is so after a restart, in files that only we can read", async () => {
  const admin = await withStored("a", "b");
  await admin.send("PATCH", `${TUNNELS}/a`, { mux: { timerMs: 25 } });
  await admin.send("DELETE", `${TUNNELS}/b`);
  await admin.restart();
  expect([...admin.concentrator.configs.values()]).toMatchObject([{ name: "a", secret: SECRET, mux: { timerMs: 25 } }]);
  expect(readdirSync(join(admin.stateDir, "tunnels"))).toEqual(["a.json"]);
  expect([admin.stateDir, fileOf(admin, "a")].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test("reads format 1, and passes over a write that a crash cut short", async () => {
  const admin = await withStored("a");
  const stored = '{"version":1,"tunnel":{"name":"old","secret":"s","routes":["10.7.0.0/16"]}}';
  writeFileSync(fileOf(admin, "old"), stored);
  writeFileSync(`${fileOf(admin, "a")}.new`, '{"version":1,"tun');
  await admin.restart();
  expect(await admin.names()).toEqual(["a", "old"]);
  expect(await storeProblem(admin)).toBeNull();
  expect((await admin.send("PATCH", `${TUNNELS}/a`, { mtu: 1400 })).status).toBe(200);
});

test("a full disk fails the request, and changes nothing", async () => {
  const admin = await withStored("a");
  const before = readFileSync(fileOf(admin, "a"), "utf8");
  for (const name of ["a", "b"]) symlinkSync("/dev/full", `${fileOf(admin, name)}.new`);
  const full = { status: 507, detail: expect.stringContaining("no space left on device") };
  expect((await admin.send("PATCH", `${TUNNELS}/a`, { mtu: 1400 })).body).toMatchObject(full);
  expect((await admin.send("POST", TUNNELS, tunnel("b", 2))).body).toMatchObject(full);
  expect(admin.concentrator.changes).toEqual(["apply a"]);
  expect(readdirSync(join(admin.stateDir, "tunnels"))).toEqual(["a.json"]);
  expect(readFileSync(fileOf(admin, "a"), "utf8")).toBe(before);
});

test("a change that cannot be committed is taken back", async () => {
  const admin = await withStored("a");
  mkdirSync(fileOf(admin, "b"));
  expect((await admin.send("POST", TUNNELS, tunnel("b", 2))).status).toBe(500);
  expect(admin.concentrator.tunnelNames()).toEqual(["a"]);
  expect(await admin.names()).toEqual(["a"]);
});

test("a damaged or newer file is reported and kept, and the other tunnels run", async () => {
  const admin = await withStored("good");
  const cases = [
    ["cut", `{"version":1,"tunnel":{"secret":"${SECRET}`, "is damaged"],
    ["empty", "", "is damaged"],
    ["newer", JSON.stringify({ version: 2 }), "was written by a newer tcrtp"],
    ["wrong", JSON.stringify({ version: 1, tunnel: tunnel("wrong", 5, { mtu: 1 }) }), "is damaged, or"],
    ["copied", readFileSync(fileOf(admin, "good"), "utf8"), "holds a tunnel of another name"],
  ] as const;
  for (const [name, text] of cases) writeFileSync(fileOf(admin, name), text);
  await admin.restart();
  expect(await admin.names()).toEqual(["good"]);
  for (const [name, text, words] of cases) {
    expect(await storeProblem(admin)).toContain(`${name}.json: ${words}`);
    expect((await admin.send("POST", TUNNELS, tunnel(name, 6))).body.detail).toContain(words);
    expect(readFileSync(fileOf(admin, name), "utf8")).toBe(text);
  }
  expect((await admin.get("/metrics")).text).toContain("\ntcrtp_store_healthy 0\n");
  expect(admin.logText).toContain("cut.json: is damaged");
  expect(admin.logText).not.toContain(SECRET);
});

test("a stateDir that cannot be read stops changes, and not the file's tunnels", async () => {
  const admin = new TestAdmin();
  admin.write({ stateDir: admin.file, tunnels: [tunnel("filed", 9)] });
  await admin.start();
  expect(await admin.names()).toEqual(["filed"]);
  expect((await admin.send("POST", TUNNELS, tunnel("a", 1))).body.detail).toContain("not a directory");
});

test("at a start, the file wins a name or a route, and the stored tunnel is kept", async () => {
  const admin = await withStored("a", "b", "c");
  admin.write({ tunnels: [tunnel("a", 7), tunnel("filed", 2)] });
  await admin.restart();
  expect(await admin.names()).toEqual(["a", "c", "filed"]);
  expect(await storeProblem(admin)).toMatch(/a\.json: the configuration file has.*\n.*b\.json: routes\[0\]/);
  admin.write({});
  await admin.restart();
  expect(await admin.names()).toEqual(["a", "b", "c"]);
});

test("a stored tunnel that cannot start is shown as down, and is tried again", async () => {
  const admin = await withStored("a", "b");
  const concentrator = new FakeConcentrator();
  concentrator.objection = () => "port 1701 is busy";
  await admin.restart(concentrator);
  const { body } = await admin.get(`${TUNNELS}/a`);
  expect(body).toMatchObject({ state: "down", reason: "it cannot start: port 1701 is busy" });
  expect((await admin.send("DELETE", `${TUNNELS}/b`)).status).toBe(204);
  concentrator.objection = () => false;
  await admin.service.manager.retryFaulty();
  expect(concentrator.changes).toEqual(["remove b", "apply a"]);
  expect((await admin.get(`${TUNNELS}/a`)).body.state).toBe("connecting");
});
