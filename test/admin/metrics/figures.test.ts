import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { historySchema, overviewSchema, savingsSchema } from "../../../src/admin/api/schemas.js";
import { RateMeter } from "../../../src/admin/rates/rate-meter.js";
import { lacks } from "../../support/requirements.js";
import { snapshotOf } from "../fake-concentrator.js";
import { TestAdmin, tunnel, TUNNELS } from "../support.js";

/** Ten G.729 calls for that long: 500 packets a second of 60 bytes, in 100 frames of 150 that each waited 9 ms. */
function afterSeconds(seconds: number, name = "a") {
  const snapshot = snapshotOf(name);
  const each = { plainPackets: 500, plainBytes: 30_000, trunkPackets: 100, trunkBytes: 15_000, dataFrames: 100 };
  for (const [counter, rate] of Object.entries(each)) Object.assign(snapshot.sent, { [counter]: rate * seconds });
  snapshot.sent.calls = 10;
  snapshot.delayMs.sum = 900 * seconds;
  snapshot.delayMs.counts[5] = 100 * seconds;
  return snapshot;
}

describe("a meter", () => {
  function metered(seconds: number, talkSeconds = seconds) {
    const meter = new RateMeter();
    for (let second = 0; second <= seconds; second++) {
      meter.read(afterSeconds(Math.min(second, talkSeconds)));
      meter.sample(1000 * second);
    }
    return meter;
  }

  test("gives the rates of the last few seconds, and none before it has any", () => {
    expect(metered(0).rates("sent", 100)).toBeNull();
    const rates = { plainKbps: 240, trunkKbps: 120, packetsPerSecond: 500, savings: 0.5, packetsPerFrame: 5 };
    expect(metered(20).rates("sent", 20_000)).toEqual({ ...rates, payloadSavings: 0, headerSavings: 0.5 });
    expect(metered(20).recentDelayMs(20_000)).toBe(9);
    expect(metered(20, 15).rates("sent", 20_000)).toMatchObject({ plainKbps: 0, savings: null, packetsPerFrame: null });
  });

  test("keeps the last hour, and the last minute second by second", () => {
    const { times, sent, received } = historySchema.parse(metered(7200, 5400).history.read(1_000_000_000));
    expect([times[0], times.at(-61), times.at(-2), times.at(-1)]).toEqual([1_003_615, 1_007_140, 1_007_199, 1_007_200]);
    expect(sent.plainKbps).toEqual(times.map((time) => (time <= 1_005_400 ? 240 : 0)));
    expect(sent.trunkKbps).toEqual(times.map((time) => (time <= 1_005_400 ? 120 : 0)));
    expect(received.plainKbps).toEqual(times.map(() => 0));
  });
});

test("the savings keep what deleted and replaced tunnels sent", async () => {
  const admin = await TestAdmin.start();
  const savings = async () => savingsSchema.parse((await admin.get("/api/v1/savings")).body);
  expect(await savings()).toMatchObject({ plainBytes: 0, savings: null });
  await admin.send("POST", TUNNELS, tunnel("a", 1));
  admin.concentrator.snapshots.set("a", afterSeconds(10));
  expect(await savings()).toMatchObject({ plainBytes: 300_000, trunkBytes: 150_000, savings: 0.5, calls: 10 });
  await admin.send("PUT", `${TUNNELS}/a`, { kind: "tmux", routes: ["10.1.0.0/16"] });
  admin.concentrator.snapshots.set("a", afterSeconds(1));
  await admin.send("DELETE", `${TUNNELS}/a`);
  expect(await savings()).toMatchObject({ plainBytes: 330_000, trunkBytes: 165_000, calls: 0 });
});

describe("the probes", () => {
  test("/healthz is 200 only while the packet loop answers", async () => {
    const admin = await TestAdmin.start();
    let resume!: () => void;
    admin.stall = new Promise((resolve) => (resume = resolve));
    expect((await admin.get("/healthz")).body).toMatchObject({
      status: 503,
      detail: "the packet loop does not answer",
    });
    expect((await admin.get("/readyz")).status).toBe(503);
    resume();
    await expect.poll(async () => (await admin.get("/healthz")).status, { timeout: 10_000 }).toBe(200);
  });

  test("/readyz also needs a tunnel that can carry calls", async () => {
    const admin = await TestAdmin.start({ tunnels: [tunnel("a", 1)] });
    const probes = async () => [(await admin.get("/healthz")).status, (await admin.get("/readyz")).status];
    expect(await probes()).toEqual([200, 503]);
    admin.concentrator.snapshots.get("a")!.state = "up";
    expect(await probes()).toEqual([200, 200]);
    expect(overviewSchema.parse((await admin.get("/api/v1/overview")).body).tunnels).toMatchObject({ total: 1, up: 1 });
    await admin.send("POST", `${TUNNELS}/a/drain`);
    expect(await probes()).toEqual([200, 503]);
  });
});

test("one tunnel that the host blocks shows in /readyz, the overview and the metrics", async () => {
  const admin = await TestAdmin.start({ tunnels: [tunnel("a", 1), tunnel("b", 2)] });
  admin.concentrator.snapshots.get("a")!.state = "up";
  Object.assign(admin.concentrator.snapshots.get("b")!, { state: "down", hostFault: "diverted" });
  admin.concentrator.repairs.rule = 3;
  await admin.send("POST", `${TUNNELS}/a/restart`);
  const problem = "another rule or route takes the traffic (1 tunnel)";

  expect((await admin.get("/readyz")).body).toMatchObject({ status: 503, detail: expect.stringContaining(problem) });
  expect((await admin.get("/api/v1/overview")).body).toMatchObject({ hostProblem: problem, repairs: { rule: 3 } });
  const { text } = await admin.get("/metrics");
  expect(text).toContain('tcrtp_host_blocked_tunnels{cause="diverted"} 1\n');
  expect(text).toContain('tcrtp_host_repairs_total{object="rule"} 3\n');
});

describe("/metrics", () => {
  async function scrape() {
    const tunnels = [tunnel("a", 1, { maxKbps: 800 }), { name: "t", kind: "tmux", routes: ["10.2.0.0/16"] }];
    const admin = await TestAdmin.start({ tunnels });
    const snapshot = { ...afterSeconds(10), state: "up" as const, rttMs: 40, pathMtu: 1500 };
    snapshot.sent.wanLoss = 0.02;
    snapshot.drops.bad_cookie = 3;
    admin.concentrator.snapshots.set("a", snapshot);
    admin.concentrator.drops.unknown_peer = 4;
    return admin.get("/metrics");
  }

  test("gives base units and cumulative buckets, and leaves out what was not measured", async () => {
    const { text, headers } = await scrape();
    expect(headers["content-type"]).toBe("text/plain; version=0.0.4; charset=utf-8");
    expect(text.split("\n")).toEqual(
      expect.arrayContaining([
        'tcrtp_tunnels{state="up"} 1',
        'tcrtp_host_drops_total{reason="unknown_peer"} 4',
        'tcrtp_tunnel_up{tunnel="a"} 1',
        'tcrtp_tunnel_up{tunnel="t"} 0',
        'tcrtp_tunnel_info{kind="tmux",source="file",scheme="",tunnel="t"} 1',
        'tcrtp_tunnel_plain_bytes_total{direction="sent",tunnel="a"} 300000',
        'tcrtp_tunnel_trunk_bytes_total{direction="sent",tunnel="a"} 150000',
        'tcrtp_tunnel_rtt_seconds{tunnel="a"} 0.04',
        'tcrtp_tunnel_limit_bytes_per_second{tunnel="a"} 100000',
        'tcrtp_tunnel_drops_total{reason="bad_cookie",tunnel="a"} 3',
        'tcrtp_tunnel_drops_total{reason="bad_cookie",tunnel="t"} 0',
        'tcrtp_tunnel_added_delay_seconds_bucket{le="0.008",tunnel="a"} 0',
        'tcrtp_tunnel_added_delay_seconds_bucket{le="0.01",tunnel="a"} 1000',
        'tcrtp_tunnel_added_delay_seconds_bucket{le="+Inf",tunnel="a"} 1000',
        'tcrtp_tunnel_added_delay_seconds_sum{tunnel="a"} 9',
        'tcrtp_tunnel_added_delay_seconds_count{tunnel="a"} 1000',
      ]),
    );
    expect(text.match(/^tcrtp_tunnel_(rtt|wan_loss).*/gm)).toHaveLength(2);
  });

  test.skipIf(lacks("promtool"))("draws no complaint from promtool", async () => {
    const result = spawnSync("promtool", ["check", "metrics"], { input: (await scrape()).text, encoding: "utf8" });
    expect(result).toMatchObject({ status: 0, stdout: "", stderr: "" });
  });
});
