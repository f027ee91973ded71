// From packets to records: a real trunk under the real service, in virtual time.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { callStorySchema, usagePageSchema } from "../../../src/admin/api/record-schemas.js";
import { datagram, range } from "../../core/trunk/support/packets.js";
import { SECRET, tunnel, TUNNELS } from "../support.js";
import { answered, RecordedSite, spoken, START } from "./recorded-site.js";

const secondsIn = (time: string) => (Date.parse(time) - Date.parse(START)) / 1000;
const counts = (calls: Awaited<ReturnType<RecordedSite["calls"]>>) =>
  calls.map(({ sent, received }) => [sent?.packets, received?.packets]);

describe("a call", () => {
  test("is stored within a minute, with both directions, its ends and its times", async () => {
    const site = await RecordedSite.start();
    await site.wait(3);
    await site.talk(50, (n) => {
      site.pair.a.send(spoken(0, n));
      if (n % 20 !== 10) site.pair.b.send(answered(0, n));
    });
    expect(await site.calls()).toEqual([]);
    await site.wait(45);

    const [call, ...others] = await site.calls();
    expect(others).toEqual([]);
    expect(call).toMatchObject({
      ...{
        tunnel: "trunk",
        localAddress: "10.1.0.1",
        localPort: 20_000,
        remoteAddress: "10.2.0.1",
        remotePort: 30_000,
      },
      codec: "G729",
      interrupted: false,
      loss: 0.05,
      mos: call!.received!.mos,
      sent: { ssrc: 100, packets: 2500, plainBytes: 60 * 2500, packetTimeMs: 20, loss: 0, jitterMs: 0 },
      received: { ssrc: 900, packets: 2375, loss: 0.05 },
    });
    expect([secondsIn(call!.startedAt), secondsIn(call!.endedAt)]).toEqual([
      expect.closeTo(3, 0),
      expect.closeTo(53, 0),
    ]);
    // R = 93.2 - 11 - 0.024 × 30 ms, and 84 × 5 / (5 + 19) less with the loss.
    expect([call!.sent!.mos, call!.received!.mos]).toEqual([expect.closeTo(4.08, 1), expect.closeTo(3.3, 1)]);
    // Of 40 bytes of headers, a few are left.
    for (const { savedBytes, packets } of [call!.sent!, call!.received!])
      expect(savedBytes! / packets).toSatisfy((saved: number) => saved > 36 && saved < 40);
  });

  test("has null, and never zero, for what was not measured, and other UDP is no call", async () => {
    const site = await RecordedSite.start();
    await site.talk(0.2, (n) => {
      site.pair.b.send(answered(0, n, { payloadType: 111, timestamp: 0 }));
      site.pair.a.send(datagram(Buffer.from("not a call"), { sourcePort: 53 }));
    });
    await site.wait(45);
    const unknown = { codec: null, jitterMs: null, mos: null };
    expect(await site.calls()).toMatchObject([
      { ...unknown, sent: null, received: { ...unknown, packets: 10, loss: 0 } },
    ]);
    expect(await site.calls("maxMos=5")).toEqual([]);
    const [titles, cells] = (await site.get("/api/v1/calls?format=csv")).text
      .split("\r\n")
      .map((line) => line.split(","));
    expect(Object.fromEntries(titles!.map((title, at) => [title, cells![at]]))).toMatchObject({
      mos: "",
      "sent.packets": "",
      "received.jitterMs": "",
      "received.loss": "0",
    });
  });

  test("stays one through a long hold and a change of SSRC, and the next on its ports is another", async () => {
    const site = await RecordedSite.start();
    await site.call(0, 2);
    await site.wait(60);
    await site.call(0, 2, 100);
    await site.talk(2, (n) => {
      site.pair.a.send(spoken(0, n, { ssrc: 7 }));
      site.pair.b.send(answered(0, 200 + n));
    });
    await site.wait(10);
    await site.talk(1, (n) => {
      site.pair.a.send(spoken(0, n, { ssrc: 8 }));
      site.pair.b.send(answered(0, n, { ssrc: 9 }));
    });
    await site.wait(45);
    expect(counts(await site.calls())).toEqual([
      [50, 50],
      [300, 300],
    ]);
    expect(await site.usage()).toMatchObject([{ calls: 2 }]);
  });

  test("is set against its tunnel's minutes and events", async () => {
    const site = await RecordedSite.start();
    await site.call(0, 60);
    site.pair.wan.setFaults({ loss: 0.2, delayMs: 40 });
    site.concentrator.journal.add({ type: "pathMoved", tunnel: "trunk", what: "ours" });
    site.concentrator.journal.add({ type: "pathMoved", tunnel: "other", what: "another's" });
    await site.call(0, 30, 3000);
    await site.wait(45);
    const story = callStorySchema.parse((await site.get("/api/v1/calls/1")).body);
    const [clean, lossy] = story.conditions;
    expect(clean).toMatchObject({ start: START, calls: 1, receivedLoss: 0, downSeconds: 0 });
    expect(lossy!.receivedLoss).toBeGreaterThan(0.1);
    expect(lossy!.rttMs).toBeGreaterThan(clean!.rttMs! + 20);
    expect(story.events.filter(({ type }) => type === "pathMoved")).toMatchObject([{ what: "ours" }]);
    expect((await site.get("/api/v1/calls/2")).status).toBe(404);
  });
});

describe("after a kill", () => {
  test("75 s after twenty calls, all are there with their counts, and so is the day's usage", async () => {
    const site = await RecordedSite.start();
    await site.talk(4, (n) => {
      for (const line of range(0, 20)) {
        if (n < 100 + line) site.pair.a.send(spoken(line, n));
        if (n < 150 + line) site.pair.b.send(answered(line, n));
      }
    });
    await site.wait(75);
    const { sent, received } = site.pair.a.trunk.status(site.pair.now);

    const next = await site.afterKill();
    const calls = (await next.calls()).sort((a, b) => a.localPort - b.localPort);
    expect(counts(calls)).toEqual(range(0, 20).map((line) => [100 + line, 150 + line]));
    const { usage } = usagePageSchema.parse((await next.get("/api/v1/usage?by=day")).body);
    const day = { period: "2026-03-10", plainBytes: 60 * 2190, received: { plainBytes: received.plainBytes } };
    expect(usage).toMatchObject([{ ...day, tunnel: null, calls: 20, peakCalls: 20, downSeconds: 0 }]);
    expect(usage[0]!.trunkBytes / sent.trunkBytes).toBeCloseTo(1, 1);
    expect(await next.usage("tunnel=trunk")).toMatchObject([{ ...day, tunnel: "trunk" }]);
  });

  test("a running call is there, marked, lacks less than half a minute, and goes on as the same call", async () => {
    const site = await RecordedSite.start();
    await site.call(0, 59);
    const next = await site.afterKill();
    const [call] = await next.calls();
    expect(call).toMatchObject({ interrupted: true });
    expect(call!.sent!.packets).toBeGreaterThan(50 * 29);
    expect((await next.usage())[0]!.plainBytes).toBeGreaterThan(60 * 50 * 29);
    await next.call(0, 2, 3000);
    await next.wait(45);
    expect(await next.calls()).toMatchObject([
      { id: call!.id, interrupted: false, sent: { packets: call!.sent!.packets + 100 } },
    ]);
  });
});

test("a stop, and the deletion of a tunnel, lose no packet of a running call", async () => {
  const site = await RecordedSite.start();
  await site.call(0, 3);
  await site.restart(new RecordedSite().concentrator);
  await site.get("/api/v1/events");
  await site.call(1, 2);
  await site.reload({ tunnels: [] });
  await site.wait(5);
  expect(await site.calls()).toMatchObject([
    { interrupted: true, sent: { packets: 100 } },
    { interrupted: true, sent: { packets: 150 } },
  ]);
  expect(await site.usage("tunnel=trunk")).toMatchObject([{ plainBytes: 60 * 250 }]);
});

test("a round reads more running calls than one piece or one batch holds", async () => {
  const site = await RecordedSite.start();
  await site.talk(0.2, (n) => range(0, 300).forEach((line) => site.pair.a.send(spoken(line, n))));
  await site.wait(25);
  const calls = await (await site.afterKill()).calls("limit=1000");
  expect(counts(calls)).toEqual(Array(300).fill([10, undefined]));
});

test("an admin thread that takes over counts nothing twice", async () => {
  const site = await RecordedSite.start();
  site.concentrator.journal.add({ type: "repair", object: "rule", what: "a rule was put back" });
  await site.call(0, 2);
  await site.wait(45);
  await site.service.stop();
  await site.start(true);
  await site.get("/api/v1/events");
  await site.wait(25);
  expect(counts(await site.calls())).toEqual([[100, 100]]);
  expect(await site.events("type=repair")).toHaveLength(1);
  expect(await site.usage()).toMatchObject([{ plainBytes: 6000, calls: 1 }]);
});

test("a step of the clock under a call neither splits nor stretches it", async () => {
  const site = await RecordedSite.start();
  await site.call(0, 25);
  vi.setSystemTime(Date.now() + 3_600_000);
  await site.call(0, 25, 1250);
  await site.wait(45);
  expect(await site.calls()).toMatchObject([{ durationSeconds: expect.closeTo(50, 0), sent: { packets: 2500 } }]);
});

test("usage has the time down", async () => {
  const site = await RecordedSite.start();
  await site.wait(10);
  site.pair.wan.setFaults({ loss: 1 });
  let downSeconds = 0;
  for (let second = 0; second < 90; second++) {
    await site.wait(1);
    if (!site.pair.a.up) downSeconds++;
  }
  expect(downSeconds).toBeGreaterThan(30);
  const [hour] = await site.usage("by=hour");
  expect(hour).toMatchObject({ period: "2026-03-10T14:00", plainBytes: 0, savings: null });
  expect(Math.abs(hour!.downSeconds - downSeconds)).toBeLessThanOrEqual(2);
  expect(hour!.recordedSeconds).toBeCloseTo(100, -0.7);
});

test("events tell of states, repairs and changes, page by page, and hold no secret", async () => {
  const site = await RecordedSite.start();
  const { journal } = site.concentrator;
  journal.add({ type: "state", tunnel: "trunk", state: "down", reason: "the peer said \0 goodbye" });
  await site.wait(1);
  journal.add({ type: "repair", object: "rule", what: "a rule was put back" });
  await site.wait(1);
  await site.send("POST", TUNNELS, tunnel("b", 3));
  await site.send("PATCH", `${TUNNELS}/b`, { secret: `${SECRET}-2`, mux: { timerMs: 20 } });

  const events = await site.events();
  expect(events).toMatchObject([
    { type: "change", tunnel: "b", client: "127.0.0.1", what: "changed secret, mux" },
    { type: "change", tunnel: "b" },
    { type: "repair", tunnel: null, what: "a rule was put back" },
    { type: "state", tunnel: "trunk", state: "down", what: "the peer said \ufffd goodbye", at: START },
    { type: "process" },
  ]);
  expect(JSON.stringify(events)).not.toContain(SECRET);
  const { next } = (await site.get("/api/v1/events?limit=1")).body;
  expect(await site.events(`limit=2&before=${next}`)).toEqual(events.slice(1, 3));
  expect(await site.events("tunnel=trunk")).toEqual([events[3]]);
});

test("turned off, nothing is written, and the routes say so", async () => {
  const site = await RecordedSite.start({ records: { enabled: false } });
  await site.call(0, 1);
  await site.wait(45);
  expect(existsSync(join(site.stateDir, "records"))).toBe(false);
  for (const route of ["calls", "calls/1", "usage", "events"])
    expect((await site.get(`/api/v1/${route}`)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining("turned off"),
    });
  expect((await site.get("/api/v1/records")).body).toMatchObject({ enabled: false, fileBytes: null });
  expect((await site.get("/metrics")).text).not.toMatch(/^tcrtp_records/m);
  await site.reload({ records: { enabled: true } });
  expect(site.service.reloadProblem).toBe("records.enabled has changed, which takes a restart");
});
