// PPP's passwords and a static session's cookies are kept as `secret` is.
import { expect, test } from "vitest";
import { SECRET, TestAdmin, tunnel, TUNNELS } from "../support.js";

const A = `${TUNNELS}/a`;
const OURS = { user: "north", password: "hush-ours" };
const THEIRS = { authenticatePeer: "chap", peerPassword: "hush-theirs" };
const IDS = { localSessionId: 1, remoteSessionId: 2 };
const STATIC = { ...IDS, localCookie: "c00c1e01", remoteCookie: "c00c1e02" };
const ROUTER = { secret: undefined, l2tp: { static: STATIC }, ppp: { ...OURS, ...THEIRS } };

async function withTunnel(settings: object = ROUTER) {
  const admin = await TestAdmin.start({ log: { level: "debug" }, tunnels: [tunnel("filed", 9, { ppp: OURS })] });
  const reply = await admin.send("POST", TUNNELS, tunnel("a", 1, { ...settings }));
  expect(reply.status).toBe(201);
  return { admin, reply, running: () => admin.concentrator.configs.get("a") };
}

test("no reply, refusal, metric or log line holds one, and a reply names those that are set", async () => {
  const { admin, reply, running } = await withTunnel();
  const replies = [
    reply,
    await admin.send("PATCH", A, { ppp: { password: "hush-new" } }),
    await admin.send("PATCH", A, { ppp: { password: "hush".repeat(64) } }),
    await admin.send("PATCH", A, { l2tp: { static: { localCookie: "c00c1e" } } }),
    ...(await Promise.all([A, `${TUNNELS}/filed`, TUNNELS, "/metrics"].map((path) => admin.get(path)))),
  ];
  expect(replies.map(({ status }) => status)).toEqual([201, 200, 400, 400, 200, 200, 200, 200]);
  expect(admin.logText).toMatch('"ppp"');
  expect([admin.logText, ...replies.map(({ text }) => text)].join()).not.toMatch(/hush|c00c1e/);
  expect(reply.body).toMatchObject({
    config: { l2tp: { static: IDS }, ppp: { user: "north" } },
    secretsSet: ["l2tp.static.localCookie", "l2tp.static.remoteCookie", "ppp.password", "ppp.peerPassword"],
  });
  expect(running()).toMatchObject({ l2tp: { static: STATIC }, ppp: { ...THEIRS, password: "hush-new" } });
});

test("they outlast a PUT of what was read, a PATCH beside them, and a restart", async () => {
  const { admin, reply, running } = await withTunnel();
  expect((await admin.send("PUT", A, reply.body.config)).body.etag).toBe(reply.body.etag);
  await admin.send("PATCH", A, { ppp: { refusePap: true }, l2tp: { static: { remoteSessionId: 3 } } });
  await admin.restart();
  expect(running()).toMatchObject({
    l2tp: { static: { ...STATIC, remoteSessionId: 3 } },
    ppp: { ...OURS, ...THEIRS, refusePap: true },
  });
});

test("a PUT drops those that it leaves no use for, and a PATCH those that are null", async () => {
  const { admin, running } = await withTunnel({ ppp: ROUTER.ppp });
  const put = async (settings: object) =>
    (await admin.send("PUT", A, tunnel("a", 1, { secret: undefined, ...settings }))).body.secretsSet;
  expect(await put({ ppp: { user: "south" } })).toEqual(["secret", "ppp.password"]);
  expect(running()).toMatchObject({ secret: SECRET, ppp: { user: "south", password: OURS.password } });
  expect(await put({ l2tp: { static: STATIC } })).toEqual(["l2tp.static.localCookie", "l2tp.static.remoteCookie"]);
  const { body } = await admin.send("PATCH", A, { l2tp: { static: { localCookie: null } } });
  expect(body.secretsSet).toEqual(["l2tp.static.remoteCookie"]);
  expect(await put({ l2tp: { digest: "none" } })).toEqual([]);
});

test("a PATCH turns authentication off only if it also takes the secret out", async () => {
  const { admin } = await withTunnel({});
  const refused = await admin.send("PATCH", A, { l2tp: { digest: "none" } });
  expect(refused.body.errors).toMatchObject([{ field: "secret", detail: expect.stringMatching("would not be used") }]);
  expect((await admin.send("PATCH", A, { secret: null, l2tp: { digest: "none" } })).status).toBe(200);
});

test("a request cannot name a password's file", async () => {
  const { admin } = await withTunnel();
  const { body } = await admin.send("PATCH", A, { ppp: { password: null, passwordFile: admin.file } });
  expect(body.errors[0]).toMatchObject({ field: "ppp.passwordFile", detail: expect.stringMatching("not accepted") });
});
