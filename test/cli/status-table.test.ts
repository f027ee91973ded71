import { expect, test } from "vitest";
import { formatStatus } from "../../src/cli/status/table.js";
import { onBadWan } from "../admin/fake-concentrator.js";
import { TestAdmin, tunnel, TUNNELS } from "../admin/support.js";

test("shows what was not measured as unknown, and a peer's escape codes as harmless text", async () => {
  const admin = await TestAdmin.start({ tunnels: [tunnel("a", 1), tunnel("branch", 2)] });
  const [a, branch] = admin.concentrator.snapshots.values();
  Object.assign(a!, { state: "up", uptimeSeconds: 93_600, rttMs: 41.26 });
  Object.assign(a!.sent, { plainBytes: 1000, trunkBytes: 400, calls: 12, wanLoss: 0.015 });
  Object.assign(a!.drops, { too_big: 2, bad_cookie: 1 });
  branch!.reason = "the peer said: \x1b[2J\nall\u202e is well";
  await admin.service.monitor.sample();
  const overview = { ...(await admin.get("/api/v1/overview")).body, version: "1.2.3", uptimeSeconds: 125 };
  const { tunnels } = (await admin.get(TUNNELS)).body;
  tunnels[0].sent.now = { plainKbps: 288, trunkKbps: 115.2 };
  tunnels[1].sent.now = null;
  expect(formatStatus(overview, tunnels).split("\n")).toEqual([
    "here: tcrtp 1.2.3, running for 2m 5s, 1 of 2 up",
    "",
    "TUNNEL  STATE       PEER       SCHEME  ENCRYPTED  UPTIME  CALLS  PLAIN kbit/s  TRUNK kbit/s  SAVED  RTT ms  LOSS  DROPS",
    "a       up          192.0.2.1  -       -           1d 2h     12         288.0         115.2  60.0%    41.3  1.5%      3",
    "branch  connecting  192.0.2.2  -       -               -      0             -             -      -       -     -      0",
    "",
    "branch is connecting: the peer said: ?[2J?all? is well",
    "",
  ]);
});

test("tells of repair, the rate and each path, and bears a release that has none of them", async () => {
  const admin = await TestAdmin.start({ tunnels: [tunnel("a", 1)] });
  Object.assign(admin.concentrator.snapshots.get("a")!, { state: "up" }, onBadWan());
  await admin.service.monitor.sample();
  const overview = (await admin.get("/api/v1/overview")).body;
  const [shown] = (await admin.get(TUNNELS)).body.tunnels;
  const notes = (each: typeof shown) => formatStatus(overview, [each]).split("\n").slice(5, -1);
  expect(notes(shown)).toEqual([
    "a: of the frames sent, 5.0% are lost before repair and 0.2% after",
    "a: Less repair is sent than the loss calls for, to stay within plain RTP's bytes or the link's rate.",
    "a: the path's rate is 1,000 kbit/s, which is less than the calls alone need",
    "a: path 1, to 192.0.2.1, is down (nothing reaches the peer)",
    "a: path 2, to b.example by eth1, is up, in use, round trip 40.0 ms, loss 5.0%",
  ]);
  expect(notes({ ...shown, repair: undefined, pacing: undefined, paths: undefined })).toEqual([]);
});
