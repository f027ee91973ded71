import fc from "fast-check";
import { expect, it } from "vitest";
import { Envelope, findUdp, PACKET } from "../../../src/concentrator/relay/envelope.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { fuzzOptions } from "../../support/fuzz.js";

const wrap = (sender: string, local: string, payload: Uint8Array) => {
  const envelope = new Envelope({ address: sender, port: 0x1000 }, { address: local, port: 0x2000 }, 46);
  return Buffer.from(PACKET.subarray(0, envelope.wrap(payload)));
};

it.each(["10.0.0.1", "::ffff:10.0.0.1"])("writes the headers of RFC 791 and RFC 768 for %s", (sender) => {
  // IP: 45b8 + 001e + 4000 + 4011 + 0a00 + 0001 + 0a00 + 0002 = d9ea, whose complement is 2615.
  // UDP: 1403 (addresses) + 0011 + 000a + 1000 + 2000 + 000a + 0102 = 452a, whose complement is bad5.
  const expected = "45b8001e 00004000 40112615 0a000001 0a000002 10002000 000abad5 0102";
  expect(wrap(sender, "10.0.0.2", Uint8Array.of(1, 2)).toString("hex")).toBe(expected.replaceAll(" ", ""));
});

it("finds what it wrapped, and notices any flipped bit of the payload", () => {
  const senders = fc.constantFrom("10.0.0.1", "fe80::1%eth0");
  const property = fc.property(senders, fc.uint8Array({ minLength: 1 }), fc.nat(), (sender, payload, bit) => {
    const packet = wrap(sender, "::", payload);
    const payloadAt = packet.length - payload.length;
    expect(findUdp(viewOf(packet), 0, packet.length)).toBe(payloadAt - 8);
    packet[payloadAt + ((bit >> 3) % payload.length)]! ^= 1 << (bit & 7);
    expect(findUdp(viewOf(packet), 0, packet.length)).toBe("bad_checksum");
  });
  fc.assert(property, fuzzOptions(100));
});

it("refuses a packet cut at any length", () => {
  const packet = wrap("10.0.0.1", "10.0.0.2", Buffer.alloc(8));
  for (let length = 0; length < packet.length; length++) {
    expect(findUdp(viewOf(packet.subarray(0, length)), 0, length)).toBe("malformed_packet");
  }
});
