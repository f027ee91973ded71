import { describe, expect, test } from "vitest";
import { flowPageSchema, problemSchema, tunnelPageSchema, tunnelViewSchema } from "../../../src/admin/api/schemas.js";
import type { FlowStatus } from "../../../src/core/trunk/status.js";
import { SECRET, TestAdmin, tunnel, TUNNELS } from "../support.js";

const A = `${TUNNELS}/a`;

async function withTunnel(more = {}) {
  const admin = await TestAdmin.start({ tunnels: [tunnel("filed", 9)] });
  const reply = await admin.send("POST", TUNNELS, tunnel("a", 1, more));
  expect(reply.status).toBe(201);
  return { admin, reply, running: () => admin.concentrator.configs.get("a") };
}

test("a patch that requires encryption stops the bypass, unless it asks for one", async () => {
  const { admin, running } = await withTunnel();
  await admin.send("PATCH", A, { encryption: "required" });
  expect(running()).toMatchObject({ encryption: "required", onDown: "drop" });
  await admin.send("PATCH", A, { encryption: "optional" });
  await admin.send("PATCH", A, { encryption: "required", onDown: "bypass" });
  expect(running()).toMatchObject({ encryption: "required", onDown: "bypass" });
});

describe("creating", () => {
  test("answers with the tunnel, its defaults and its address, and touches no other", async () => {
    const { admin, reply } = await withTunnel();
    expect(reply.headers).toMatchObject({ location: A, etag: reply.body.etag });
    expect(tunnelViewSchema.strict().parse(reply.body)).toMatchObject({
      name: "a",
      source: "api",
      state: "connecting",
      rttMs: null,
      config: { kind: "tcrtp", onDown: "bypass", mux: { timerMs: 10 } },
    });
    expect(admin.concentrator.changes).toEqual(["apply filed", "apply a"]);
  });

  test("takes a TMux tunnel", async () => {
    const admin = await TestAdmin.start();
    const { body } = await admin.send("POST", TUNNELS, { name: "t", kind: "tmux", routes: ["10.3.0.0/16"] });
    expect(tunnelViewSchema.parse(body)).toMatchObject({ kind: "tmux", config: { tmux: { timerMs: 20 } } });
  });

  test("names the field at fault, in a problem document", async () => {
    const { admin } = await withTunnel();
    const cases = [
      [{ mux: { timerMs: -1 } }, 400, "mux.timerMs", "#/mux/timerMs", "must be at least 0"],
      [{ mux: { timerMs: "20" } }, 400, "mux.timerMs", "#/mux/timerMs", "must be a number"],
      [{ routes: ["10.2.0.0/33"] }, 400, "routes[0]", "#/routes/0", "prefix"],
      [{ secret: undefined }, 400, "secret", "#/secret", "is required"],
      [{ pear: "x" }, 400, "pear", "#/pear", "Did you mean peer?"],
      [{ name: "../x" }, 400, "name", "#/name", "letters"],
      [{ kind: "gre" }, 400, "kind", "#/kind", "must be tcrtp or tmux"],
      [{ secretFile: admin.file }, 400, "secretFile", "#/secretFile", "is not accepted here"],
      [{ name: "a" }, 409, "name", "#/name", "already"],
      [{ name: "filed" }, 409, "name", "#/name", "already"],
      [{ routes: ["10.9.1.0/24"] }, 409, "routes[0]", "#/routes/0", "overlaps 10.9.0.0/16, a route of tunnel filed"],
    ] as const;
    for (const [more, status, field, pointer, words] of cases) {
      const reply = await admin.send("POST", TUNNELS, tunnel("b", 2, more));
      expect(reply.headers["content-type"]).toMatch(/^application\/problem\+json/);
      expect(reply.status).toBe(status);
      expect(problemSchema.parse(reply.body)).toMatchObject({
        status,
        errors: [{ field, pointer, detail: expect.stringContaining(words) }],
      });
    }
    expect(await admin.names()).toEqual(["a", "filed"]);
  });

  test("lets one of several requests for the same name or route win", async () => {
    const admin = await TestAdmin.start();
    const rivals = [tunnel("a", 1), tunnel("a", 1), tunnel("b", 1), tunnel("c", 1)];
    const replies = await Promise.all(rivals.map((each) => admin.send("POST", TUNNELS, each)));
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
  });

  test("passes on the host's objection, and keeps nothing", async () => {
    const admin = await TestAdmin.start();
    admin.concentrator.objection = () => "port 1701 is busy";
    expect((await admin.send("POST", TUNNELS, tunnel("a", 1))).body).toMatchObject({
      status: 409,
      detail: "port 1701 is busy",
    });
    await admin.restart();
    expect(await admin.names()).toEqual([]);
  });
});

describe("changing", () => {
  test("PATCH merges, and null brings back the default", async () => {
    const { admin, running } = await withTunnel({ maxKbps: 500, mux: { timerMs: 30, maxSfLen: 900 } });
    const patch = { maxKbps: null, mux: { timerMs: null }, l2tp: { cookieBytes: 4 } };
    const reply = await admin.send("PATCH", A, patch, { "content-type": "application/merge-patch+json" });
    expect(reply.body.config).toMatchObject({ mux: { timerMs: 10, maxSfLen: 900 }, l2tp: { cookieBytes: 4 } });
    expect(reply.body.config).not.toHaveProperty("maxKbps");
    expect(running()).toEqual({ ...reply.body.config, secret: SECRET });
  });

  test("PUT of what was read changes nothing, and keeps both secrets", async () => {
    const { admin, reply, running } = await withTunnel({ secondSecret: "the other secret" });
    const again = await admin.send("PUT", A, reply.body.config);
    expect(again.body).toMatchObject({ etag: reply.body.etag, hasSecondSecret: true });
    expect(running()).toMatchObject({ secret: SECRET, secondSecret: "the other secret" });
    expect(admin.concentrator.changes).toEqual(["apply filed", "apply a"]);
  });

  test("PUT with a secret replaces everything", async () => {
    const { admin, running } = await withTunnel({ secondSecret: "the other secret", maxKbps: 500 });
    await admin.send("PUT", A, { secret: "a new secret", routes: ["10.1.0.0/24"] });
    expect(running()).toMatchObject({ name: "a", secret: "a new secret", routes: ["10.1.0.0/24"] });
    for (const gone of ["secondSecret", "maxKbps", "peer"]) expect(running()).not.toHaveProperty(gone);
  });

  test("a route that one tunnel gives up is free for another", async () => {
    const { admin } = await withTunnel();
    await admin.send("PATCH", A, { routes: ["10.5.0.0/16"] });
    expect((await admin.send("POST", TUNNELS, tunnel("b", 5))).status).toBe(409);
    expect((await admin.send("POST", TUNNELS, tunnel("b", 1))).status).toBe(201);
    expect((await admin.send("DELETE", A)).status).toBe(204);
    expect((await admin.send("POST", TUNNELS, tunnel("c", 5))).status).toBe(201);
  });

  test("a stale If-Match is refused", async () => {
    const { admin, reply } = await withTunnel();
    const stale = { "if-match": reply.body.etag };
    const changed = await admin.send("PATCH", A, { mtu: 1400 }, stale);
    expect(changed.status).toBe(200);
    for (const method of ["PUT", "PATCH", "DELETE"]) {
      const body = method === "DELETE" ? undefined : reply.body.config;
      expect((await admin.send(method, A, body, stale)).status).toBe(412);
    }
    expect((await admin.send("DELETE", A, undefined, { "if-match": `"x", ${changed.body.etag}` })).status).toBe(204);
  });

  test("refuses a new name, a missing tunnel and a tunnel from the file", async () => {
    const { admin } = await withTunnel();
    expect((await admin.send("PATCH", A, { name: "b" })).body).toMatchObject({ errors: [{ field: "name" }] });
    for (const method of ["PUT", "PATCH", "DELETE"]) {
      const body = method === "DELETE" ? undefined : {};
      expect((await admin.send(method, `${TUNNELS}/nobody`, body)).status).toBe(404);
      expect((await admin.send(method, `${TUNNELS}/filed`, body)).body).toMatchObject({
        status: 409,
        detail: expect.stringContaining("configuration file"),
      });
    }
  });

  test("drains, resumes and restarts a tunnel, even one from the file", async () => {
    const { admin } = await withTunnel();
    expect((await admin.send("POST", `${TUNNELS}/filed/drain`)).body.drained).toBe(true);
    expect((await admin.send("POST", `${TUNNELS}/filed/resume`, "")).body.drained).toBe(false);
    expect((await admin.send("POST", `${TUNNELS}/filed/restart`)).status).toBe(200);
    expect(admin.concentrator.changes.at(-1)).toBe("restart filed");
  });

  test("every change is logged, and no secret is logged or shown", async () => {
    const { admin, reply } = await withTunnel({ secondSecret: `${SECRET}-2` });
    const replies = [
      reply,
      await admin.send("PATCH", A, { secret: `${SECRET}-3`, mtu: 1400 }),
      await admin.send("PATCH", A, { secret: [SECRET] }),
      await admin.send("PATCH", A, `{"secret": "${SECRET}" oops`),
      await admin.send("POST", `${A}/drain`),
      await admin.get(TUNNELS),
      await admin.get("/metrics"),
      await admin.send("DELETE", A),
    ];
    expect(admin.log).toMatchObject([
      { msg: "tunnel created", tunnel: "a", client: "127.0.0.1" },
      { msg: "tunnel changed", settings: ["secret", "mtu"] },
      { msg: "tunnel drained" },
      { msg: "tunnel deleted" },
    ]);
    expect(JSON.stringify(replies) + admin.logText).not.toContain("sesame");
  });
});

describe("listing", () => {
  test("pages tunnels in order of name, and filters them by state", async () => {
    const names = Array.from({ length: 20 }, (_, n) => `t${String(n).padStart(2, "0")}`);
    const admin = await TestAdmin.start({ tunnels: names.map((name, n) => tunnel(name, n)).reverse() });
    admin.concentrator.snapshots.get("t13")!.state = "up";
    const page = tunnelPageSchema.parse((await admin.get(`${TUNNELS}?offset=7&limit=10`)).body);
    expect(page).toMatchObject({ total: 20, tunnels: names.slice(7, 17).map((name) => ({ name })) });
    expect((await admin.get(`${TUNNELS}?state=up`)).body).toMatchObject({ total: 1, tunnels: [{ name: "t13" }] });
  });

  test("pages flows", async () => {
    const { admin } = await withTunnel();
    admin.concentrator.flowList = Array.from({ length: 170 }, (_, index) => ({ id: index + 1 }) as FlowStatus);
    for (const [query, first, count] of [
      ["", 0, 100],
      ["?offset=30&limit=1000", 30, 140],
      ["?offset=3&limit=51&order=quality", 3, 51],
      ["?offset=170", 0, 0],
    ] as const) {
      const { body } = await admin.get(`${A}/flows${query}`);
      expect(flowPageSchema.omit({ flows: true }).parse(body).total).toBe(170);
      expect(body.flows).toEqual(admin.concentrator.flowList.slice(first, first + count));
    }
  });

  test("ranks flows worst first across the pieces in which it reads them, and the unrated last", async () => {
    const { admin } = await withTunnel();
    const mosOf = (id: number) => (id % 100 === 0 ? null : 1 + ((id * 577) % 1201) / 400);
    const flows = Array.from({ length: 1200 }, (_, index) => ({ id: index + 1, mos: mosOf(index + 1) }) as FlowStatus);
    admin.concentrator.flowList = flows;
    const { body } = await admin.get(`${A}/flows?order=quality&offset=200&limit=1000`);
    expect(body.total).toBe(1200);
    expect(body.flows).toEqual(flows.toSorted((a, b) => (a.mos ?? 9) - (b.mos ?? 9)).slice(200));
  });

  test("refuses a bad query by name", async () => {
    const { admin } = await withTunnel();
    for (const [query, field] of [
      ["limit=0", "limit"],
      ["limit=1001", "limit"],
      ["offset=x", "offset"],
      ["order=best", "order"],
      ["limt=5", "limt"],
    ]) {
      expect((await admin.get(`${A}/flows?${query}`)).body).toMatchObject({ status: 400, errors: [{ field }] });
    }
  });
});
