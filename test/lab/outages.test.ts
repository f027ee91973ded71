import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  dropArriving,
  gatewayOf,
  INTACT,
  labTest,
  markSent,
  noise,
  placeCalls,
  site,
  sleep,
  startTrunk,
  TCRTP,
  tunnelTo,
  twoSites,
  UNHARMED,
} from "./support/index.js";

const UNWRAPPED_VOICE = "udp dport 20000-29999";
const AT_UNIT_PRIORITY = { command: ["nice", "-n", "-10", ...TCRTP] };
const missing = lacks("root", "ip", "nft", "tc", "unshare");

describe.skipIf(missing)("with a plain route beside the tunnel", () => {
  // The limit is a time, which a stalled machine can miss.
  labTest("a dead tunnel is bypassed within three seconds", { retry: 2 }, async ({ lab, annotate }) => {
    const [a, b] = await Promise.all([site(lab, "a", 1), site(lab, "b", 2)]);
    // On a router between them, one rule cuts both directions at the same instant.
    const router = await lab.host("router", { forwarding: true });
    for (const { concentrator, wanAddress, prefixes } of [a, b]) {
      await lab.link(
        [concentrator, "wan", `${wanAddress[4]}/32`],
        [router, `${concentrator.name}-side`, "192.0.2.9/32"],
      );
      await concentrator.ip("route add 192.0.2.9 dev wan", "route add default via 192.0.2.9");
      await router.ip(
        `route add ${wanAddress[4]} dev ${concentrator.name}-side`,
        `route add ${prefixes[0]} via ${wanAddress[4]}`,
      );
    }
    const ends = await startTrunk({ a, b }, {}, AT_UNIT_PRIORITY);
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    await calls.flowing();

    await router.nft(`table ip cut {
      chain forwarded {
        type filter hook forward priority 0
        ip protocol 115 drop
      }
    }`);
    await calls.flowing();
    expect(await ends[0].tunnel()).toMatchObject({ downCount: 1, state: expect.not.stringMatching(/^up$/) });

    await router.nft("delete table ip cut");
    await Promise.all(ends.map((end) => end.untilUp()));
    await calls.flowing();
    await dropArriving(b.concentrator, "wan", UNWRAPPED_VOICE);
    await calls.flowing();
    const report = await calls.hangUp();
    await annotate(`a gap of ${report.longestGapMs} ms, and ${report.worstLossMs} ms lost in all`);
    expect(report).toMatchObject(UNHARMED);
    expect(report.worstLossMs).toBeLessThanOrEqual(3000);
  });
});

describe.skipIf(missing).concurrent("when things die", () => {
  labTest("onDown: drop lets nothing out unwrapped, while down or after a crash", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const [near, far] = await startTrunk({ a, b }, { onDown: "drop" });
    const unwrapped = await countArriving(b.concentrator, "wan", UNWRAPPED_VOICE);
    const calls = await Promise.all(
      ([4, 6] as const).map((family) => Calls.start(gatewayOf(a, family), gatewayOf(b, family), { oneWay: true })),
    );
    const flowing = () => Promise.all(calls.map((each) => each.flowing()));
    await flowing();

    await far.stop();
    await near.untilTunnel("counts its drops", ({ drops }) => drops.tunnel_down > 20);
    await near.kill();
    await sleep(300);
    await Promise.all([near.start(), far.start()]);

    await flowing();
    expect((await unwrapped.count()).packets).toBe(0);
    for (const each of calls) expect(await each.hangUp()).toMatchObject(UNHARMED);
  });

  labTest("a start after a crash clears what was left, and SIGTERM leaves the host as it was", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const before = await a.concentrator.networkState();
    const daemon = await Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { onDown: "drop" })] });
    await daemon.kill();
    expect(await a.concentrator.networkState()).not.toBe(before);

    daemon.writeConfig({ tunnels: [tunnelTo(b, { routes: ["10.9.0.0/16"] })] });
    await daemon.start();

    expect(await placeCalls(gatewayOf(a), gatewayOf(b), { seconds: 0.2 })).toMatchObject(INTACT);
    expect(await daemon.stop()).toBe(0);
    expect(await a.concentrator.networkState()).toBe(before);
  });

  labTest.for(["ecrtp", "auto"])("calls resume after the peer is killed, with scheme %s", async (scheme, { lab }) => {
    const { a, b } = await twoSites(lab);
    const [near, far] = await startTrunk({ a, b }, { compression: { scheme } });
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    await calls.flowing();

    await far.kill();
    await far.start();

    await calls.flowing();
    expect(await calls.hangUp()).toMatchObject(UNHARMED);
    expect(await near.tunnel()).toMatchObject({ state: "up", downCount: 1 });
  });

  labTest("a peer's host name is resolved again", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const hosts = join(a.concentrator.folder, "hosts");
    writeFileSync(hosts, "192.0.2.77 far.test\n");
    const command = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', hosts, ...TCRTP];
    const [near] = await Promise.all([
      Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { peer: "far.test" })] }, { command }),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { peer: undefined })] }),
    ]);
    await near.untilTunnel("has dialled the old address", ({ sent }) => sent.trunkPackets > 0);

    writeFileSync(hosts, `${b.wanAddress[4]} far.test\n`);

    expect((await near.untilUp()).remote).toMatchObject({ address: b.wanAddress[4] });
  });

  labTest("a congested WAN does not make the tunnel flap", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    // Over IP, a control message has a session ID of zero.
    const control = (dscp: string) => countArriving(b.concentrator, "wan", `ip protocol 115 @nh,160,32 0 ${dscp}`);
    const [marked, unmarked] = [await control("ip dscp cs6"), await control("ip dscp != cs6")];
    const ends = await startTrunk({ a, b });
    await markSent(a.gateway, 46, UNWRAPPED_VOICE);
    const expedited = await countArriving(b.concentrator, "wan", "ip protocol 115 ip dscp ef");
    await a.concentrator.run("tc qdisc add dev wan root tbf rate 256kbit burst 4000 latency 200ms".split(" "));
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b), { seconds: 5, oneWay: true });

    // Three times what the link carries, for longer than it takes to give a peer up.
    const bulk = await a.gateway.udp(a.gatewayAddress[4]);
    for (let index = 0; index < 500; index++) {
      bulk.send(noise(1000, index), 9000, b.gatewayAddress[4]);
      await sleep(10);
    }

    expect(await calls.finished()).toMatchObject(UNHARMED);
    expect(await a.concentrator.run(["tc", "-s", "qdisc", "show", "dev", "wan"])).toMatch(/dropped [1-9]/);
    for (const end of ends) expect(await end.tunnel()).toMatchObject({ state: "up", downCount: 0 });
    expect((await marked.count()).packets).toBeGreaterThan(0);
    expect((await unmarked.count()).packets).toBe(0);
    expect((await expedited.count()).packets).toBeGreaterThan(0);
  });
});
