import fc from "fast-check";
import { expect, it } from "vitest";
import { LinkQualityMonitor } from "../../../src/core/ppp/link-quality.js";
import { readPacket } from "../../../src/core/ppp/packet.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { ackOf, End, fullyOpen, iphc, packet, withLcpOpen } from "./support.js";

const octets = (maxLength: number) => fc.uint8Array({ maxLength }).map((each) => Buffer.from(each).toString("hex"));
const typed = (type: fc.Arbitrary<number>, maxLength: number) =>
  fc.tuple(type, octets(maxLength)).map(([each, data]) => Buffer.of(each, 2 + data.length / 2).toString("hex") + data);
const option = fc.oneof(
  typed(fc.nat(9), 9),
  fc.array(typed(fc.nat(4), 1), { maxLength: 3 }).map((suboptions) => iphc(suboptions.join(""))),
  octets(3),
);

it("sends only well-formed packets and comes to rest, whatever the peer says", () => {
  const step = fc.record({
    protocol: fc.constantFrom("c021", "8021", "8057", "8059"),
    code: fc.oneof(fc.constantFrom(1, 3, 4), fc.nat(13)),
    identifier: fc.nat(4),
    data: fc.oneof(
      fc.array(option, { maxLength: 3 }).map((options) => options.join("")),
      fc.constantFrom("8021", "8057", "0059", "c021"),
    ),
    acknowledge: fc.boolean(),
    waitMs: fc.constantFrom(0, 0, 250, 6000),
  });
  const starts = [() => new End(), () => withLcpOpen().end, fullyOpen];
  fc.assert(
    fc.property(fc.constantFrom(...starts), fc.array(step, { maxLength: 30, size: "max" }), (start, steps) => {
      const end = start();
      end.link.open(0);
      for (const { protocol, code, identifier, data, acknowledge, waitMs } of steps) {
        const sent = [...end.answer(packet(protocol, code, identifier, data)), ...end.wait(waitMs)];
        for (const frame of sent) expect(readPacket(hex(frame.slice(4)))?.data.length).toBe(frame.length / 2 - 6);
        if (acknowledge)
          for (const frame of sent.filter((each) => each.slice(4, 6) === "01")) end.deliver(ackOf(frame));
        const { linkUp, send } = end.link.terms;
        expect(send.mru >= 128 && (linkUp || (send.ipv4 ?? send.ipv6 ?? send.defaultPid) === null)).toBe(true);
      }
      end.wait(300_000);
      expect(end.link.deadline).toBe(Infinity);
      // A link that is of no use must say so, or its session would hang.
      expect(end.link.terms.ready || end.finished.length > 0).toBe(true);
    }),
    fuzzOptions(400),
  );
});

it("reads any bytes as a control packet without taking an open link down for a malformed one", () => {
  fc.assert(
    fc.property(fc.constantFrom("c021", "8021", "8057", "8059"), octets(12), (protocol, bytes) => {
      const end = fullyOpen();
      if (!end.deliver(protocol + bytes)) expect([end.take(), end.link.terms.ready]).toEqual([[], true]);
    }),
    fuzzOptions(300),
  );
});

it("keeps the measured loss between 0 and 1, whatever the reports say", () => {
  const counter = fc.oneof(fc.nat(5), fc.nat(2 ** 31 - 1), fc.constant(2 ** 32 - 1));
  const report = fc.tuple(fc.array(counter, { minLength: 12, maxLength: 12 }), fc.nat(1000), fc.nat(100_000));
  fc.assert(
    fc.property(fc.array(report, { maxLength: 12 }), (reports) => {
      const monitor = new LinkQualityMonitor();
      let [received, now] = [0, 0];
      for (const [fields, frames, waitMs] of reports) {
        const bytes = Buffer.from(Uint32Array.from(fields).buffer).swap32();
        monitor.receive(bytes, (received += frames), 0, (now += waitMs));
        for (const share of [monitor.inboundLoss ?? 0, monitor.outboundLoss ?? 0])
          expect(share >= 0 && share <= 1).toBe(true);
      }
    }),
    fuzzOptions(300),
  );
});
