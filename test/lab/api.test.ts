import { describe, expect } from "vitest";
import { type FlowPageView, type Savings, type TunnelView, tunnelViewSchema } from "../../src/admin/api/schemas.js";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  Daemon,
  gatewayOf,
  INTACT,
  labTest,
  placeCalls,
  SECRET,
  type Settings,
  tunnelTo,
  twoSites,
  type TwoSites,
} from "./support/index.js";

const TUNNELS = "/api/v1/tunnels";
const TRUNK = `${TUNNELS}/trunk`;

/** Both concentrators start with no tunnels, and get theirs by POST. */
async function postTrunk({ a, b }: TwoSites, settings: Settings = {}): Promise<[Daemon, Daemon]> {
  const start = async (near: typeof a, far: typeof b) => {
    const daemon = await Daemon.start(near.concentrator, {});
    const reply = await daemon.api(TUNNELS, { method: "POST", body: tunnelTo(far, settings) });
    expect(reply.status, reply.text).toBe(201);
    return daemon;
  };
  const daemons = await Promise.all([start(a, b), start(b, a)]);
  await Promise.all(daemons.map((daemon) => daemon.untilUp()));
  return daemons;
}

async function change(daemon: Daemon, method: string, path: string, body?: unknown): Promise<void> {
  const reply = await daemon.api(path, { method, body });
  expect(reply.status, reply.text).toBeLessThan(300);
}

describe.skipIf(lacks("root", "ip"))("the API", () => {
  labTest("a posted tunnel saves what the WAN's counters say, and outlives kill -9", async ({ lab, annotate }) => {
    const { a, b } = await twoSites(lab);
    const wanBefore = await a.concentrator.sentOn("wan");
    const [near] = await postTrunk({ a, b });
    const report = await placeCalls(gatewayOf(a), gatewayOf(b), { count: 20, seconds: 4, oneWay: true });
    expect(report).toMatchObject(INTACT);

    const { body: savings } = await near.api<Savings>("/api/v1/savings");
    const wanBytes = (await a.concentrator.sentOn("wan")).bytes - wanBefore.bytes;
    const byTheWan = 1 - wanBytes / (60 * report.sent);
    await annotate(`savings of ${savings.savings!.toFixed(4)}, and ${byTheWan.toFixed(4)} by the WAN's counters`);
    expect(savings.plainBytes).toBe(60 * report.sent);
    expect(Math.abs(savings.savings! - byTheWan)).toBeLessThan(0.01);
    expect(byTheWan).toBeGreaterThan(0.4);

    tunnelViewSchema.strict().parse((await near.api(TRUNK)).body);
    const { body: page } = await near.api<FlowPageView>(`${TRUNK}/flows?order=quality&limit=1`);
    expect(page).toMatchObject({
      total: 20,
      flows: [{ source: "10.1.0.2", payloadType: 18, packetTimeMs: 20, loss: 0 }],
    });

    await near.kill();
    await near.start();
    await near.untilUp();
    expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject(INTACT);
  });

  labTest("a new timer, route, neighbour and secret cost running calls no packet", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const [near, far] = await postTrunk({ a, b });
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    const newSecret = `${SECRET}, renewed`;
    const steps: [Daemon, string, string, unknown?][] = [
      [near, "PATCH", TRUNK, { mux: { timerMs: 20 } }],
      [near, "PATCH", TRUNK, { routes: [...b.prefixes, "10.7.0.0/16"] }],
      [near, "POST", TUNNELS, { name: "other", kind: "tmux", routes: ["10.8.0.0/16"] }],
      [near, "DELETE", `${TUNNELS}/other`],
      [near, "PATCH", TRUNK, { secondSecret: newSecret }],
      [far, "PATCH", TRUNK, { secondSecret: newSecret }],
      [near, "PATCH", TRUNK, { secret: newSecret, secondSecret: null }],
      [far, "PATCH", TRUNK, { secret: newSecret, secondSecret: null }],
    ];
    await calls.flowing();
    for (const step of steps) {
      await change(...step);
      await calls.flowing(100);
    }
    expect(await calls.hangUp()).toMatchObject(INTACT);
    expect(await near.tunnel()).toMatchObject({ state: "up", downCount: 0 });

    await change(near, "POST", `${TRUNK}/restart`);
    await near.untilTunnel("is up with the new secret", ({ state, downCount }) => state === "up" && downCount === 1);
  });

  labTest("a drained tunnel's calls take the plain route, and come back", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const [near] = await postTrunk({ a, b });
    const takenIn = async () => (await near.api<TunnelView>(TRUNK)).body.sent.plainPackets;
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    await calls.flowing();
    await change(near, "POST", `${TRUNK}/drain`);
    await calls.flowing();
    const whenDrained = await takenIn();
    await calls.flowing();
    expect(await takenIn()).toBe(whenDrained);
    await change(near, "POST", `${TRUNK}/resume`);
    await calls.flowing();
    expect(await takenIn()).toBeGreaterThan(whenDrained);
    expect(await calls.hangUp()).toMatchObject(INTACT);
  });
});
