import { describe, expect, it } from "vitest";
import { avp, callAvps, type TypeName, u32 } from "../../interop/vendor/control.js";
import { agree, connectedPair, Network } from "./harness.js";
import { names, Script, verdicts } from "./script.js";

describe("an SCCRQ (RFC 3931 §6.1)", () => {
  it.each<[string, Record<number, Buffer | null>, string, string]>([
    ["no Host Name", { 7: null }, "2/3", "Host Name"],
    ["no Router ID", { 60: null }, "2/3", "Router ID"],
    ["a connection ID of zero", { 61: avp(61, u32(0)) }, "2/3", "Connection ID"],
    ["only Ethernet to offer", { 62: avp(62, "0005") }, "2/3", "PPP pseudowire"],
    ["a window of zero", { 10: avp(10, "0000") }, "2/3", "Window"],
    ["an unknown mandatory AVP", { 200: avp(200, "00") }, "2/8", "AVP 200"],
    ["a vendor's mandatory AVP", { 200: avp(7, "00", { vendor: 9 }) }, "2/8", "AVP 7 of vendor 9"],
    ["a mandatory AVP of the wrong length (§7.1)", { 10: avp(10, "04") }, "2/8", "AVP 10"],
  ])("with %s is refused, and both ends learn why", (_, changes, codes, cause) => {
    const script = new Script();
    const answers = script.say("SCCRQ", script.vendor.greeting(changes));
    expect(verdicts(answers)).toEqual([`StopCCN ${codes}`]);
    expect(Buffer.from(answers[0].avps[1], "hex").toString()).toContain(cause);
    expect(script.end.events).toEqual([expect.stringContaining(cause)]);
    script.wait(60_000);
    expect(script.end.ids.size).toBe(0);
  });

  it("may carry unknown or malformed AVPs that are not mandatory, and known ones without their M bit", () => {
    const optional = { mandatory: false };
    const changes = { 7: avp(7, "7a", optional), 10: avp(10, "00", optional), 200: avp(200, "", optional) };
    expect(Script.connected({}, changes).end.identity?.hostName).toBe("z");
  });

  it("may be an offer to fall back to L2TPv2, and is answered in version 3 (§4.7.3)", () => {
    const script = new Script();
    const request = script.vendor.greeting({ 2: avp(2, "0100"), 3: avp(3, u32(3)), 9: avp(9, "0001") });
    expect(script.say("SCCRQ", request, { flags: 0xc802 })).toMatchObject([{ name: "SCCRP", authentic: true }]);
  });

  it("cannot forge a log line with its names", () => {
    const { identity } = Script.connected(
      {},
      { 7: avp(7, Buffer.from("a\n\x1b[2J")), 8: avp(8, Buffer.alloc(1000, 0x41)) },
    ).end;
    expect([identity?.hostName, identity?.vendorName?.length]).toEqual(["a\ufffd\ufffd[2J", 255]);
  });

  it("that is abandoned with a StopCCN before our reply arrives is found by its own ID (§5.4.3)", () => {
    const script = new Script();
    script.end.receive(script.vendor.write("SCCRQ", script.vendor.greeting()), script.from);
    script.say("StopCCN", [avp(1, "0006"), avp(61, u32(script.vendor.id))]);
    expect(script.end.events).toEqual(["failed: the peer refused the connection: shutting down"]);
  });
});

describe("the offer of the dense scheme", () => {
  it("is not made to a vendor that did not make one, and is harmless in our SCCRQ", () => {
    const script = new Script({ denseVersions: [1] });
    expect(script.say("SCCRQ", script.vendor.greeting())[0].vendorAvps).toBe(0);
    const network = new Network();
    const end = network.add({ denseVersions: [1] });
    end.dial({ address: script.from });
    expect(network.messagesFrom(end)[0].message.avps.filter(({ vendorId }) => vendorId !== 0)).toMatchObject([
      { mandatory: false },
    ]);
  });

  it.each([
    [[1, 2], [2, 3], 2],
    [[1], [2], null],
    [[1], [], null],
    [[], [1], null],
  ])("of versions %j and %j settles on %s", (ours, theirs, common) => {
    const network = new Network();
    const [a, b] = [network.add({ denseVersions: ours }), network.add({ denseVersions: theirs })];
    a.dial(b);
    network.run(100);
    expect([a.identity?.denseVersion, b.identity?.denseVersion]).toEqual([common, common]);
  });
});

describe("settings that change during the handshake", () => {
  it.each([
    ["caller", 5],
    ["called end", 15],
  ])("at the %s are those of the connection that results", (which, afterMs) => {
    const network = new Network();
    const [a, b] = [network.add({ denseVersions: [1] }), network.add({ denseVersions: [1] })];
    const end = which === "caller" ? a : b;
    a.dial(b);
    network.run(afterMs);
    end.tunnel.update({ ...end.settings, denseVersions: [], cookieBytes: 4 });
    network.run(1000);
    expect([agree(a, b), a.identity?.denseVersion, end.session(0)?.inbound.cookie.length]).toEqual([true, null, 4]);
  });
});

describe("an established connection (§7.2)", () => {
  it.each<[string, TypeName | number, Buffer[], string]>([
    ["an SCCRQ", "SCCRQ", [], "StopCCN 7/0"],
    ["an SCCRP", "SCCRP", [], "StopCCN 7/0"],
    ["an SCCCN", "SCCCN", [], "StopCCN 7/0"],
    ["an unknown mandatory message", 99, [], "StopCCN 2/3"],
    ["a Hello with an unknown mandatory AVP", "Hello", [avp(300, "")], "StopCCN 2/8"],
  ])("is cleared by %s", (_, type, avps, verdict) => {
    const script = Script.connected();
    script.call();
    expect(verdicts(script.say(type, avps))).toEqual([verdict]);
    expect(script.end.events.map((event) => event.split(":")[0])).toEqual(["up 0", "down 0", "disconnected"]);
    script.say("ACK");
    expect(script.end.ids.size).toBe(0);
  });

  it.each([0, 9])("ignores an unknown message of vendor %i without its M bit", (vendor) => {
    const script = Script.connected();
    const typeAvp = avp(0, vendor === 0 ? "0063" : "0004", { mandatory: false, vendor });
    expect([names(script.say(0, [], { typeAvp })), script.end.events]).toEqual([["ACK"], []]);
  });

  it("is needed for an ICRQ", () => {
    const script = new Script();
    script.say("SCCRQ", script.vendor.greeting());
    expect(verdicts(script.say("ICRQ", callAvps()))).toEqual(["StopCCN 7/0"]);
  });

  it("acknowledges a repeated StopCCN for a full retransmission cycle (§3.3.2)", () => {
    const script = Script.connected();
    const stop = script.vendor.write("StopCCN", [avp(1, "0002 0004")]);
    expect(names(script.deliver(stop))).toEqual(["ACK"]);
    expect(script.end.events).toEqual(["disconnected: the peer closed the connection: out of resources"]);
    expect(script.wait(30_000)).toEqual([]);
    expect(names(script.deliver(stop))).toEqual(["ACK"]);
    script.wait(2000);
    expect([script.deliver(stop), script.end.ids.size]).toEqual([[], 0]);
  });

  it("is closed once the peer acknowledges our StopCCN, and then answers nobody", () => {
    const script = Script.connected();
    script.end.tunnel.close(0);
    expect(verdicts(script.wait(1000)).slice(0, 2)).toEqual(["StopCCN 6/0", "StopCCN 6/0"]);
    expect(script.end.tunnel.closed).toBe(false);
    script.say("ACK");
    expect([script.end.tunnel.closed, script.end.tunnel.deadline, script.end.ids.size]).toEqual([true, Infinity, 0]);
    const other = new Script().vendor;
    expect(script.deliver(other.write("SCCRQ", other.greeting({ 73: avp(73, "ff") })))).toEqual([]);
  });

  it("is replaced as soon as a restarted peer has dialled", () => {
    const { network, a, b } = connectedPair();
    a.boot();
    a.dial(b);
    expect(network.run(5000, () => agree(a, b))).toBeLessThanOrEqual(8 * network.delayMs);
    expect(b.events).toContain("disconnected: the peer restarted");
  });
});

describe("a tie between two SCCRQs (§5.4.3)", () => {
  const tied = (theirs: (ours: string) => string | null) => {
    const { script, request } = Script.dialling();
    const value = theirs(request.avps[5]);
    script.wait(150);
    Object.assign(script.vendor, { nr: 0 });
    const greeting = script.vendor.greeting({ 5: value === null ? null : avp(5, value) });
    const bytes = script.vendor.write("SCCRQ", greeting, { connectionId: 0, nonces: Buffer.alloc(0) });
    return { script, request, bytes, answers: script.deliver(bytes) };
  };

  it("is lost to a lower value", () => {
    const { script, answers } = tied(() => "0000000000000000");
    expect(names(answers)).toEqual(["SCCRP"]);
    script.say("SCCCN");
    expect([script.end.events, script.wait(20_000), script.end.ids.size]).toEqual([["connected as responder"], [], 1]);
  });

  it.each(["ffffffffffffffff", null])("is won against %s, and the loser gets our SCCRQ again at once", (value) => {
    const { script, request, answers } = tied(() => value);
    expect(answers).toMatchObject([{ name: "SCCRQ", avps: request.avps }]);
    script.say("SCCRP", script.vendor.greeting(), { ns: 0 });
    expect(script.end.events).toEqual(["connected as initiator"]);
  });

  it("starts afresh when the values are equal", () => {
    const { script, request, answers } = tied((ours) => ours);
    const [next] = script.wait(200);
    expect([answers, next.name]).toEqual([[], "SCCRQ"]);
    expect(next.avps[5]).not.toBe(request.avps[5]);
  });

  it("goes to a spoke that our own SCCRQs cannot reach", () => {
    for (let seed = 0; seed < 20; seed++) {
      const network = new Network(seed);
      const [spoke, hub] = [network.add(), network.add()];
      hub.dial({ address: { host: spoke.address.host, port: 9 } });
      spoke.dial(hub);
      expect(network.run(20_000, () => agree(spoke, hub))).toBeLessThan(8000);
    }
  });
});
