import { describe, expect, it } from "vitest";
import { ipPacket } from "../../../src/core/packet/build.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { checksumOf, sumBytes } from "../../../src/core/packet/checksum.js";
import { MAX_HOST_PAIRS } from "../../../src/core/tmux/host-pairs.js";
import { hex } from "../../support/hex.js";
import { kindOf, NEAR, Site, tmuxFromFar, TwoSites, udp } from "./support.js";

function unreachable(code: number, mtu: number, about: Buffer) {
  const payload = Buffer.concat([Buffer.of(3, code, 0, 0, 0, 0, mtu >> 8, mtu), about.subarray(0, 28)]);
  payload.writeUInt16BE(checksumOf(sumBytes(viewOf(payload), 0, payload.length)), 2);
  return ipPacket({ source: "192.0.2.254", destination: NEAR, protocol: 1, payload });
}

describe("finding out whether a host speaks TMux (RFC 1692 §2.3)", () => {
  it("sends the packet plainly and at once, then an IP header alone", () => {
    const site = new Site();
    site.send(udp());
    expect(site.take()).toEqual([udp(), hex("4500 0014 0102 0000 4012 65c6 0a010005 0a020009")]);
  });

  it("backs off from 15 seconds to an hour", () => {
    const site = new Site();
    for (let second = 0; second < 4 * 3600; second += 5) {
      site.send(udp());
      site.wait(5000);
    }
    const times = site.wan.filter(({ bytes }) => kindOf(bytes) === "enq").map(({ at }) => at / 1000);
    expect(times.slice(1).map((at, index) => at - times[index])).toEqual([
      15, 30, 60, 120, 240, 480, 960, 1920, 3600, 3600,
    ]);
    expect(site.takeKinds()).not.toContain("message");
  });

  it("is silent without traffic, and forgets the host", () => {
    const site = new Site();
    site.send(udp());
    site.take();
    site.wait(600_000);
    expect([site.wan, site.trunk.deadline, site.trunk.status(site.now).reason]).toEqual([
      [],
      Infinity,
      "waiting for traffic",
    ]);
  });

  it.each([1, 600, 4000])("does not loop with a host that answers every ENQ after %i ms", (roundTripMs) => {
    const site = new Site();
    site.receive(tmuxFromFar());
    expect(site.takeKinds()).toEqual(["enq"]);
    site.wait(roundTripMs);
    site.receive(tmuxFromFar());
    expect(site.take()).toEqual([]);
  });

  it("still multiplexes the first segment after the minute's time to live, and not the next", () => {
    const site = Site.acquainted();
    const kindsAfter = (ms: number) => {
      site.wait(ms);
      site.send(udp());
      site.wait(20);
      return site.takeKinds().filter((kind) => kind !== "enq");
    };
    expect([59_000, 500, 1000, 0].map(kindsAfter)).toEqual([["message"], ["message"], ["message"], ["plain"]]);
  });

  it("stops at once on ICMP's word that the host does not speak it", () => {
    const site = Site.acquainted();
    site.send(udp());
    site.wait(20);
    const [aboutOurs, aboutTheHosts] = [unreachable(2, 0, site.take()[0]), unreachable(3, 0, udp())];
    expect(site.trunk.noteIcmp(aboutTheHosts, 0, aboutTheHosts.length, site.now)).toBe(false);
    expect(site.trunk.noteIcmp(aboutOurs, 0, aboutOurs.length, site.now)).toBe(true);
    site.send(udp());
    expect(site.takeKinds()).toEqual(["plain"]);
  });

  it("follows the path MTU that ICMP gives, for ten minutes (§5.1)", () => {
    const site = Site.acquainted();
    const burst = () => {
      site.receive(tmuxFromFar());
      site.send(...Array.from({ length: 14 }, () => udp(88)));
      site.wait(20);
      return site.take().filter((each) => kindOf(each) === "message");
    };
    const error = unreachable(4, 620, burst()[0]);
    site.trunk.noteIcmp(error, 0, error.length, site.now);
    expect(burst().map(({ length }) => length)).toEqual([620, 620, 220]);
    site.wait(600_000);
    expect(burst().map(({ length }) => length)).toEqual([1420]);
  });

  it("passes the traffic of hosts past its table's limit plainly", () => {
    const site = new Site();
    const packet = udp();
    const sendTo = (host: number) => {
      packet.writeUInt32BE(0x0b000000 + host, 16);
      packet.writeUInt16BE(0, 10);
      packet.writeUInt16BE(checksumOf(sumBytes(viewOf(packet), 0, 20)), 10);
      site.trunk.send(packet, 0, packet.length, 0);
      return site.takeKinds();
    };
    for (let host = 1; host < MAX_HOST_PAIRS; host++) sendTo(host);
    expect([sendTo(MAX_HOST_PAIRS), sendTo(MAX_HOST_PAIRS + 1)]).toEqual([["plain", "enq"], ["plain"]]);
  });
});

describe("two concentrators", () => {
  function oneWay(sites: TwoSites, seconds: number) {
    for (let step = 0; step < 10 * seconds; step++) {
      sites.near.send(udp());
      sites.step(100);
    }
  }

  it("find each other on the first packet of one-way traffic, and go on multiplexing it", () => {
    const sites = new TwoSites();
    oneWay(sites, 300);
    expect(sites.far.restored.length).toBe(3000);
    // Two packets leave during the round trip.
    expect(sites.counts).toMatchObject({ plain: 2, message: 2998 });
    expect(sites.counts.enq).toBeLessThan(45);
  });

  it("go on when two ENQs in three are lost", () => {
    const sites = new TwoSites();
    oneWay(sites, 1);
    let enquiries = 0;
    sites.lose = (datagram) => kindOf(datagram) === "enq" && datagram[13] === 2 && ++enquiries % 3 !== 0;
    oneWay(sites, 300);
    expect([sites.far.restored.length, sites.counts.plain]).toEqual([3010, 2]);
  });

  it.each(["near", "far"] as const)("lose nothing and resume when the %s one restarts", (end) => {
    const sites = new TwoSites();
    oneWay(sites, 17);
    sites[end].trunk.restart(sites[end].now);
    oneWay(sites, 16);
    const { plain } = sites.counts;
    oneWay(sites, 100);
    expect([sites.far.restored.length, sites.counts.plain]).toEqual([1330, plain]);
  });
});
