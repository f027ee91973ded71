import { copyFileSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LoginLimiter, MAX_FAILURES } from "../../../src/admin/http/login-limiter.js";
import { MAX_BODY_BYTES } from "../../../src/admin/http/problems.js";
import { lacks } from "../../support/requirements.js";
import { ADMIN_TOKEN, bearer, makeCertificate, READ_TOKEN, TestAdmin, tunnel, TUNNELS } from "../support.js";

const TOKENS = { admin: { token: ADMIN_TOKEN, readToken: READ_TOKEN } };

describe("tokens", () => {
  test("every route but the probes needs one, and the read-only one changes nothing", async () => {
    const admin = await TestAdmin.start({ ...TOKENS, tunnels: [tunnel("a", 1)] });
    admin.concentrator.snapshots.get("a")!.state = "up";
    const { paths } = (await admin.get("/api/v1/openapi.json", bearer(ADMIN_TOKEN))).body;
    const routes = Object.entries<object>(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map(
        (method) => [method.toUpperCase(), path.replace("{name}", "a").replace("{id}", "1")] as const,
      ),
    );
    expect(routes.length).toBeGreaterThan(15);
    for (const [method, path] of routes) {
      const anonymous = await admin.send(method, path);
      const reader = await admin.send(method, path, undefined, bearer(READ_TOKEN));
      const read = path.endsWith("/calls/1") ? 404 : 200;
      const expected = [path.endsWith("z") ? 200 : 401, method === "GET" ? read : 403];
      expect([anonymous.status, reader.status], `${method} ${path}`).toEqual(expected);
    }
    expect((await admin.send("POST", TUNNELS, tunnel("b", 2), bearer(ADMIN_TOKEN))).status).toBe(201);
    expect((await admin.get("/api/v1/overview", bearer(READ_TOKEN))).body).toMatchObject({ role: "read" });
  });

  test("with only a read token, nobody may change anything", async () => {
    const admin = await TestAdmin.start({ admin: { readToken: READ_TOKEN } });
    expect((await admin.send("POST", TUNNELS, tunnel("a", 1))).status).toBe(401);
    expect((await admin.send("POST", TUNNELS, tunnel("a", 1), bearer("undefined"))).status).toBe(401);
  });

  test("too many wrong ones shut the client out, from all but the probes", async () => {
    const admin = await TestAdmin.start(TOKENS);
    for (let tries = 1; tries <= MAX_FAILURES; tries++) {
      expect((await admin.get(TUNNELS, bearer(ADMIN_TOKEN))).status).toBe(200);
      const reply = await admin.get(TUNNELS, bearer(ADMIN_TOKEN.slice(0, -tries)));
      expect(reply).toMatchObject({ status: 401, headers: { "www-authenticate": 'Bearer realm="tcrtp"' } });
    }
    const shutOut = await admin.get(TUNNELS, bearer(ADMIN_TOKEN));
    expect(shutOut).toMatchObject({ status: 429, headers: { "retry-after": expect.stringMatching(/^\d+$/) } });
    expect((await admin.get("/healthz")).status).toBe(200);
    expect(admin.log.map(({ msg }) => msg)).toEqual(["wrong token", "too many wrong tokens"]);
    expect(admin.logText).not.toContain("admin-0123");
  });

  test("the limit is for one address or /64, and for one minute", () => {
    const limiter = new LoginLimiter();
    for (let n = 0; n < MAX_FAILURES; n++)
      for (const from of [`2001:db8::${n}`, "::ffff:192.0.2.1"]) limiter.fail(from, 0);
    const waits = ["2001:db8::ffff", "::ffff:192.0.2.1", "2001:db8:0:1::1", "::ffff:192.0.2.2"].map((from) =>
      limiter.secondsToWait(from, 20_000),
    );
    expect(waits).toEqual([40, 40, 0, 0]);
    expect(limiter.secondsToWait("2001:db8::1", 60_000)).toBe(0);
    expect(limiter.fail("2001:db8::1", 60_000)).toBe(1);
  });
});

test("a page of another site cannot use the API", async () => {
  const admin = await TestAdmin.start({ admin: { allowedHosts: ["Trunk.example"] } });
  const cases: [Record<string, string>, number][] = [
    [{ host: "localhost:9000" }, 200],
    [{ host: "[::1]:4170" }, 200],
    [{ host: "trunk.EXAMPLE.:4170" }, 200],
    [{ host: "trunk.example", origin: "https://trunk.example" }, 200],
    [{ origin: admin.url }, 200],
    [{ host: "other.example" }, 403],
    [{ host: "127.0.0.1.other.example" }, 403],
    [{ host: "localhost.other.example:80", origin: "http://localhost.other.example:80" }, 403],
    [{ origin: "http://other.example" }, 403],
    [{ origin: "http://127.0.0.1:1" }, 403],
    [{ origin: "null" }, 403],
  ];
  for (const [headers, status] of cases)
    expect((await admin.get(TUNNELS, headers)).status, JSON.stringify(headers)).toBe(status);
  const asForm = await admin.send("POST", TUNNELS, tunnel("a", 1), { "content-type": "text/plain" });
  expect(asForm.body).toMatchObject({ status: 415, detail: expect.stringContaining("application/json") });
  expect(await admin.names()).toEqual([]);
});

test("a bad request gets a problem document that says why", async () => {
  const admin = await TestAdmin.start();
  await admin.send("POST", TUNNELS, tunnel("a", 1));
  const deep = `${'{"a":'.repeat(20_000)}1${"}".repeat(20_000)}`;
  const cases = [
    ["POST", TUNNELS, "{", 400, "not valid JSON"],
    ["POST", TUNNELS, "", 400, "JSON object"],
    ["PUT", `${TUNNELS}/a`, (await admin.get(`${TUNNELS}/a`)).text, 400, "what is in config"],
    ["POST", TUNNELS, "[]", 400, "JSON object"],
    ["POST", TUNNELS, '{"__proto__":{}}', 400, "not valid JSON"],
    ["PATCH", `${TUNNELS}/a`, deep, 400, "deeper than the limit"],
    ["GET", `${TUNNELS}/%zz`, undefined, 400, "not a valid URL"],
    ["GET", `${TUNNELS}/${"x".repeat(200)}`, undefined, 414, "longer"],
    ["GET", "/api/v2/tunnels", undefined, 404, "no such route"],
    ["GET", "/assets/..%2f..%2fcli%2fmain.js", undefined, 404, "no such route"],
    ["GET", `${TUNNELS}/a/drain`, undefined, 405, "only POST"],
  ] as const;
  for (const [method, path, body, status, words] of cases)
    expect((await admin.send(method, path, body)).body).toMatchObject({
      status,
      detail: expect.stringContaining(words),
    });
  const huge = await admin.send("POST", TUNNELS, "{", { "content-length": String(MAX_BODY_BYTES + 1) });
  expect(huge.body).toMatchObject({ status: 413, detail: expect.stringContaining(`${MAX_BODY_BYTES} bytes`) });
});

test("the dashboard needs no token, and may load nothing from elsewhere", async () => {
  const admin = await TestAdmin.start(TOKENS);
  const page = await admin.get("/");
  expect(page).toMatchObject({ status: 200, headers: { "content-type": "text/html; charset=utf-8" } });
  expect(page.headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
  const script = await admin.get(`/${/assets\/[^"]+\.js/.exec(page.text)![0]}`);
  expect(script.headers).toMatchObject({
    "content-type": "text/javascript; charset=utf-8",
    "cache-control": expect.stringContaining("immutable"),
  });
});

describe.skipIf(lacks("openssl"))("TLS", () => {
  test("serves the certificate, and a renewed one after a reload", async () => {
    const admin = new TestAdmin();
    const [tls, renewed] = [makeCertificate(admin.folder), makeCertificate(admin.folder, "renewed")];
    admin.write({ admin: { tls } });
    await admin.start();
    admin.ca = readFileSync(tls.certFile);
    expect(admin.url).toMatch(/^https:/);

    copyFileSync(renewed.certFile, tls.certFile);
    await admin.reload();
    expect((await admin.get("/api/v1/overview")).body.reloadProblem).toContain("its own key");

    copyFileSync(renewed.keyFile, tls.keyFile);
    await admin.reload();
    await expect(admin.get("/healthz")).rejects.toThrow(/self.signed/);
    admin.ca = readFileSync(renewed.certFile);
    expect((await admin.get("/healthz")).status).toBe(200);
  });
});
