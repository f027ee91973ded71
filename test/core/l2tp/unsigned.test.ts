// `digest: none`, and what else routers need of the control connection.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { avp, callAvps, sessionIds } from "../../interop/vendor/control.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { agree, connectedPair } from "./harness.js";
import { names, Script, VENDOR_ADDRESS, verdicts } from "./script.js";

const NONE = { digest: "none", secrets: [], encryption: "off" } as const;
const STRANGER = { host: "203.0.113.9", port: 1701 };
/** An SCCRQ of RFC 2661 §6.1: type, version, framing, host name and tunnel ID. */
const VERSION_2 = hex(`c802 0036 0000 0000 0000 0000  8008 0000 0000 0001  8008 0000 0002 0100
  800a 0000 0003 00000003  8008 0000 0007 7632  8008 0000 0009 1234`);

describe("without a digest (RFC 3931 §4.3)", () => {
  it("sends neither nonce nor digest, and acknowledges with a ZLB (§6.15)", () => {
    const { script, request } = Script.dialling(NONE);
    expect([request.digestTypes, request.avps[73]]).toEqual([[], undefined]);
    expect(script.say("SCCRP", script.vendor.greeting())).toMatchObject([{ name: "SCCCN", digestTypes: [] }]);
    script.end.receive(script.vendor.write("Hello"), VENDOR_ADDRESS);
    expect(script.network.sent.map(({ bytes }) => bytes)).toEqual([hex("c803 000c f00d0001 0002 0002")]);
  });

  it("takes a ZLB for an acknowledgement, which an end with a secret does not", () => {
    const repeatsAfterZlb = (settings = {}) => {
      const script = Script.connected(settings);
      script.end.tunnel.openSession(0, 0);
      script.answers();
      script.deliver(hex(`c803 000c ${script.vendor.peerId.toString(16).padStart(8, "0")} 0002 0002`));
      return names(script.wait(2000));
    };
    expect(repeatsAfterZlb(NONE)).toEqual([]);
    expect(repeatsAfterZlb()).toContain("ICRQ");
  });

  it("checks a digest that is sent for integrity alone, under the empty secret", () => {
    const script = Script.connected(NONE);
    script.vendor.secrets = ["not empty"];
    expect(script.say("Hello", [], { ns: script.vendor.ns })).toEqual([]);
    script.vendor.secrets = [""];
    expect([names(script.say("Hello")), script.end.dropped]).toEqual([["ZLB"], { bad_digest: 1 }]);
  });

  it("hears only the peer's address", () => {
    const { script } = Script.dialling(NONE);
    script.say("SCCRP", script.vendor.greeting());
    script.from = STRANGER;
    script.say("StopCCN", [avp(1, "0001")]);
    script.say("SCCRQ", script.vendor.greeting(), { connectionId: 0, ns: 0, nr: 0 });
    script.end.tunnel.sawDataFrom(STRANGER, 0);
    expect([script.end.events, script.end.dropped]).toEqual([["connected as initiator"], { unknown_peer: 2 }]);
    expect(script.network.sent).toEqual([]);
  });

  it("takes the very same SCCRQ from a peer that has restarted", () => {
    const script = Script.connected(NONE);
    Object.assign(script.vendor, { ns: 0, nr: 0, peerId: 0 });
    script.say("SCCRQ", script.vendor.greeting());
    script.say("SCCCN");
    expect(script.end.events).toEqual(["disconnected: the peer restarted", "connected as responder"]);
  });

  it("only waits, with dial: false", () => {
    const { script, request } = Script.dialling({ ...NONE, dial: false });
    expect([request, script.wait(120_000)]).toEqual([undefined, []]);
    expect(names(script.say("SCCRQ", script.vendor.greeting()))).toEqual(["SCCRP"]);
  });

  it("survives any damage to the peer's messages, comes back, and leaks no ID", () => {
    const edit = fc.tuple(fc.nat(), fc.nat(120), fc.nat(255), fc.constantFrom(0, 0, 500));
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 12 }), (edits) => {
        const { network, a, b } = connectedPair(NONE);
        const originals = [...network.messagesFrom(a).map(({ bytes }) => bytes), VERSION_2];
        for (const [which, at, value, waitMs] of edits) {
          const datagram = Buffer.from(originals[which % originals.length]);
          datagram[at % datagram.length] = value;
          b.receive(datagram, a.address);
          network.run(waitMs);
        }
        a.tunnel.drop("again", network.now);
        network.run(200_000, () => a.events.at(-1)?.startsWith("up") === true && agree(a, b));
        expect(agree(a, b)).toBe(true);
        for (const { tunnel } of [a, b]) tunnel.close(network.now);
        network.run(200_000);
        expect([a.ids.size, b.ids.size]).toEqual([0, 0]);
      }),
      fuzzOptions(150),
    );
  });
});

describe("L2TPv2's AVPs, with the M bit", () => {
  // RFC 2661 §4.4: Protocol Version, Framing and Bearer Capabilities, Assigned Tunnel ID.
  const ofConnection = { 2: avp(2, "0100"), 3: avp(3, "00000003"), 4: avp(4, "00000000"), 9: avp(9, "1234") };

  it("are ignored in a greeting and in a call", () => {
    const script = Script.connected({}, ofConnection);
    const [reply] = script.say("ICRQ", callAvps({ 14: avp(14, "0001"), 18: avp(18, "00000002") }));
    script.say("ICCN", [...sessionIds(reply.avps[63]), avp(19, "00000001"), avp(24, "000f4240"), avp(39, "")]);
    expect(script.end.events).toEqual(["up 0"]);
  });

  it.each([avp(20, "00"), avp(40, "00"), avp(2, "0100", { vendor: 9 })])("excuse no other AVP", (unknown) => {
    expect(verdicts(Script.connected().say("ICRQ", [...callAvps(), unknown]))).toEqual(["CDN 2/8"]);
  });
});

describe("a peer that does not fit", () => {
  it("is said to answer without signing, for as long as it is then silent", () => {
    const { script } = Script.dialling();
    script.vendor.secrets = [];
    script.say("SCCRP", script.vendor.greeting());
    script.network.run(30_000);
    expect(script.end.events.length).toBeGreaterThan(1);
    expect([...new Set(script.end.events)]).toEqual([
      "failed: 198.51.100.7 answered, but does not sign its messages. If it has no secret, set l2tp.digest: none",
    ]);
  });

  it.each([
    [{}, [], /dials without authentication.*set l2tp\.digest: none, and peer/],
    [NONE, ["sesame"], /dials with control authentication.*take out l2tp\.digest: none/],
  ])("is told by its SCCRQ, and not answered", (settings, secrets, reason) => {
    const script = new Script(settings);
    script.vendor.secrets = secrets;
    expect(script.say("SCCRQ", script.vendor.greeting())).toEqual([]);
    expect(script.end.events).toEqual([expect.stringMatching(reason)]);
  });

  it("is said to speak only L2TPv2, once in a while", () => {
    const script = new Script();
    for (let count = 0; count < 5; count++) expect(script.deliver(VERSION_2)).toEqual([]);
    expect(script.end.events).toEqual([expect.stringMatching("198.51.100.7 speaks only L2TPv2")]);
  });

  it("is said to take our call for a part of its own", () => {
    const { script } = Script.dialling(NONE);
    script.say("SCCRQ", script.vendor.greeting(), { connectionId: 0 });
    expect(script.end.events).toEqual([expect.stringMatching(/dials too.*l2tp\.dial: false/)]);
  });
});

describe("maxRetransmits, before there is a session (§4.2)", () => {
  const countOf = (name: string, script: Script) => {
    script.network.run(300_000, () => script.end.events.some((event) => /^(failed|disconnected)/.test(event)));
    return script.network.messagesFrom(script.end).filter(({ message }) => message.name === name).length;
  };

  it.each([2, 7])("of %d holds for the SCCCN", (maxRetransmits) => {
    const { script } = Script.dialling({ maxRetransmits });
    script.say("SCCRP", script.vendor.greeting());
    script.network.run(300_000, () => script.end.identity === null);
    expect(script.network.namesFrom(script.end).filter((name) => name === "SCCCN")).toHaveLength(maxRetransmits);
  });

  it.each([2, 7])("of %d holds for the SCCRP", (maxRetransmits) => {
    const script = new Script({ maxRetransmits });
    script.say("SCCRQ", script.vendor.greeting());
    expect(countOf("SCCRP", script)).toBe(maxRetransmits);
  });

  it.each([2, 7])("of %d holds for the first ICRQ", (maxRetransmits) => {
    const script = Script.connected({ maxRetransmits });
    script.end.tunnel.openSession(0, 0);
    expect(countOf("ICRQ", script)).toBe(1 + maxRetransmits);
  });
});
