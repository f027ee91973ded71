import { describe, expect, it } from "vitest";
import { MAX_SESSIONS } from "../../../src/core/l2tp/sessions.js";
import { avp, callAvps, sessionIds, u32, VENDOR_SESSION } from "../../interop/vendor/control.js";
import { hex } from "../../support/hex.js";
import { agree, connectedPair } from "./harness.js";
import { names, Script, verdicts } from "./script.js";

function asking(settings = {}) {
  const script = Script.connected(settings);
  script.end.tunnel.openSession(46, 0);
  return { script, ours: script.answers()[0].avps };
}

describe("our ICRQ (RFC 3931 §6.6)", () => {
  it("asks for PPP, a cookie and sequencing, and each direction gets what its receiver asked for", () => {
    const { script, ours } = asking();
    expect(ours).toEqual({
      0: "000a",
      5: expect.stringMatching(/^.{16}$/),
      15: "00000001",
      63: expect.stringMatching(/^.{8}$/),
      64: "00000000",
      65: expect.stringMatching(/^.{16}$/),
      66: "0000002e",
      68: "0007",
      69: "0001",
      70: "0002",
      71: "0003",
    });
    const [connected] = script.say("ICRP", [...sessionIds(ours[63]), avp(71, "0003"), avp(65, "cafef00d")]);
    expect(connected.avps).toEqual({ 0: "000c", 63: ours[63], 64: "80000abc" });
    expect(script.end.session(46)).toEqual({
      endId: 46,
      seeds: null,
      inbound: { sessionId: parseInt(ours[63], 16), cookie: hex(ours[65]), sublayer: true },
      outbound: { sessionId: VENDOR_SESSION, cookie: hex("cafef00d"), sublayer: false },
    });
  });

  it("leaves out the cookie and the sublayer when they are off", () => {
    expect(Object.keys(asking({ cookieBytes: 0, sequencing: false }).ours).join()).toBe("0,5,15,63,64,66,68,71");
  });

  it("may be refused", () => {
    const { script, ours } = asking();
    script.say("CDN", [avp(1, "000e"), ...sessionIds(ours[63], 0)]);
    expect([script.end.events, script.end.ids.size]).toEqual([
      ["refused 46: the peer closed the session: unsupported pseudowire type"],
      1,
    ]);
  });

  it("is given up if it is acknowledged and never answered", () => {
    const { script } = asking();
    script.say("ACK");
    expect(verdicts(script.wait(10_000))).toEqual(["CDN 16/0"]);
    expect(script.end.events).toEqual(["refused 46: the session was not set up in time"]);
  });
});

describe("a peer's ICRQ", () => {
  it.each<[string, Record<number, Buffer | null>, string]>([
    ["another pseudowire type", { 68: avp(68, "0005") }, "14/0"],
    ["no Remote End ID", { 66: null }, "2/3"],
    ["a Session ID of zero", { 63: avp(63, u32(0)) }, "2/5"],
    ["a cookie of three octets", { 65: avp(65, "010203") }, "2/3"],
    ["the ATM sublayer", { 69: avp(69, "0002") }, "2/3"],
    ["sequencing without a sublayer", { 70: avp(70, "0002") }, "15/0"],
    ["an unknown mandatory AVP (§5.2)", { 200: avp(200, "") }, "2/8"],
  ])("with %s is refused, and the connection stands", (_, changes, codes) => {
    const script = Script.connected();
    expect(verdicts(script.say("ICRQ", callAvps(changes)))).toEqual([`CDN ${codes}`]);
    script.call();
    expect([script.end.events, script.end.ids.size]).toEqual([["up 0"], 2]);
  });

  it("may name its circuit in its own way, and ask for the sublayer only in its ICCN", () => {
    const script = Script.connected();
    const [reply] = script.say("ICRQ", callAvps({ 66: avp(66, Buffer.from("Serial0/1")) }));
    script.say("ICCN", [...sessionIds(reply.avps[63]), avp(69, "0001"), avp(70, "0002")]);
    expect(script.end.session(null)?.outbound.sublayer).toBe(true);
  });

  it("replaces the session that it had for that circuit", () => {
    const script = Script.connected();
    script.call();
    script.call({ 63: avp(63, u32(7)) });
    expect(script.end.events).toEqual(["up 0", "down 0: a new session replaced this one", "up 0"]);
    expect([script.end.session(0)?.outbound.sessionId, script.end.ids.size]).toEqual([7, 2]);
  });

  it("is refused past the limit", () => {
    const script = Script.connected();
    for (let endId = 0; endId < MAX_SESSIONS; endId++) script.call({ 66: avp(66, u32(endId)) });
    expect(verdicts(script.say("ICRQ", callAvps({ 66: avp(66, u32(99)) })))).toEqual(["CDN 4/0"]);
    script.end.tunnel.openSession(99, 0);
    expect(script.end.events.at(-1)).toBe("refused 99: a tunnel has at most 16 sessions");
  });

  it("is needed: outgoing calls and stray replies are refused", () => {
    const script = Script.connected();
    expect(verdicts([...script.say("OCRQ", callAvps()), ...script.say("ICRP", sessionIds(5))])).toEqual([
      "CDN 5/0",
      "CDN 2/5",
    ]);
  });
});

describe("a running session", () => {
  it.each([
    ["a CDN", "CDN", [avp(1, "0003")], "ACK"],
    ["a second ICCN", "ICCN", [], "CDN 16/0"],
    ["an SLI with an unknown mandatory AVP", "SLI", [avp(200, "")], "CDN 2/8"],
    ["an SLI that makes the circuit inactive (§5.4.5)", "SLI", [avp(71, "0000")], "CDN 1/0"],
  ] as const)("is ended by %s, and the connection is not", (_, type, avps, verdict) => {
    const script = Script.connected();
    expect(verdicts(script.say(type, [...sessionIds(script.call()), ...avps]))).toEqual([verdict]);
    expect(script.end.events).toEqual(["up 0", expect.stringMatching(/^down 0/)]);
  });

  it("outlives a WEN and an SLI", () => {
    const script = Script.connected();
    const ids = sessionIds(script.call());
    script.say("WEN", [...ids, avp(34, Buffer.alloc(18))]);
    script.say("SLI", [...ids, avp(71, "0001")]);
    expect(script.end.events).toEqual(["up 0"]);
  });

  it("does not begin until the peer's circuit is active", () => {
    const script = Script.connected();
    const id = script.call({ 71: avp(71, "0002") });
    expect([script.wait(30_000), script.end.events]).toEqual([[], []]);
    script.say("SLI", [...sessionIds(id), avp(71, "0001")]);
    expect(script.end.events).toEqual(["up 0"]);
  });
});

describe("a tie between two ICRQs (§5.4.4)", () => {
  const rival = (value: string | null) => callAvps({ 5: value === null ? null : avp(5, value), 66: avp(66, u32(46)) });

  it.each(["ffffffffffffffff", null])("is won against %s, with result code 13", (value) => {
    const { script } = asking();
    expect(script.say("ICRQ", rival(value))).toMatchObject([{ name: "CDN", avps: { 1: "000d", 64: "80000abc" } }]);
  });

  it("is lost to a lower value, and the winner's CDN then touches nothing", () => {
    const { script, ours } = asking();
    const [reply] = script.say("ICRQ", rival("0000000000000000"));
    script.say("CDN", [avp(1, "000d"), ...sessionIds(ours[63])]);
    script.say("ICCN", sessionIds(reply.avps[63]));
    expect([script.end.events, script.end.ids.size]).toEqual([["up 46"], 2]);
  });

  it("starts afresh when the values are equal", () => {
    const { script, ours } = asking();
    const answers = script.say("ICRQ", rival(ours[5]));
    expect(names(answers)).toEqual(["ICRQ"]);
    expect(answers[0].avps[5]).not.toBe(ours[5]);
  });

  it("leaves two of our ends with one session", () => {
    for (let seed = 0; seed < 10; seed++) {
      const { network, a, b } = connectedPair({}, seed);
      for (const end of [a, b]) end.tunnel.openSession(10, network.now);
      network.run(100);
      expect([agree(a, b, [0, 46, 10]), a.events, b.events]).toEqual([true, ["up 10"], ["up 10"]]);
    }
  });
});
