// TMux (RFC 1692) between real hosts.
import { describe, expect } from "vitest";
import { ipPacket, udpPacket } from "../../src/core/packet/build.js";
import { hex } from "../support/hex.js";
import { lacks } from "../support/requirements.js";
import {
  countArriving,
  Daemon,
  echoByTcp,
  gatewayOf,
  inbox,
  labTest,
  noise,
  sendRaw,
  type Site,
  sleep,
  Tap,
  twoSites,
  until,
} from "./support/index.js";

const PORT = 7000;

const startTmux = (near: Site, far: Site) =>
  Daemon.start(near.concentrator, { tunnels: [{ name: "trunk", kind: "tmux", routes: [far.prefixes[0]] }] });

/** Sends numbered datagrams, 500 a second, and gives them. */
async function sendDatagrams(from: Site, to: Site, count: number) {
  const socket = await from.gateway.udp(from.gatewayAddress[4]);
  const datagrams = Array.from({ length: count }, (_, index) => noise(10 + (index % 30), index));
  const start = performance.now();
  for (const [index, datagram] of datagrams.entries()) {
    const early = start + 2 * index - performance.now();
    if (early > 0) await sleep(early);
    socket.send(datagram, PORT, to.gatewayAddress[4]);
  }
  return datagrams;
}

describe.skipIf(lacks("root", "ip", "nft", "socat", "tcpdump")).concurrent("TMux", () => {
  labTest("carries one-way UDP in under a fifth as many packets, and TCP unharmed", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const [near] = await Promise.all([startTmux(a, b), startTmux(b, a)]);
    const arrived = await inbox(gatewayOf(b), PORT);
    const first = await sendDatagrams(a, b, 1);
    await near.untilTunnel("has found the far end", ({ reason }) => reason.startsWith("multiplexing"));
    const onWan = await countArriving(b.concentrator, "wan", "ip saddr 10.1.0.2");

    const datagrams = await sendDatagrams(a, b, 1000);
    await until("all have arrived", () => arrived.length > datagrams.length);
    expect(arrived).toEqual([...first, ...datagrams]);
    expect((await onWan.count()).packets).toBeLessThan(datagrams.length / 5);

    const messagesBack = await countArriving(a.concentrator, "wan", "ip protocol 18 meta length > 20");
    const stream = noise(200_000);
    expect((await echoByTcp(gatewayOf(a), gatewayOf(b), stream)).equals(stream)).toBe(true);
    expect((await messagesBack.count()).packets).toBeGreaterThan(0);
  });

  labTest("passes packets plainly to a site without TMux, and splits what a host there sends", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    await startTmux(a, b);
    const arrived = await inbox(gatewayOf(b), PORT);
    const tmuxOnWan = await countArriving(b.concentrator, "wan", "ip protocol 18");
    const datagrams = await sendDatagrams(a, b, 50);
    await until("all have arrived", () => arrived.length >= datagrams.length);
    expect([arrived, await tmuxOnWan.count()]).toEqual([datagrams, { packets: 1, bytes: 20 }]);

    // RFC 1692 §4's three segments. The TCP checksums are wrong, so that the gateway does not answer.
    const addresses = { source: b.gatewayAddress[4], destination: a.gatewayAddress[4] };
    const text = Buffer.alloc(37, "x");
    const segments = [
      "0401 0017 00000001 00000002 5018 1000 0000 0000 68656c6c6f",
      "0402 0017 00000003 00000004 5018 1000 0000 0000 70696e67",
      udpPacket({ ...addresses, sourcePort: 1, destinationPort: PORT, payload: text }).toString("hex", 20),
    ];
    const payload = hex(
      `001d 06 1b ${segments[0]} 000000  001c 06 1a ${segments[1]}  0031 11 20 ${segments[2]} 000000`,
    );
    const tap = await Tap.open(a.gateway, "eth0", "src 10.2.0.2 and (tcp or udp)");
    const received = await inbox(gatewayOf(a), PORT);
    await sendRaw(b.gateway, addresses.destination, ipPacket({ ...addresses, protocol: 18, payload }));
    await until("the segments have arrived", () => received.length > 0 && tap.packets().length >= 3);
    const packets = await tap.close();
    expect(packets.map((packet) => [packet[9], packet.subarray(20)])).toEqual(
      [6, 6, 17].map((protocol, index) => [protocol, hex(segments[index])]),
    );
    expect(received).toEqual([text]);
  });
});
