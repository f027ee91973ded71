// Packets and paths that have troubled other tunnels and header compressors.
import { describe, expect } from "vitest";
import { ipPacket, udpPacket } from "../../src/core/packet/build.js";
import type { FlowPage } from "../../src/core/trunk/status.js";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  dropArriving,
  echoByTcp,
  type Endpoint,
  G711,
  gatewayOf,
  inbox,
  INTACT,
  labTest,
  noise,
  placeCalls,
  sendRaw,
  type Site,
  sleep,
  startTrunk,
  Tap,
  tunnelTo,
  twoSites,
  until,
} from "./support/index.js";

const DISCARD_PORT = 9;
const SIP_PORT = 5060;
const invite = (seed: number) => Buffer.from(`INVITE sip:${noise(900, seed).toString("hex")}`.slice(0, 1800));

/** The two IPv4 fragments of a datagram, as a host with an MTU of 1500 makes them. */
function fragmentsOf(payload: Buffer, from: Endpoint, to: Endpoint, id: number): Buffer[] {
  const header = { source: from.address, destination: to.address, id, protocol: 17 };
  const udp = udpPacket({ ...header, sourcePort: SIP_PORT, destinationPort: SIP_PORT, payload }).subarray(20);
  const [first, second] = [udp.subarray(0, 1480), udp.subarray(1480)].map((payload) =>
    ipPacket({ ...header, payload }),
  );
  // The sending kernel mends the header checksum.
  first!.writeUInt16BE(0x2000, 6);
  second!.writeUInt16BE(1480 / 8, 6);
  return [first!, second!];
}

/** An idle tunnel is in no hurry to probe its path, so this gives each end large packets until it has. */
async function untilPathIs1500(ends: Daemon[], sites: Site[]): Promise<void> {
  for (const [index, end] of ends.entries()) {
    const { gateway, gatewayAddress } = sites[index]!;
    const socket = await gateway.udp(gatewayAddress[4]);
    await end.untilTunnel("believes in 1500", ({ pathMtu }) => {
      if (pathMtu !== 1500) socket.send(noise(1300), DISCARD_PORT, sites[1 - index]!.gatewayAddress[4]);
      return pathMtu === 1500;
    });
  }
}

describe.skipIf(lacks("root", "ip", "nft", "socat", "tcpdump")).concurrent("cases from the field", () => {
  labTest("a socket behind checksum offload is carried, and compressed", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const [near] = await startTrunk({ a, b });
    const tap = await Tap.open(a.concentrator, "lan", "udp dst port 20000");

    expect(await placeCalls(gatewayOf(a), gatewayOf(b), { oneWay: true })).toMatchObject(INTACT);

    // Under offload the field holds only the pseudo-header's sum, which is the same in every packet.
    expect(new Set((await tap.close()).map((packet) => packet.readUInt16BE(26))).size).toBe(1);
    const { flows } = (await near.api<FlowPage>("/api/v1/tunnels/trunk/flows")).body;
    expect(flows).toHaveLength(5);
    for (const flow of flows) expect(flow.headerBytesPerPacket).toBeLessThan(15);
  });

  labTest("an INVITE of 1,800 bytes crosses in two fragments, in either order", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    await startTrunk({ a, b });
    const [from, to] = [gatewayOf(a), gatewayOf(b)];
    const arrived = await inbox(to, SIP_PORT);

    const fragments = [...fragmentsOf(invite(1), from, to, 1), ...fragmentsOf(invite(2), from, to, 2).reverse()];
    for (const fragment of fragments) await sendRaw(from.host, to.address, fragment);
    await until("both have arrived", () => arrived.length === 2);
    expect(arrived).toEqual([invite(1), invite(2)]);

    // Only an IPv6 sender may fragment, so it may take an ICMP error and SIP's retransmission.
    const arrivedByIpv6 = await inbox(gatewayOf(b, 6), SIP_PORT);
    const phone = await a.gateway.udp(a.gatewayAddress[6], SIP_PORT);
    await until("it has crossed by IPv6", () => {
      phone.send(invite(3), SIP_PORT, b.gatewayAddress[6]);
      return arrivedByIpv6.length;
    });
    expect(arrivedByIpv6[0]).toEqual(invite(3));
  });

  labTest.for(["ecrtp", "auto"])(
    "large packets among the voice arrive though the WAN reorders one, with scheme %s",
    async (scheme, { lab }) => {
      const { a, b } = await twoSites(lab);
      // A relay on the path holds the tenth large frame back until three more have passed.
      const middle = await b.concentrator.udp(b.wanAddress[4], 1702);
      const onward = (frame: Buffer) => middle.send(frame, 1701, b.wanAddress[4]);
      let largeFrames = -Infinity;
      let held: Buffer;
      middle.on("message", (frame, { address }) => {
        if (address !== a.wanAddress[4]) return middle.send(frame, 1701, a.wanAddress[4]);
        if (frame.length < 1300) return onward(frame);
        if (++largeFrames === 10) return void (held = frame);
        onward(frame);
        if (largeFrames === 13) onward(held);
      });
      const settings = { transport: "udp", compression: { scheme } };
      const ends = await Promise.all([
        Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { ...settings, port: 1702 })] }),
        Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { ...settings, peer: undefined })] }),
      ]);
      await untilPathIs1500(ends, [a, b]);
      const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
      const arrived = await inbox(gatewayOf(b), 9000);
      const sender = await a.gateway.udp(a.gatewayAddress[4]);
      await calls.flowing();

      largeFrames = 0;
      const payloads = Array.from({ length: 30 }, (_, index) => noise(1400 - 28, index));
      for (const payload of payloads) {
        sender.send(payload, 9000, b.gatewayAddress[4]);
        await sleep(15);
      }

      await until("all have arrived", () => arrived.length >= payloads.length);
      expect(await calls.hangUp()).toMatchObject(INTACT);
      expect(arrived).not.toEqual(payloads);
      expect(arrived.sort(Buffer.compare)).toEqual(payloads.sort(Buffer.compare));
    },
  );

  labTest("a path that shrinks to 1280 bytes is followed, with ICMP filtered", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const ends = await startTrunk({ a, b });
    await untilPathIs1500(ends, [a, b]);
    const fragments = await countArriving(b.concentrator, "wan", "ip frag-off & 0x3fff != 0");
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b), { count: 12, codec: G711 });

    for (const { concentrator } of [a, b]) await dropArriving(concentrator, "wan", "meta length > 1280");

    await Promise.all(ends.map((end) => end.untilTunnel("has found the path", ({ pathMtu }) => pathMtu! <= 1280)));
    await calls.flowing();
    expect(await calls.hangUp()).toMatchObject({ wrong: 0 });
    expect(await placeCalls(gatewayOf(a), gatewayOf(b), { count: 12, codec: G711, firstPort: 21_000 })).toMatchObject(
      INTACT,
    );
    expect((await fragments.count()).packets).toBe(0);
    for (const family of [4, 6] as const) {
      const file = noise(100_000, family);
      expect(file.equals(await echoByTcp(gatewayOf(a, family), gatewayOf(b, family), file))).toBe(true);
    }
  });

  labTest.for([{ plainRoute: false }, { plainRoute: true }])(
    "calls cross under strict rp_filter, where plainRoute is $plainRoute",
    async (options, { lab }) => {
      const { a, b } = await twoSites(lab, options);
      for (const { concentrator } of [a, b]) {
        await concentrator.sysctl({ "net.ipv4.conf.all.rp_filter": 1, "net.ipv4.conf.default.rp_filter": 1 });
      }
      const [near] = await startTrunk({ a, b });
      expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject(INTACT);
      await near.untilTunnel("has carried them", ({ received }) => received.plainPackets >= 250);
    },
  );

  labTest("without RTCP, what was not measured shows as unknown", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const near = await Daemon.start(a.concentrator, { tunnels: [tunnelTo(b)] });
    expect(await near.tunnel()).toMatchObject({ rttMs: null, uptimeSeconds: null, sent: { wanLoss: null } });
    const far = await Daemon.start(b.concentrator, { tunnels: [tunnelTo(a)] });
    await Promise.all([near.untilUp(), far.untilUp()]);

    const unknownCodec = { payloadType: 111, payloadBytes: 33 };
    await Promise.all([
      placeCalls(gatewayOf(a), gatewayOf(b), { count: 1, oneWay: true }),
      placeCalls(gatewayOf(a), gatewayOf(b), { count: 1, oneWay: true, firstPort: 21_000, codec: unknownCodec }),
      placeCalls(gatewayOf(a), gatewayOf(b), { count: 1, oneWay: true, firstPort: 22_000, seconds: 0.02 }),
    ]);

    const { flows } = (await far.api<FlowPage>("/api/v1/tunnels/trunk/flows")).body;
    const flowTo = (port: number) => flows.find(({ destinationPort }) => destinationPort === port);
    expect(flowTo(20_000)).toMatchObject({ loss: 0, mos: expect.any(Number), headerBytesPerPacket: null });
    expect(flowTo(21_000)).toMatchObject({ loss: 0, codec: null });
    expect(flowTo(22_000)).toMatchObject({ packets: 1, loss: null, jitterMs: null, mos: null });
  });
});
