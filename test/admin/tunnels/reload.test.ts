import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ADMIN_TOKEN, bearer, TestAdmin, tunnel, TUNNELS } from "../support.js";

const THREE = [tunnel("a", 1), tunnel("b", 2), tunnel("c", 3)];

async function running() {
  const admin = await TestAdmin.start({ tunnels: THREE });
  await admin.send("POST", TUNNELS, tunnel("made", 9));
  admin.concentrator.changes = [];
  return admin;
}

test("touches only the tunnels that differ", async () => {
  const admin = await running();
  await admin.reload({ tunnels: [THREE[0], tunnel("b", 2, { mtu: 1400 }), tunnel("d", 4)] });
  expect(admin.concentrator.changes).toEqual(["apply b", "apply d", "remove c"]);
  expect(admin.log.at(-1)).toMatchObject({ msg: "reloaded", added: ["d"], changed: ["b"], removed: ["c"] });
  expect((await admin.send("POST", TUNNELS, tunnel("e", 4))).status).toBe(409);
  expect((await admin.send("POST", TUNNELS, tunnel("e", 3))).status).toBe(201);
});

test("a tunnel that needs another's route or port comes after that one has gone", async () => {
  const admin = await running();
  const { concentrator } = admin;
  concentrator.objection = ({ name }) => name === "e" && concentrator.configs.has("b") && "the port is b's";
  await admin.reload({ tunnels: [THREE[0], tunnel("d", 3), tunnel("e", 5)] });
  expect(concentrator.changes).toEqual(["remove b", "remove c", "apply d", "apply e"]);
});

test("a bad file changes nothing, and is reported until a good one comes", async () => {
  const admin = await running();
  const problem = async () => (await admin.get("/api/v1/overview")).body.reloadProblem;
  for (const [settings, words] of [
    [{ tunnels: [tunnel("a", 1, { mtu: 1 })] }, "tunnels[0].mtu: must be at least 576"],
    [{ tunnels: [tunnel("made", 1)] }, "made through the API"],
    [{ tunnels: [tunnel("a", 9)] }, "is also a route of tunnel made"],
    [{ name: "elsewhere" }, "name has changed, which takes a restart"],
    [{ admin: { listen: "127.0.0.2:0" } }, "admin.listen has changed"],
  ] as const) {
    await admin.reload(settings);
    expect(await problem()).toContain(words);
  }
  writeFileSync(admin.file, "");
  await admin.reload();
  expect(admin.log.at(-1)).toMatchObject({ level: "error", problem: expect.stringContaining("holds no settings") });
  expect((await admin.get("/metrics")).text).toContain("\ntcrtp_config_last_reload_successful 0\n");
  await admin.reload({ tunnels: THREE });
  expect(await problem()).toBeNull();
  expect(admin.concentrator.changes).toEqual([]);
});

test("when the host refuses one tunnel, the others are put back, and the tokens stay", async () => {
  const admin = await running();
  const before = structuredClone(admin.concentrator.configs);
  admin.concentrator.objection = ({ name }) => name === "bad" && "no such address";
  const tunnels = [tunnel("a", 1, { mtu: 1400 }), tunnel("d", 4), tunnel("bad", 5), THREE[1]];
  await admin.reload({ admin: { token: ADMIN_TOKEN }, tunnels });
  expect(admin.concentrator.configs).toEqual(before);
  expect(await admin.names()).toEqual(["a", "b", "c", "made"]);
  expect(admin.service.reloadProblem).toBe("tunnel bad: no such address");
});

test("takes new tokens and a new log level", async () => {
  const admin = await TestAdmin.start({ admin: { token: "the token from before" } });
  await admin.reload({ admin: { token: ADMIN_TOKEN }, log: { level: "error" } });
  expect((await admin.get(TUNNELS, bearer("the token from before"))).status).toBe(401);
  expect((await admin.send("POST", TUNNELS, tunnel("a", 1), bearer(ADMIN_TOKEN))).status).toBe(201);
  expect(admin.log).toEqual([]);
});
