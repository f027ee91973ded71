// Packets too large for the path. The hosts' kernels judge our ICMP errors and fragments.
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import {
  countArriving,
  dropArriving,
  gatewayOf,
  inbox,
  labTest,
  noise,
  type Site,
  startTrunk,
  twoSites,
  until,
} from "../support/index.js";

/** Sends full-size datagrams until the sender's kernel has learnt an MTU for the far gateway. */
async function mtuLearnt(from: Site, to: Site, family: 4 | 6): Promise<number> {
  const socket = await from.gateway.udp(from.gatewayAddress[family]);
  const [, mtu] = await until("an MTU is learnt", async () => {
    socket.send(noise(family === 4 ? 1472 : 1452), 9000, to.gatewayAddress[family]);
    return / mtu (\d+)/.exec(await from.gateway.ip(`route get ${to.gatewayAddress[family]}`));
  });
  return Number(mtu);
}

describe.skipIf(lacks("root", "ip", "nft")).concurrent("packets that do not fit", () => {
  labTest("their senders are told an MTU that does", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    for (const { concentrator } of [a, b]) await concentrator.ip("link set wan mtu 1400");
    const [near] = await startTrunk({ a, b });

    for (const family of [4, 6] as const) {
      const arrived = await inbox(gatewayOf(b, family), 9001);
      const mtu = await mtuLearnt(a, b, family);
      expect(mtu).toBeLessThan(1400);
      const largest = noise(mtu - (family === 4 ? 28 : 48));
      (await a.gateway.udp(a.gatewayAddress[family])).send(largest, 9001, b.gatewayAddress[family]);
      await until("the largest packet arrives", () => arrived.length);
      expect(arrived).toEqual([largest]);
    }
    const { pathMtu, drops } = await near.tunnel();
    expect([pathMtu, drops.send_failed]).toEqual([1400, 0]);
    expect(drops.too_big).toBeGreaterThanOrEqual(2);
  });

  labTest.for([
    ["ip", 4],
    ["udp", 4],
    ["udp", 6],
  ] as const)(
    "without DF they cross a path that tells nobody its MTU, over %s and IPv%i",
    async ([transport, family], { lab }) => {
      const { a, b } = await twoSites(lab);
      await a.gateway.sysctl({ "net.ipv4.ip_no_pmtu_disc": 1 });
      await dropArriving(b.concentrator, "wan", "meta length > 1300");
      const marked = await countArriving(
        b.concentrator,
        "wan",
        family === 4 ? "ip frag-off & 0x3fff != 0" : "ip6 nexthdr 44",
      );
      await startTrunk({ a, b }, { transport }, { family });
      const arrived = await inbox(gatewayOf(b), 9000);

      (await a.gateway.udp(a.gatewayAddress[4])).send(noise(1472), 9000, b.gatewayAddress[4]);

      await until("it arrives", () => arrived.length);
      expect(arrived).toEqual([noise(1472)]);
      expect((await marked.count()).packets).toBe(2);
    },
  );

  labTest("what match leaves out meets the plain route's MTU as it would without us", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    for (const { concentrator } of [a, b]) await concentrator.ip("link set wan mtu 1400");
    await startTrunk({ a, b }, { match: { dscp: [46] } });
    const arrived = await inbox(gatewayOf(b), 9001);

    await a.gateway.sysctl({ "net.ipv4.ip_no_pmtu_disc": 1 });
    (await a.gateway.udp(a.gatewayAddress[4])).send(noise(1472), 9001, b.gatewayAddress[4]);
    await until("one without DF arrives", () => arrived.length);
    expect(arrived).toEqual([noise(1472)]);

    await a.gateway.sysctl({ "net.ipv4.ip_no_pmtu_disc": 0 });
    expect([await mtuLearnt(a, b, 4), await mtuLearnt(a, b, 6)]).toEqual([1400, 1400]);
  });
});
