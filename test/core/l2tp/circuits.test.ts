// Sessions as routers have them: one, on a named circuit.
import { describe, expect, it } from "vitest";
import { avp, callAvps, sessionIds, u32 } from "../../interop/vendor/control.js";
import { names, Script, verdicts } from "./script.js";

const named = (remoteEndId: number | string) => Script.connected({ remoteEndId, singleSession: true });
const callFor = (endId: string | Buffer) => callAvps({ 63: avp(63, u32(77)), 66: avp(66, endId) });

describe("remoteEndId (RFC 3931 §5.4.4)", () => {
  it.each([
    [1234, "000004d2"],
    ["1234", "31323334"],
    ["süd", "73c3bc64"],
  ])("of %j is sent as %s, in one ICRQ for all classes", (remoteEndId, octets) => {
    const script = named(remoteEndId);
    for (const dscp of [0, 46]) script.end.tunnel.openSession(dscp, 0);
    expect(script.answers()).toMatchObject([{ name: "ICRQ", avps: { 66: octets } }]);
  });

  it.each([1234, "1234"])("of %j is taken in either form", (remoteEndId) => {
    for (const octets of ["000004d2", "31323334"])
      expect(names(named(remoteEndId).say("ICRQ", callFor(octets)))).toEqual(["ICRP"]);
  });

  it.each([
    ["00000063", "99"],
    [Buffer.from("site-c"), '"site-c"'],
  ])("refuses another circuit, and names both", (octets, shown) => {
    const script = named(1234);
    expect(verdicts(script.say("ICRQ", callFor(octets)))).toEqual(["CDN 5/0"]);
    expect(script.end.events.join()).toMatch(`the peer asks for circuit ${shown}, and l2tp.remoteEndId is 1234`);
  });
});

describe("a single session", () => {
  it("is kept when the peer asks for another, with a CDN whose Local Session ID is not zero (§5.4.4)", () => {
    const script = Script.connected({ singleSession: true });
    const ours = script.call();
    const [refusal] = script.say("ICRQ", callFor(u32(46)));
    expect(refusal).toMatchObject({ name: "CDN", avps: { 64: "0000004d" } });
    expect(["00000000", ours, undefined]).not.toContain(refusal.avps[63]);
    expect([script.end.events, script.end.ids.size]).toEqual([["up 0"], 2]);
  });

  it("is replaced when the peer asks for its circuit again", () => {
    const script = named(0);
    script.call();
    expect(names(script.say("ICRQ", callFor(u32(0))))[0]).toBe("ICRP");
    expect(script.end.events.at(-1)).toMatch("a new session replaced this one");
  });
});

it("keeps a working session, and sends no CDN, when our request for another goes unanswered", () => {
  const script = Script.connected();
  script.call();
  script.end.tunnel.openSession(46, 0);
  expect(names(script.answers())).toEqual(["ICRQ"]);
  script.say("ACK");
  expect(script.wait(30_000)).toEqual([]);
  expect(script.end.events).toEqual(["up 0", "refused 46: the session was not set up in time"]);
});

it("sends another vendor its ICRQ only a moment after the SCCCN has been acknowledged", () => {
  const { script } = Script.dialling();
  script.end.wanted = [0];
  expect(names(script.say("SCCRP", script.vendor.greeting()))).toEqual(["SCCCN"]);
  expect([...script.wait(150), ...script.say("ACK"), ...script.wait(99)]).toEqual([]);
  const [request] = script.wait(1);
  script.say("ICRP", [...sessionIds(request.avps[63]), avp(71, "0003")]);
  expect(script.end.events.at(-1)).toBe("up 0");
});

it("asks another vendor for its first sessions one at a time", () => {
  const { script } = Script.dialling();
  script.end.wanted = [0, 46];
  script.say("SCCRP", script.vendor.greeting());
  for (const endId of ["00000000", "0000002e"]) {
    script.say("ACK");
    expect(script.wait(100)).toMatchObject([{ name: "ICRQ", avps: { 66: endId } }]);
  }
});
