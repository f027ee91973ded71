import fc from "fast-check";
import { expect, test } from "vitest";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { ipLength } from "../../../src/core/packet/ip.js";
import { Reassembly } from "../../../src/core/packet/reassembly.js";
import { TrunkDecoder } from "../../../src/offline/decode/trunk-decoder.js";
import { Trial } from "../../../src/offline/replay/trial.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { callPackets, damaged } from "../capture/support.js";
import { FRAMES, HANDSHAKE, NEGOTIATION } from "./foreign-trunk.js";

function ourTrunk(wanIpv6: boolean) {
  const wan: Buffer[] = [];
  const settings = { transport: "udp", mtu: 1280, compression: { scheme: wanIpv6 ? "ecrtp" : "auto" } } as const;
  const trial = new Trial({ settings, faults: {}, seed: 1, wanIpv6, onWan: (packet) => wan.push(packet) });
  for (const [packet, ms] of [...callPackets({ calls: 3 }, 200), ...callPackets({ payloadBytes: 2000 }, 20)]) {
    trial.send(ms, packet, 0, packet.length);
  }
  trial.finish();
  return wan;
}

test("a damaged trunk gives only well-formed packets, each of them counted", () => {
  const trunks = [[...HANDSHAKE, ...NEGOTIATION, ...FRAMES], ourTrunk(false), ourTrunk(true)];
  const withDamage = (wan: Buffer[]) =>
    fc.tuple(...wan.map((packet) => fc.oneof({ arbitrary: fc.constant(packet), weight: 4 }, damaged(packet))));
  const property = fc.property(fc.oneof(...trunks.map(withDamage)), (wan) => {
    let restored = 0;
    const decoder = new TrunkDecoder({ cookieBytes: 8, sequencing: true, defaultPid: 0x69 }, (packet) => {
      restored++;
      expect(ipLength(viewOf(packet), 0, packet.length)).toBe(packet.length);
    });
    for (const bytes of wan.filter((packet) => packet.length >= 40)) {
      const view = viewOf(bytes);
      // The length is made to fit, or the capture reader would hold back every packet that was cut short.
      view.setUint16(bytes[0]! >> 4 === 6 ? 4 : 2, bytes.length - (bytes[0]! >> 4 === 6 ? 40 : 0));
      if (ipLength(view, 0, bytes.length) === 0) continue;
      decoder.read({ bytes, view, start: 0, end: bytes.length, linkType: 101, microseconds: 0 });
    }
    expect(decoder.result().restored).toBe(restored);
  });
  fc.assert(property, fuzzOptions(300));
});

test("fragments that overlap or contradict each other never make up a datagram", () => {
  const datagram = Buffer.from(Array.from({ length: 64 }, (_, index) => index));
  const fragment = fc.record({ unit: fc.nat(3), units: fc.integer({ min: 0, max: 3 }), more: fc.boolean() });
  const property = fc.property(fc.array(fragment, { minLength: 4 }), (fragments) => {
    const reassembly = new Reassembly({ timeoutMs: 1000, datagrams: 1, fragments: 64 }, () => {});
    for (const { unit, units, more } of fragments) {
      const data = datagram.subarray(8 * unit, 8 * (unit + units));
      const whole = reassembly.add({ key: "", offset: 8 * unit, more, data }, 0);
      if (whole) expect(whole).toEqual(datagram.subarray(0, whole.length));
    }
  });
  fc.assert(property, fuzzOptions(1000));
});
