import { describe, expect, it } from "vitest";
import { ipPacket } from "../../../src/core/packet/build.js";
import {
  edited,
  FAR,
  type Fields,
  kindOf,
  NEAR,
  SETTINGS,
  Site,
  tmuxFromFar,
  TwoSites,
  udp,
  withoutId,
} from "./support.js";

const departures = (site: Site) => site.wan.map(({ bytes, at }) => `${kindOf(bytes)} of ${bytes.length} at ${at}`);

describe("a message under construction (RFC 1692 §3.3)", () => {
  it("leaves when the timer that its first segment started runs out", () => {
    const site = Site.acquainted({ timerMs: 30 });
    site.wait(7);
    site.send(udp());
    site.wait(29);
    site.send(udp());
    site.wait(100);
    expect(departures(site)).toEqual(["message of 68 at 37"]);
  });

  it("leaves when it is full, never longer than the MTU", () => {
    const site = Site.acquainted({ mtu: 620 });
    site.send(udp(288), udp(288), udp(288), udp(289));
    site.wait(20);
    expect(departures(site)).toEqual(["message of 620 at 0", "message of 320 at 0", "message of 324 at 20"]);
  });

  it.each<[string, Fields]>([
    ["TOS", { dscp: 46 }],
    ["TTL", { ttl: 3 }],
    ["DF", { dontFragment: true }],
    ["source", { source: "10.1.0.6" }],
    ["destination", { destination: "10.2.0.10" }],
  ])("holds one %s", (_, fields) => {
    const site = Site.acquainted();
    site.receive(tmuxFromFar(undefined, { source: fields.destination ?? FAR, destination: fields.source ?? NEAR }));
    site.take();
    const other = udp(16, { ...fields, sourcePort: 4002 });
    site.send(udp(), other, udp(), other);
    site.wait(20);
    expect(departures(site)).toEqual(["message of 68 at 20", "message of 76 at 20"]);
  });

  it("leaves early rather than let a flow whose header changed overtake it", () => {
    const site = Site.acquainted();
    site.send(udp(12), udp(16, { dscp: 1 }), udp(20));
    site.wait(20);
    expect(departures(site)).toEqual(["message of 44 at 0", "message of 48 at 0", "message of 52 at 20"]);
  });

  it("takes a large segment along and leaves at once (§5.2), or leaves ahead of one that does not fit", () => {
    const site = Site.acquainted();
    site.send(udp(), udp(1000), udp(), udp(1460));
    expect(departures(site)).toEqual(["message of 1056 at 0", "message of 44 at 0", "plain of 1488 at 0"]);
  });

  it.each([
    ["new settings", (site: Site) => site.trunk.update({ ...SETTINGS, timerMs: 5 }, 0), "message of 44 at 5"],
    ["closing", (site: Site) => site.trunk.close(0), "plain of 40 at 0"],
  ])("is not lost to %s", (_, change, next) => {
    const site = Site.acquainted();
    site.send(udp());
    change(site);
    site.send(udp());
    site.wait(20);
    expect(departures(site)).toEqual(["message of 44 at 0", next]);
  });
});

describe("the choice of segments (§6)", () => {
  it("lets segments of up to 700 bytes wait", () => {
    const site = Site.acquainted();
    site.send(udp(693), udp(692));
    site.wait(20);
    expect(departures(site)).toEqual(["plain of 721 at 0", "message of 724 at 20"]);
  });

  it("looks at both ports when there is a filter", () => {
    const site = Site.acquainted({
      ports: [
        [23, 23],
        [512, 514],
      ],
    });
    site.send(udp(12, { destinationPort: 515 }), udp(12, { sourcePort: 23 }), udp(12, { destinationPort: 513 }));
    site.wait(20);
    expect(departures(site)).toEqual(["plain of 40 at 0", "message of 68 at 20"]);
  });

  it.each([
    ["IP options", edited(udp(), (copy) => (copy[0] = 0x46))],
    ["a first fragment", edited(udp(), (copy) => copy.writeUInt16BE(0x2000, 6))],
    ["a last fragment", edited(udp(), (copy) => copy.writeUInt16BE(3, 6))],
    ["multicast", udp(12, { destination: "239.1.1.1" })],
    ["broadcast", udp(12, { destination: "255.255.255.255" })],
    ["loopback", udp(12, { destination: "127.0.0.1" })],
    ["IPv6", udp(12, { source: "fd00::1", destination: "fd00::2" })],
    ["ICMP", ipPacket({ source: NEAR, destination: FAR, protocol: 1, payload: Buffer.alloc(16) })],
    ["a host's own TMux", ipPacket({ source: NEAR, destination: FAR, protocol: 18, payload: Buffer.alloc(16) })],
    ["a damaged IP header", udp().fill(9, 8, 9)],
  ])("passes %s unchanged and at once, without an ENQ", (_, packet) => {
    for (const site of [new Site(), Site.acquainted()]) {
      site.send(packet);
      expect(site.take()).toEqual([packet]);
    }
  });

  it("drops what is not IP", () => {
    const site = new Site();
    site.send(udp().subarray(0, 30), Buffer.alloc(40));
    expect([site.wan, site.dropped]).toEqual([[], { malformed_packet: 2 }]);
  });

  it("names a route that is not a prefix", () => {
    expect(() => new Site({ routes: ["10.2/16"] })).toThrow('"10.2/16" is not a prefix');
  });
});

describe("500 small datagrams a second", () => {
  it("cross in about a tenth as many packets, and the counters say so", () => {
    const sites = new TwoSites();
    const packets = Array.from({ length: 1000 }, (_, index) =>
      udp(1 + (index % 40), { sourcePort: 4000 + (index % 5) }),
    );
    for (const packet of packets) {
      sites.near.send(packet);
      sites.step(2);
    }
    sites.step(20);
    expect(sites.far.restored.map(withoutId)).toEqual(packets.map(withoutId));
    expect(sites.counts).toEqual({ plain: 2, enq: 2, message: 100 });

    const [near, far] = [sites.near, sites.far].map((site) => site.trunk.status(site.now));
    const plainBytes = packets.reduce((sum, { length }) => sum + length, 0);
    expect(near.sent).toMatchObject({ plainPackets: 1000, plainBytes, trunkPackets: 103, dataFrames: 100 });
    expect(far.received).toMatchObject({ plainPackets: 998, trunkPackets: 101, dataFrames: 100 });
    expect(near).toMatchObject({
      reason: "multiplexing for 1 of 1 host pair",
      framesLeft: { timer: 100, size: 0, order: 0 },
      delayMs: { sum: 2000 },
    });
    const { flows, total } = sites.far.trunk.flows({ order: "id", offset: 0, limit: 1 }, sites.far.now);
    expect([total, flows]).toMatchObject([5, [{ direction: "received", kind: "udp", source: NEAR, packets: 200 }]]);
  });
});
