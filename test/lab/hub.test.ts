import { join } from "node:path";
import { describe, expect } from "vitest";
import type { DropReason } from "../../src/core/packet/drops.js";
import { lacks } from "../support/requirements.js";
import {
  applyHostSamples,
  Calls,
  Daemon,
  dropArriving,
  gatewayOf,
  hubBehindNat,
  hubTunnel,
  inbox,
  INTACT,
  labTest,
  NAT_ADDRESS,
  placeCalls,
  sampleConfig,
  spokeTunnel,
  startHub,
  Tap,
  TCRTP,
  translateTo,
  UNHARMED,
  until,
} from "./support/index.js";

const IP_AND_UDP_BYTES = 28;
/** tcpdump filters on L2TP's T bit. */
const DATA = "udp[8] & 0x80 = 0";
const CONTROL = "udp[8] & 0x80 != 0";

const untilDropped = (daemon: Daemon, reason: DropReason) =>
  until(`${reason} is counted`, async () => (await daemon.dropped(reason)) > 0);

describe.skipIf(lacks("root", "ip", "nft", "conntrack", "tcpdump")).concurrent("a hub with spokes behind NAT", () => {
  labTest("takes a call in by CRTP and out by ECRTP, from spokes that share an address", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const [left, right] = network.spokes;
    const [hub] = await startHub(network, [{ compression: { scheme: "crtp" } }, { compression: { scheme: "ecrtp" } }]);

    for (const family of [4, 6] as const) {
      expect(await placeCalls(gatewayOf(left, family), gatewayOf(right, family), { count: 10 })).toMatchObject(INTACT);
    }

    const tunnels = [await hub.tunnel("branch-2"), await hub.tunnel("branch-3")];
    expect(tunnels.map(({ negotiated }) => negotiated?.scheme)).toEqual(["crtp", "ecrtp"]);
    for (const { remote, sent, received } of tunnels) {
      expect(remote?.address).toBe(NAT_ADDRESS);
      for (const { trunkBytes, plainBytes } of [sent, received]) expect(trunkBytes).toBeLessThan(0.8 * plainBytes);
    }
  });

  labTest("tells apart two spokes that choose the same session ID", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const preload = `NODE_OPTIONS=--import=${join(import.meta.dirname, "support/cloned-ids.js")}`;
    await startHub(network, [], { command: ["env", preload, ...TCRTP] });
    const taps = await Promise.all(
      network.spokes.map(({ concentrator }) => Tap.open(concentrator, "wan", `src 192.0.2.1 and ${DATA}`)),
    );

    const reports = await Promise.all(
      network.spokes.map((spoke, index) =>
        placeCalls(gatewayOf(spoke), gatewayOf(network.hub), { firstPort: 20_000 + 100 * index }),
      ),
    );

    expect(reports).toMatchObject([INTACT, INTACT]);
    const [left, right] = await Promise.all(
      taps.map(async (tap) => (await tap.close()).map((frame) => frame.readUInt32BE(IP_AND_UDP_BYTES + 4))),
    );
    expect(left!.filter((id) => right!.includes(id)).length).toBeGreaterThan(20);
  });

  labTest("set up from the samples, follows a spoke whose port the NAT changes in mid-call", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const [hub, ...spokes] = await Promise.all(
      [network.hub, ...network.spokes].map(async ({ concentrator: host }) => {
        await applyHostSamples(host);
        return Daemon.start(host, sampleConfig(host, `config/${host.name}.yaml`));
      }),
    );
    await Promise.all(spokes.flatMap((spoke) => [spoke.untilUp("hub"), hub!.untilUp(spoke.host.name)]));
    const calls = await Calls.start(gatewayOf(network.spokes[0]), gatewayOf(network.hub));
    await calls.flowing();

    await translateTo(network.nat, "50000-50999");

    // The second spoke is idle, and has to be followed too.
    for (const name of ["branch-2", "branch-3"]) {
      const moved = await hub!.untilTunnel("has moved", ({ remote }) => remote!.port! >= 50_000, name);
      expect(moved).toMatchObject({ state: "up", downCount: 0 });
    }
    await calls.flowing();
    expect(await calls.hangUp()).toMatchObject(UNHARMED);
    expect(await placeCalls(gatewayOf(network.spokes[0]), gatewayOf(network.spokes[1]))).toMatchObject(INTACT);
  });

  labTest("counts repeated and altered frames from elsewhere, and does not follow them", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const [spoke] = network.spokes;
    const [data, control] = await Promise.all(
      [DATA, CONTROL].map((kind) => Tap.open(spoke.concentrator, "wan", `dst 192.0.2.1 and ${kind}`)),
    );
    const [hub] = await startHub(network);
    const calls = await Calls.start(gatewayOf(spoke), gatewayOf(network.hub));
    await calls.flowing();
    const { remote } = await hub.tunnel("branch-2");
    const elsewhere = await network.nat.udp(NAT_ADDRESS);
    const resend = (packet: Buffer) => elsewhere.send(packet.subarray(IP_AND_UDP_BYTES), 1701, "192.0.2.1");

    const frame = (await data!.close()).at(-1)!;
    resend(frame);
    await untilDropped(hub, "duplicate_frame");
    const cookieAt = IP_AND_UDP_BYTES + 8;
    resend(Buffer.from(frame).fill(frame[cookieAt]! ^ 1, cookieAt, cookieAt + 1));
    await untilDropped(hub, "bad_cookie");
    (await control!.close()).forEach(resend);
    await untilDropped(hub, "replayed_control");

    await calls.flowing();
    expect(await calls.hangUp()).toMatchObject(INTACT);
    expect(await hub.tunnel("branch-2")).toMatchObject({ state: "up", downCount: 0, remote });
  });

  labTest("keeps one spoke's calls whole while the other misbehaves and dies", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const [good, bad] = network.spokes;
    const [hub, , badDaemon] = await startHub(network);
    const calls = await Calls.start(gatewayOf(good), gatewayOf(network.hub));

    // Its gateway has an address that belongs to the other spoke's site.
    await bad.gateway.ip("address add 10.2.9.9/32 dev eth0");
    const arrived = await inbox(gatewayOf(network.hub), 9000);
    (await bad.gateway.udp("10.2.9.9")).send("misplaced", 9000, network.hub.gatewayAddress[4]);
    await untilDropped(hub, "source_not_allowed");

    await badDaemon!.kill();
    badDaemon!.writeConfig({ tunnels: [hubTunnel(network, bad, { secret: "not the secret of this spoke" })] });
    await badDaemon!.start();
    await untilDropped(hub, "bad_digest");
    await hub.untilTunnel("is given up", ({ state }) => state !== "up", "branch-3");

    expect(await calls.hangUp()).toMatchObject(INTACT);
    expect(arrived).toEqual([]);
    expect(await hub.tunnel("branch-2")).toMatchObject({ state: "up", downCount: 0 });
  });

  labTest("takes a new SCCRQ while the old tunnel still looks alive", async ({ lab }) => {
    const network = await hubBehindNat(lab);
    const [old, replacement] = network.spokes;
    const spokeConfig = { name: "branch-2", tunnels: [hubTunnel(network, old, { routes: network.hub.prefixes })] };
    const [hub] = await Promise.all([
      Daemon.start(network.hub.concentrator, { tunnels: [spokeTunnel(old, { routes: ["10.2.0.0/15"] })] }),
      Daemon.start(old.concentrator, spokeConfig),
    ]);
    await hub.untilUp("branch-2");
    // The old spoke's data frames keep its tunnel alive, but it cannot dial again.
    await dropArriving(network.nat, "in2", "udp dport 1701 @th,64,1 1");

    const daemon = await Daemon.start(replacement.concentrator, spokeConfig);

    await Promise.all([daemon.untilUp(), hub.untilUp("branch-2")]);
    expect(await placeCalls(gatewayOf(replacement), gatewayOf(network.hub))).toMatchObject(INTACT);
  });
});
