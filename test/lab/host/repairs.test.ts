// Someone else changes the host under a running concentrator.
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  gatewayOf,
  labTest,
  sleep,
  startTrunk,
  TCRTP,
  tunnelTo,
  twoSites,
  until,
} from "../support/index.js";
import { Echo, overviewOf, refuseUnwrapped } from "./support.js";

/** Two seconds are promised. The slow check comes after thirty, so this still shows that the notice was heard. */
const REPAIR_MS = 10_000;
/** A device whose carrier has never changed is called UNKNOWN. */
const sorted = (state: string) =>
  state
    .replace(/UNKNOWN +/g, "UP ")
    .replace(/ +/g, " ")
    .split("\n")
    .sort();

describe.skipIf(lacks("root", "ip", "nft")).concurrent("a host that changes", () => {
  labTest("each thing of ours is put back, logged and counted", async ({ lab }) => {
    const sites = await twoSites(lab, { plainRoute: true });
    const host = sites.a.concentrator;
    await refuseUnwrapped(sites);
    const [near] = await startTrunk(sites, { onDown: "drop" });
    const echoes = await Promise.all([Echo.open(sites, 4), Echo.open(sites, 6)]);
    const state = async () => {
      const [{ mtu, txqlen, flags, master }] = JSON.parse(await host.run(["ip", "-json", "link", "show", "tcrtp0"]));
      return JSON.stringify([mtu, txqlen, flags, master, sorted(await host.networkState())]);
    };
    await host.ip("link add vlan-bridge type bridge");
    const before = await state();
    expect((await overviewOf(near)).repairs).toEqual({ device: 0, rule: 0, route: 0 });

    for (const [object, ...commands] of [
      ["rule", "rule delete priority 4170"],
      ["device", "link set tcrtp0 down", "link set tcrtp0 up mtu 1000"],
      ["route", "route flush table 4170"],
      ["device", "link set tcrtp0 txqueuelen 10", "address flush dev tcrtp0"],
      ["route", "route delete blackhole fd00:2::/64 table 4170"],
      ["device", "link set tcrtp0 down", "link set tcrtp0 name other0"],
      ["route", "route replace 10.2.0.0/16 via 192.0.2.2 table 4170 metric 1"],
      ["route", "route add 10.77.0.0/16 dev tcrtp0 table 4170 metric 1"],
      ["device", "link set tcrtp0 carrier off"],
    ] as const) {
      const counted = (await overviewOf(near)).repairs[object];
      await host.ip(...commands);
      await until(`${commands} is undone`, async () => (await state()) === before, REPAIR_MS);
      for (const echo of echoes) await echo.untilItReturns(`after ${commands}`, REPAIR_MS);
      expect((await overviewOf(near)).repairs[object]).toBeGreaterThan(counted);
    }

    await near.untilUp();
    expect(near.program.output).toMatch(/"repair":"the IPv4 rule [^\n]* was put back"/);
    expect((await near.api("/metrics")).text).toMatch(/^tcrtp_host_repairs_total\{object="rule"\} 1$/m);
  });

  labTest("what cannot be repaired is in the state, /readyz, the metrics and status", async ({ lab }) => {
    const sites = await twoSites(lab, { plainRoute: true });
    const host = sites.a.concentrator;
    await refuseUnwrapped(sites);
    const [near] = await startTrunk(sites);
    const echo = await Echo.open(sites);
    const sysctl = (name: string) => [`sysctl -qw ${name}=0`, `sysctl -qw ${name}=1`] as const;
    const ip = (words: string) => [`ip ${words.replace("?", "add")}`, `ip ${words.replace("?", "delete")}`] as const;
    const squat = `kill -STOP ${near.program.pid}; ip link delete tcrtp0; ip tuntap add tcrtp0 mode tun; kill -CONT ${near.program.pid}`;

    for (const [cause, words, harm, cure] of [
      ["diverted", "priority 100 takes the traffic for 10.2.0.0/16", ...ip("rule ? priority 100 lookup main")],
      ["diverted", "priority 7 takes the traffic for fd00:2::/64", ...ip("-6 rule ? priority 7 iif lan prohibit")],
      ["diverted", "route to 10.2.0.0/16 in table 4170", ...ip("route ? 10.2.0.0/16 via 192.0.2.2 table 4170")],
      ["forwarding", "net.ipv4.ip_forward is off", ...sysctl("net.ipv4.ip_forward")],
      ["forwarding", "net.ipv4.conf.lan.forwarding is off", ...sysctl("net.ipv4.conf.lan.forwarding")],
      ["forwarding", "net.ipv6.conf.all.forwarding is off", ...sysctl("net.ipv6.conf.all.forwarding")],
      ["routing", "could not be added", ...sysctl("net.ipv6.conf.tcrtp0.disable_ipv6").toReversed()],
      ["device", "it exists already", squat, "ip link delete tcrtp0"],
    ]) {
      await host.run(["sh", "-ec", harm!]);
      const status = await near.untilTunnel(`says "${words}"`, ({ reason }) => reason.includes(words!));
      expect(status).toMatchObject({ state: "down", hostFault: cause, uptimeSeconds: null });
      expect(await near.api("/readyz")).toMatchObject({ status: 503, text: expect.stringContaining("the host keeps") });
      expect((await near.api("/metrics")).text).toContain(`tcrtp_host_blocked_tunnels{cause="${cause}"} 1`);
      if (cause === "device") expect(await host.start([...TCRTP, "status"]).exited).toBeTypeOf("number");
      await host.run(["sh", "-ec", cure!]);
      await near.untilUp();
      await echo.untilItReturns(`after ${cure}`);
    }
    expect(host.programs.at(-1)!.output).toMatch(/trunk is down: the TUN device tcrtp0 was deleted/);
    expect((await near.api("/readyz")).status).toBe(200);
  });

  labTest.for(["out", "in"])(
    "a rule that spares part of the routes is no fault, until it takes a call that goes %s",
    async (way, { lab }) => {
      const sites = await twoSites(lab, { plainRoute: true });
      const host = sites.a.concentrator;
      await host.ip(
        "rule add priority 10 to 10.2.128.0/18 lookup main",
        "rule add priority 11 from 192.0.2.1 lookup main",
        "rule add priority 12 lookup main suppress_prefixlength 16",
        "rule add priority 13 lookup 100",
      );
      const [near] = await startTrunk(sites);
      const [caller, callee] = way === "out" ? [sites.a, sites.b] : [sites.b, sites.a];
      const calls = await Calls.start(gatewayOf(caller), gatewayOf(callee), { oneWay: true });
      await calls.flowing(2000);
      expect(await near.tunnel()).toMatchObject({ state: "up", downCount: 0 });

      // No notice tells of a route in this table.
      await host.ip("route add 10.2.0.2 via 192.0.2.2 table 100");

      await near.untilTunnel("names the call", ({ reason }) => reason.includes("takes the traffic for 10.2.0.2/32"));
      await host.ip("route flush table 100");
      await near.untilUp();
    },
  );

  labTest("of several LANs, only one that has calls must forward", async ({ lab }) => {
    const sites = await twoSites(lab);
    const host = sites.a.concentrator;
    await host.ip("link add guests up type bridge", "address add 192.168.9.1/24 dev guests");
    await host.sysctl({ "net.ipv4.conf.guests.forwarding": 0 });
    const [near] = await startTrunk(sites);
    await (await Calls.start(gatewayOf(sites.a), gatewayOf(sites.b))).flowing();
    expect(await near.tunnel()).toMatchObject({ state: "up" });

    await host.sysctl({ "net.ipv4.conf.guests.forwarding": 1, "net.ipv4.conf.lan.forwarding": 0 });

    await near.untilTunnel("says why", ({ reason }) => reason.includes("net.ipv4.conf.lan.forwarding is off"));
  });

  labTest("a repair that keeps being undone slows down, with a warning", async ({ lab }) => {
    const sites = await twoSites(lab);
    const host = sites.a.concentrator;
    const [near] = await startTrunk(sites);
    const rival = host.start(["sh", "-c", "for i in $(seq 600); do ip rule delete priority 4170; sleep 0.05; done"]);

    await near.untilTunnel("says why", ({ state, reason }) => state === "down" && reason.includes("keeps removing"));
    await sleep(1000);
    await rival.stop();

    expect(near.program.output).toContain("something keeps undoing a repair");
    expect((await overviewOf(near)).repairs.rule).toBeLessThan(20);
    await (await Echo.open(sites)).untilItReturns("once the rival has gone");
    await near.untilUp();
  });

  labTest("a LAN inside the routes may get its carrier, or its address, after the start", async ({ lab }) => {
    const sites = await twoSites(lab);
    const { a } = sites;
    await a.gateway.ip("link set eth0 down");
    await a.concentrator.ip("address delete fd00:1::1/64 dev lan");
    await startTrunk(sites, { routes: ["10.0.0.0/8", "fd00::/16"] });

    await a.concentrator.ip("address add fd00:1::1/64 dev lan");
    await a.gateway.ip(
      "link set eth0 up",
      "address add fd00:1::2/64 dev eth0",
      "route add default via 10.1.0.1",
      "route add default via fd00:1::1",
    );

    for (const family of [4, 6] as const) await (await Echo.open(sites, family)).untilItReturns("", REPAIR_MS);
  });

  labTest("udpPorts takes calls of any mark, and each tunnel keeps its own rules", async ({ lab }) => {
    const sites = await twoSites(lab, { plainRoute: true });
    const host = sites.a.concentrator;
    await refuseUnwrapped(sites);
    const before = await host.networkState();
    // The tunnel's own port and the peer are among what it takes.
    const [near] = await startTrunk(sites, {
      transport: "udp",
      routes: ["10.0.0.0/8", "192.0.2.1/32", "192.0.2.2/32"],
      match: { udpPorts: [1701, "10000-21000"] },
    });
    const echo = await Echo.open(sites);
    for (const mark of [2, 0x1000, 0x104b, 0xffffffff]) {
      await host.nft(`table ip marks {\n chain c {\n type filter hook prerouting priority mangle
        iifname lan meta mark set ${mark}\n }\n}`);
      await echo.untilItReturns(`with the mark ${mark}`, REPAIR_MS);
    }

    const rules = await host.ip("rule show");
    for (const udpPorts of [["49152-65535"], ["10000-21000", 65_535]]) {
      const body = tunnelTo(sites.b, {
        name: "other",
        peer: "192.0.2.9",
        routes: ["172.16.0.0/16"],
        match: { udpPorts },
      });
      expect((await near.api("/api/v1/tunnels", { method: "POST", body })).status).toBe(201);
      expect((await near.api("/api/v1/tunnels/other", { method: "DELETE" })).status).toBe(204);
      expect(await host.ip("rule show")).toBe(rules);
    }
    expect((await overviewOf(near)).repairs).toEqual({ device: 0, rule: 0, route: 0 });
    await near.stop();
    expect(await host.networkState()).toBe(before);
  });

  labTest.for(["ip", "udp"])("frames that the kernel refuses are not counted, over %s", async (transport, { lab }) => {
    const { a, b } = await twoSites(lab);
    const arrived = await countArriving(b.concentrator, "wan", "meta protocol ip meta l4proto { 115, udp }");
    const [near] = await startTrunk({ a, b }, { transport });
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
    await calls.flowing();

    await a.concentrator.ip("route add prohibit 192.0.2.2");

    const first = await near.untilTunnel("says why", ({ reason }) => reason.includes("refuses to send to 192.0.2.2"));
    const later = await near.untilTunnel("goes on", ({ drops }) => drops.send_failed > first.drops.send_failed + 5);
    const { packets, bytes } = await arrived.count();
    expect(first.state).toBe("down");
    for (const { sent } of [first, later]) expect(sent).toMatchObject({ trunkPackets: packets, trunkBytes: bytes });
    await a.concentrator.ip("route delete prohibit 192.0.2.2");
    await near.untilUp();
  });

  labTest("TMux is not up behind a strict rp_filter", async ({ lab }) => {
    const { a } = await twoSites(lab, { plainRoute: true });
    const near = await Daemon.start(a.concentrator, {
      tunnels: [{ name: "trunk", kind: "tmux", routes: ["10.2.0.0/16"] }],
    });
    await near.untilUp();
    await a.concentrator.sysctl({ "net.ipv4.conf.wan.rp_filter": 1 });
    await near.untilTunnel("says why", ({ state, hostFault }) => state === "down" && hostFault === "rp_filter");
  });
});
