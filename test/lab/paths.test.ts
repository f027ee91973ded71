import { describe, expect } from "vitest";
import type { EventPage } from "../../src/admin/api/record-schemas.js";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  Daemon,
  G711,
  gatewayOf,
  type Host,
  INTACT,
  type Lab,
  labTest,
  type Settings,
  sleep,
  tunnelTo,
  twoSites,
  UNHARMED,
} from "./support/index.js";

const SEALED = { encryption: "required", secret: "Zk3v9Qw1Lr8Tn5Yb2Xc7Hd4Jf6Gm0PsA" };
const secondPath = (n: number) => ({ peer: `198.51.100.${3 - n}`, localAddress: `198.51.100.${n}` });

/** Two sites that `wan2` joins too: 198.51.100.N and 2001:db8:2::N. */
async function twoWans(lab: Lab) {
  const { a, b } = await twoSites(lab);
  const link = () =>
    lab.link(
      [a.concentrator, "wan2", "198.51.100.1/24", "2001:db8:2::1/64"],
      [b.concentrator, "wan2", "198.51.100.2/24", "2001:db8:2::2/64"],
    );
  await link();
  const start = async (atA: Settings, atB: Settings) => {
    const daemons = await Promise.all([
      Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, atA)] }),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, atB)] }),
    ]);
    await Promise.all(daemons.map((daemon) => daemon.untilUp()));
    return daemons;
  };
  const call = (options = {}) => Calls.start(gatewayOf(a), gatewayOf(b), options);
  return { a, b, link, start, call };
}

/** Drops all that arrives on a device, so that its sender is told nothing. */
const deafen = (host: Host, device: string) =>
  host.nft(`table inet cut { chain input { type filter hook prerouting priority 0; iifname "${device}" drop; }; }`);
const mend = (host: Host) => host.nft("delete table inet cut");

/** Waits for these states, with a star for each path in use. */
const untilPaths = (daemon: Daemon, wanted: string) =>
  daemon.untilTunnel(
    `has paths ${wanted}`,
    ({ paths }) => paths.map(({ state, inUse }) => state + (inUse ? "*" : "")).join(" ") === wanted,
  );

describe.skipIf(lacks("root", "ip", "nft"))("a tunnel over two WANs", { concurrent: true }, () => {
  labTest(
    "with failover loses at most 300 ms to one-way silence, and does not move for a pause",
    async ({ lab, annotate }) => {
      const { a, b, start, call } = await twoWans(lab);
      const daemons = await start({ paths: [secondPath(1)] }, { paths: [secondPath(2)] });
      await Promise.all(daemons.map((daemon) => untilPaths(daemon, "up* up")));

      const through = async (what: string, fault: () => Promise<unknown>, states: string) => {
        const calls = await call({ count: 10 });
        await calls.flowing();
        await fault();
        await Promise.all(daemons.map((daemon) => untilPaths(daemon, states)));
        const report = await calls.hangUp();
        await annotate(`${what}: a call lost at most ${report.worstLossMs} ms`);
        expect(report).toMatchObject(UNHARMED);
        expect(report.worstLossMs).toBeLessThanOrEqual(300);
      };
      await through("A to B is silent", () => deafen(b.concentrator, "wan"), "down up*");
      await mend(b.concentrator);
      await through("B to A is silent", () => deafen(a.concentrator, "wan2"), "up* down");
      await mend(a.concentrator);
      const paused = await call();
      for (const { program } of daemons) {
        await paused.flowing();
        program.signal("SIGSTOP");
        await sleep(700);
        program.signal("SIGCONT");
      }
      await paused.flowing();
      await paused.hangUp();
      await through("the link is down", () => a.concentrator.ip("link set wan down"), "down up*");

      const status = await daemons[0].tunnel();
      expect(status).toMatchObject({ state: "up", downCount: 0, paths: [{ moves: 1 }, { moves: 2 }] });
      expect(status.paths[0]!.reason).toContain("this host refuses to send on it (ENETUNREACH)");
      expect(daemons[1].program.output).toContain("calls have moved to another path");
      const { events } = (await daemons[0].api<EventPage>("/api/v1/events?type=pathMoved")).body;
      expect(events).toHaveLength(3);
      expect(events[0]).toMatchObject({ tunnel: "trunk", what: expect.stringContaining("to 198.51.100.2") });
    },
  );

  labTest("with duplicate loses nothing, sealed, to a hub, with a narrower path over IPv6", async ({ lab }) => {
    const { a, b, start, call } = await twoWans(lab);
    await Promise.all([a, b].map(({ concentrator }) => concentrator.ip("link set wan2 mtu 1400")));
    const both = { ...SEALED, compression: { payload: "off" } };
    // The routes cover the second path's peer, whose frames must stay out of the tunnel all the same.
    const routes = [...b.prefixes, "2001:db8:2::2/128"];
    const paths = [{ peer: "2001:db8:2::2" }];
    const daemons = await start({ ...both, routes, paths, pathMode: "duplicate" }, { ...both, peer: undefined });
    for (const daemon of daemons) await daemon.untilTunnel("knows the MTU", ({ paths }) => paths[1]?.mtu === 1400);

    const calls = await call({ count: 10, codec: G711 });
    for (const [{ concentrator }, device, states] of [
      [b, "wan", "down up*"],
      [a, "wan2", "up* down*"],
    ] as const) {
      await calls.flowing();
      await deafen(concentrator, device);
      await untilPaths(daemons[0], states);
      await mend(concentrator);
      await untilPaths(daemons[0], "up* up*");
    }

    expect(await calls.hangUp()).toMatchObject(INTACT);
    for (const daemon of daemons) {
      expect((await daemon.tunnel()).drops).toMatchObject({ replayed_frame: 0, duplicate_frame: 0, send_failed: 0 });
    }
  });

  labTest("comes up by a device and a NAT while the first is dead, and takes changes under calls", async ({ lab }) => {
    const { a, b, link, start, call } = await twoWans(lab);
    const viaWan2 = () => a.concentrator.ip("route add 192.0.2.2 via 198.51.100.2 dev wan2 metric 9");
    await a.concentrator.ip("route add 192.0.2.2 dev wan");
    await viaWan2();
    await a.concentrator.nft(`table ip nat { chain out { type nat hook postrouting priority 100;
      oifname "wan2" meta l4proto udp masquerade to :40000-40009; }; }`);
    await deafen(b.concentrator, "wan");
    const paths = [{ peer: "192.0.2.2", device: "wan2" }];
    const [spoke, hub] = await start({ transport: "udp", paths }, { transport: "udp", peer: undefined });
    await untilPaths(spoke, "down up*");
    const [learned] = (await hub.untilTunnel("has been probed", ({ paths }) => !!paths[0]?.localAddress)).paths;
    expect(learned).toMatchObject({ address: "198.51.100.1", localAddress: "192.0.2.2", learned: true });
    expect(learned!.port).toBeGreaterThanOrEqual(40_000);

    const calls = await call();
    const lacking = [
      { peer: "192.0.2.2", localAddress: "192.0.2.77" },
      { peer: "localhost", device: "wan9" },
    ];
    spoke.writeConfig({ tunnels: [tunnelTo(b, { transport: "udp", paths: [...paths, ...lacking] })] });
    spoke.program.signal("SIGHUP");
    const status = await spoke.untilTunnel(
      "lacks wan9",
      ({ paths }) => paths[3]?.reason === "this host has no device wan9",
    );
    expect(status.paths[2]!.reason).toContain("this host does not hold 192.0.2.77");
    await a.concentrator.ip("address add 192.0.2.77/24 dev wan");
    await mend(b.concentrator);
    await untilPaths(spoke, "up* up up down");

    await a.concentrator.ip("link delete wan2");
    await untilPaths(spoke, "up* down up down");
    await link();
    await viaWan2();
    await untilPaths(spoke, "up* up up down");
    const report = await calls.hangUp();
    expect(report).toMatchObject(UNHARMED);
    expect(report.worstLossMs).toBeLessThanOrEqual(300);
    expect(await spoke.tunnel()).toMatchObject({ downCount: 0 });
  });
});
