// What enters a tunnel: `maxKbps`, `match`, and the host's own traffic.
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  echoByTcp,
  gatewayOf,
  inbox,
  INTACT,
  labTest,
  markSent,
  noise,
  placeCalls,
  sleep,
  startTrunk,
  tunnelTo,
  twoSites,
  UNHARMED,
  until,
} from "./support/index.js";

const MAX_KBPS = 200;
const missing = lacks("root", "ip", "nft", "socat");

describe.skipIf(missing).concurrent("maxKbps", () => {
  labTest.for(["bypass", "drop"])("turns new calls away and spares running ones: %s", async (onDown, { lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const [near] = await startTrunk({ a, b }, { maxKbps: MAX_KBPS, onDown });
    const running = await Calls.start(gatewayOf(a), gatewayOf(b), { oneWay: true });
    await running.flowing(1000);
    const unwrapped = await countArriving(b.concentrator, "wan", "meta l4proto udp");
    const start = performance.now();
    const trunk = await countArriving(b.concentrator, "wan", "ip protocol 115");

    const late = await placeCalls(gatewayOf(a), gatewayOf(b), {
      count: 40,
      firstPort: 21_000,
      seconds: 3,
      oneWay: true,
    });

    expect(((await trunk.count()).bytes * 8) / (performance.now() - start)).toBeLessThan(MAX_KBPS * 1.1);
    expect(await running.hangUp()).toMatchObject(INTACT);
    const { callsRefused, drops, bypassedPackets } = await near.tunnel();
    expect(callsRefused).toBeGreaterThan(20);
    expect(callsRefused).toBeLessThan(40);
    expect(late).toMatchObject({ ...UNHARMED, lost: drops.over_capacity });
    expect((await unwrapped.count()).packets).toBe(bypassedPackets);
    expect(onDown === "bypass" ? late.lost : bypassedPackets).toBe(0);
  });

  labTest("gives bulk data only what the voice leaves", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const [near] = await startTrunk({ a, b }, { maxKbps: MAX_KBPS });
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    const arrived = await inbox(gatewayOf(b), 9000);
    const bulk = await a.gateway.udp(a.gatewayAddress[4]);
    await calls.flowing(1000);
    const start = performance.now();
    const trunk = await countArriving(b.concentrator, "wan", "ip protocol 115");

    for (let index = 0; index < 300; index++) {
      bulk.send(noise(1000, index), 9000, b.gatewayAddress[4]);
      await sleep(10);
    }

    expect(((await trunk.count()).bytes * 8) / (performance.now() - start)).toBeLessThan(MAX_KBPS * 1.1);
    expect(await calls.hangUp()).toMatchObject(INTACT);
    expect(arrived.length).toBeGreaterThan(20);
    expect((await near.tunnel()).drops.over_capacity).toBe(300 - arrived.length);
  });
});

describe.skipIf(missing).concurrent("match", () => {
  labTest.for([{ udpPorts: ["20000-20999"] }, { dscp: [46] }])(
    "%j leaves other traffic on its plain route",
    async (match, { lab }) => {
      const { a, b } = await twoSites(lab, { plainRoute: true });
      for (const { gateway } of [a, b]) await markSent(gateway, 46, "udp dport 20000-20999");
      await startTrunk({ a, b }, { match });
      const [matched, other, tcp] = await Promise.all(
        ["udp dport 20000-20999", "udp dport 21000-21999", "tcp dport 7"].map((kind) =>
          countArriving(b.concentrator, "wan", kind),
        ),
      );

      const reports = await Promise.all(
        ([4, 6] as const).flatMap((family) =>
          [20_000, 21_000].map((firstPort) => placeCalls(gatewayOf(a, family), gatewayOf(b, family), { firstPort })),
        ),
      );

      expect(reports).toMatchObject([INTACT, INTACT, INTACT, INTACT]);
      expect(await echoByTcp(gatewayOf(a), gatewayOf(b), noise(100))).toEqual(noise(100));
      expect((await matched!.count()).packets).toBe(0);
      expect((await other!.count()).packets).toBe(500);
      expect((await tcp!.count()).packets).toBeGreaterThan(0);
    },
  );
});

describe.skipIf(missing).concurrent("the gateway model", () => {
  labTest.for(["ip", "udp"])(
    "two PBXs trunk their own calls, with routes that cover the peer: transport %s",
    async (transport, { lab }) => {
      const { a, b } = await twoSites(lab);
      const daemons = await Promise.all(
        [[a, b] as const, [b, a] as const].map(async ([near, far]) => {
          await near.concentrator.sysctl({ "net.ipv4.ip_forward": 0, "net.ipv6.conf.all.forwarding": 0 });
          const routes = Object.values(far.wanAddress);
          return Daemon.start(near.concentrator, { tunnels: [tunnelTo(far, { transport, routes })] });
        }),
      );
      await Promise.all(daemons.map((daemon) => daemon.untilUp()));
      const unwrapped = await countArriving(b.concentrator, "wan", "udp dport 20000-20999");

      for (const family of [4, 6] as const) {
        const [caller, callee] = [a, b].map((site) => ({ host: site.concentrator, address: site.wanAddress[family] }));
        expect(await placeCalls(caller!, callee!)).toMatchObject(INTACT);
      }

      // An application that leaves the choice of its address to the kernel.
      const arrived = await inbox({ host: b.concentrator, address: b.wanAddress[4] }, 20_500);
      (await a.concentrator.udp("0.0.0.0")).send("hello", 20_500, b.wanAddress[4]);
      await until("it arrives", () => arrived.length);
      expect((await unwrapped.count()).packets).toBe(0);
    },
  );
});
