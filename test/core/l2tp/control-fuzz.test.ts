import fc from "fast-check";
import { expect, it } from "vitest";
import { parseControlMessage } from "../../../src/core/l2tp/messages/message.js";
import { avp, callAvps, sessionIds, TYPES } from "../../interop/vendor/control.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { agree, connectedPair } from "./harness.js";
import { Script } from "./script.js";

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((each) => Buffer.from(each));

it("lets no damaged or random datagram disturb a tunnel, and counts each", () => {
  const { network, a, b } = connectedPair();
  const originals = network.messagesFrom(a).map((each) => each.bytes);
  const damaged = fc
    .tuple(fc.constantFrom(...originals), fc.nat(150), fc.nat(8), bytes(8))
    .map(([original, at, cut, insert]) =>
      Buffer.concat([original.subarray(0, at), insert, original.subarray(at + cut)]),
    );
  let count = 0;
  fc.assert(
    fc.property(fc.oneof(damaged, damaged, bytes(80)), (datagram) => {
      count++;
      parseControlMessage("ip", Buffer.concat([Buffer.alloc(4), datagram]));
      expect(b.receive(datagram, a.address)).toBe(false);
    }),
    fuzzOptions(2000),
  );
  expect(Object.values(b.dropped).reduce((sum, each) => sum + each)).toBe(count);
  network.run(30_000);
  expect([agree(a, b), a.events, b.events]).toEqual([true, [], []]);
});

it("survives a peer that knows the secret and says anything, and leaks no ID", () => {
  const anyAvp = fc
    .tuple(
      fc.oneof(fc.constantFrom(1, 5, 7, 10, 36, 59, 61, 62, 63, 64, 65, 66, 68, 69, 70, 71, 73), fc.nat(80)),
      fc.oneof(bytes(20), fc.constantFrom("0000", "0001", "0002", "00000000", "0000002e", "0000000000000000")),
      fc.record({
        mandatory: fc.constantFrom(false, false, false, true),
        hidden: fc.constantFrom(false, false, false, true),
      }),
    )
    .map(([type, value, bits]) => avp(type, value, bits));
  const step = fc.record({
    type: fc.oneof(fc.constantFrom(10, 10, 11, 12, 12, 14, 16), fc.constantFrom(...Object.values(TYPES), 99)),
    extra: fc.array(anyAvp, { maxLength: 3 }),
    nsError: fc.constantFrom(0, 0, 0, 0, 0, 0, 1, -1),
    waitMs: fc.constantFrom(0, 0, 0, 300, 11_000),
    open: fc.constantFrom(null, null, 0, 46),
  });
  let sessions = 0;
  fc.assert(
    fc.property(
      fc.constantFrom("called", "dialling", "connected", "connected"),
      fc.array(anyAvp, { maxLength: 2 }),
      fc.array(step, { maxLength: 25, size: "max" }),
      (start, greeting, steps) => {
        const script =
          start === "connected" ? Script.connected() : start === "called" ? new Script() : Script.dialling().script;
        const { vendor, end, network } = script;
        if (start !== "connected")
          script.say(start === "called" ? "SCCRQ" : "SCCRP", [...greeting, ...vendor.greeting()]);
        if (start === "called") script.say("SCCCN");
        let ourSession = "00000000";
        for (const { type, extra, nsError, waitMs, open } of steps) {
          if (open !== null) end.tunnel.openSession(open, network.now);
          const usual = type === TYPES.ICRQ ? callAvps() : sessionIds(ourSession);
          const answers = script.say(type, [...extra, ...usual], nsError === 0 ? {} : { ns: vendor.ns + nsError });
          for (const { avps } of [...answers, ...script.wait(waitMs)]) ourSession = avps[63] ?? ourSession;
        }
        sessions += end.events.filter((event) => event.startsWith("up")).length;
        end.tunnel.close(network.now);
        network.run(120_000);
        expect([end.tunnel.closed, end.tunnel.deadline, end.ids.size, end.sessions.size]).toEqual([
          true,
          Infinity,
          0,
          0,
        ]);
      },
    ),
    fuzzOptions(300),
  );
  expect(sessions).toBeGreaterThan(10);
});
