import fc from "fast-check";
import { expect, it } from "vitest";
import { ipPacket, repairChecksums } from "../../../src/core/packet/build.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { edited, kindOf, NEAR, Site, tmuxFromFar, TwoSites, udp, withoutId } from "./support.js";

const bytes = (maxLength: number) => fc.uint8Array({ maxLength, size: "max" }).map((each) => Buffer.from(each));

/** A mini-header whose checksum holds, and whose length may lie. */
const segment = fc
  .tuple(bytes(40), fc.constantFrom(6, 17, 18, 0), fc.constantFrom(0, 0, 0, -5, 3, 300))
  .map(([data, protocol, lie]) => {
    const length = Math.max(0, 4 + data.length + lie);
    const header = Buffer.of(length >> 8, length, protocol, (length >> 8) ^ length ^ protocol);
    return Buffer.concat([header, data, Buffer.alloc(-data.length & 3)]);
  });

const datagram = fc
  .tuple(
    fc.array(fc.oneof({ arbitrary: segment, weight: 6 }, { arbitrary: bytes(9), weight: 1 }), { maxLength: 5 }),
    fc.constantFrom(0, 0, 0x2000, 0x2002, 2, 5, 0x1fff),
    fc.constantFrom(0x45, 0x45, 0x46, 0x4f),
  )
  .map(([parts, fragment, first]) =>
    edited(tmuxFromFar(Buffer.concat(parts)), (copy) => {
      copy[0] = first;
      copy.writeUInt16BE(fragment, 6);
    }),
  );

it("restores only well-formed TCP and UDP packets, whatever arrives", () => {
  const site = new Site();
  fc.assert(
    fc.property(fc.array(fc.oneof(datagram, datagram, bytes(60)), { maxLength: 6 }), (datagrams) => {
      site.receive(...datagrams);
      site.wait(300);
      for (const packet of site.restored.splice(0)) {
        expect([packet.readUInt16BE(2), packet.readUInt16BE(6) & 0x3fff]).toEqual([packet.length, 0]);
        expect([6, 17]).toContain(packet[9]);
        // In a UDP packet it would look at the UDP checksum too.
        expect(packet[9] === 6 && repairChecksums(packet)).toBe(false);
      }
    }),
    fuzzOptions(500),
  );
  expect(site.trunk.status(site.now).received.plainPackets).toBeGreaterThan(30);
});

it("passes on or counts whatever it is given to send, and takes no noise for an ICMP error", () => {
  const site = new Site();
  const mangled = fc.tuple(fc.nat(39), fc.nat(255)).map(([at, octet]) => udp().fill(octet, at, at + 1));
  const icmp = bytes(40).map((rest) =>
    ipPacket({ source: NEAR, destination: NEAR, protocol: 1, payload: Buffer.concat([Buffer.of(3), rest]) }),
  );
  fc.assert(
    fc.property(fc.oneof(bytes(60), mangled, icmp), (packet) => {
      const before = site.trunk.drops.malformed_packet;
      site.send(packet);
      const passed = site.take().filter((each) => packet.subarray(0, each.length).equals(each));
      expect(passed.length + site.trunk.drops.malformed_packet - before).toBe(1);
      expect(site.trunk.noteIcmp(packet, 0, packet.length, 0)).toBe(false);
    }),
    fuzzOptions(500),
  );
});

it("delivers every packet once, each flow in order, within the timer and the MTU", () => {
  const sending = fc.record({
    dataBytes: fc.oneof(fc.nat(60), fc.nat(1400)),
    sourcePort: fc.constantFrom(23, 4000, 4001),
    destination: fc.constantFrom("10.2.0.9", "10.2.0.10"),
    dscp: fc.nat(3),
    ttl: fc.constantFrom(1, 64, 65),
    dontFragment: fc.boolean(),
    pauseMs: fc.constantFrom(0, 0, 0, 3, 25),
  });
  const settings = fc.record({
    mtu: fc.constantFrom(576, 1500),
    ports: fc.constantFrom(undefined, [[23, 23] as const]),
  });
  fc.assert(
    fc.property(settings, fc.array(sending, { maxLength: 80, size: "max" }), (chosen, sendings) => {
      const sites = new TwoSites(chosen);
      sites.lose = (each) => {
        if (kindOf(each) === "message") expect(each.length).toBeLessThanOrEqual(chosen.mtu);
        return false;
      };
      const packets = sendings.map(({ dataBytes, pauseMs, ...fields }, index) => {
        const packet = udp(0, { ...fields, payload: Buffer.alloc(dataBytes, index) });
        sites.near.send(packet);
        sites.step(pauseMs);
        return packet;
      });
      sites.step(20);
      const byFlow = (all: Buffer[]) => all.toSorted((a, b) => a.compare(b, 16, 24, 16, 24)).map(withoutId);
      expect(byFlow(sites.far.restored)).toEqual(byFlow(packets));
    }),
    fuzzOptions(60),
  );
});
