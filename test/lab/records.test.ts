import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import type { CallPage, EventPage, RecordsStatus, UsagePage } from "../../src/admin/api/record-schemas.js";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  Daemon,
  gatewayOf,
  INTACT,
  labTest,
  placeCalls,
  sleep,
  startTrunk,
  TCRTP,
  tunnelTo,
  twoSites,
  until,
} from "./support/index.js";

/** `npm run test:records` waits so long before the kill. Otherwise it comes as soon as the calls are listed. */
const KILL_AFTER_SECONDS = Number(process.env.KILL_AFTER_SECONDS ?? 0);
const G729_PACKET_BYTES = 60;
/** So that a busy machine's stall costs no packet. */
const PATIENT = { staleVoiceMs: 0 };

const read = async <Body>(daemon: Daemon, path: string) => (await daemon.api<Body>(`/api/v1/${path}`)).body;

describe.skipIf(lacks("root", "ip", "mount"))("the records", { concurrent: true }, () => {
  labTest("have twenty calls and the day's usage after a kill", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const [near] = await startTrunk({ a, b }, PATIENT);
    const reports = await Promise.all([
      placeCalls(gatewayOf(a), gatewayOf(b), { count: 10, seconds: 1 }),
      placeCalls(gatewayOf(a), gatewayOf(b), { count: 10, seconds: 2, firstPort: 21_000 }),
    ]);
    expect(reports).toMatchObject([INTACT, INTACT]);
    if (KILL_AFTER_SECONDS > 0) await sleep(1000 * KILL_AFTER_SECONDS);
    else await until("all are listed", async () => (await read<CallPage>(near, "calls")).calls.length >= 20, 60_000);
    await near.kill();
    await near.start();

    const { calls } = await read<CallPage>(near, "calls");
    expect(calls.sort((x, y) => x.localPort - y.localPort)).toMatchObject(
      Array.from({ length: 20 }, (_, index) => {
        const [port, packets] = index < 10 ? [20_000 + 2 * index, 50] : [21_000 + 2 * (index - 10), 100];
        const ends = { localAddress: "10.1.0.2", remoteAddress: "10.2.0.2", localPort: port, remotePort: port };
        return {
          ...ends,
          codec: "G729",
          interrupted: false,
          sent: { packets, loss: 0 },
          received: { packets, loss: 0 },
        };
      }),
    );
    // Two days, if midnight came between.
    const { usage } = await read<UsagePage>(near, "usage?by=day");
    const sum = (of: (row: (typeof usage)[number]) => number) => usage.reduce((total, row) => total + of(row), 0);
    const plainBytes = 1500 * G729_PACKET_BYTES;
    expect([sum((row) => row.plainBytes), sum((row) => row.received.plainBytes), sum((row) => row.calls)]).toEqual([
      plainBytes,
      plainBytes,
      20,
    ]);
    expect(sum((row) => row.trunkBytes)).toBeGreaterThan(1500 * 20);
    expect(Math.max(...usage.map(({ peakCalls }) => peakCalls))).toBe(20);
    const { events } = await read<EventPage>(near, "events");
    expect(events.filter(({ what }) => what.endsWith("started"))).toHaveLength(2);
    expect(events.at(-1)!.type).toBe("process");
    expect(events).toContainEqual(expect.objectContaining({ tunnel: "trunk", state: "up" }));
  });

  labTest(
    "are lost to a full disk, with a warning, while no packet is, and go on when there is room",
    async ({ lab }) => {
      const { a, b } = await twoSites(lab);
      // `ip netns exec` gives the command mounts of its own, which go with it.
      const onSmallDisk = 'mkdir -p state && mount -t tmpfs -o size=2m tmpfs state && exec "$@"';
      const [near] = await Promise.all([
        Daemon.start(
          a.concentrator,
          { tunnels: [tunnelTo(b, PATIENT)] },
          { command: ["sh", "-c", onSmallDisk, "sh", ...TCRTP] },
        ),
        Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, PATIENT)] }),
      ]);
      await near.untilUp();
      const { events: earlier } = await read<EventPage>(near, "events");
      const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
      const state = join(`/proc/${near.program.pid}/root`, a.concentrator.folder, "state");
      expect(readdirSync(join(state, "records"))).toContain("records.db");
      expect(() => writeFileSync(join(state, "filler"), Buffer.alloc(3e6))).toThrow("ENOSPC");

      const problem = async () => {
        await read(near, "usage");
        return (await read<RecordsStatus>(near, "records")).problem;
      };
      expect(await until("the disk is found full", problem)).toContain("the disk is full");
      await until("the log warns", () => near.program.output.includes("records are not being kept"));
      expect((await near.api("/metrics")).text).toContain("tcrtp_records_healthy 0");
      expect((await read<EventPage>(near, "events")).events).toEqual(expect.arrayContaining(earlier));
      await calls.flowing();

      rmSync(join(state, "filler"));
      await until("records are kept again", async () => (await problem()) === null);
      expect(await calls.hangUp()).toMatchObject(INTACT);
      expect(await read<RecordsStatus>(near, "records")).toMatchObject({ damagedFile: null, problem: null });
      expect((await read<EventPage>(near, "events")).events).toEqual(expect.arrayContaining(earlier));
    },
  );
});
