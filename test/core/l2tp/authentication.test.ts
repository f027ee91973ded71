import { describe, expect, it } from "vitest";
import { avp, callAvps, hiddenAvp, sessionIds, u32 } from "../../interop/vendor/control.js";
import { hex } from "../../support/hex.js";
import { agree, connectedPair, Network } from "./harness.js";
import { names, Script, VENDOR_ADDRESS, verdicts } from "./script.js";

// The digests were computed apart from this project, by RFC 3931 §5.4.1's formulas, under the secret "sesame".
const OUR_GREETING = `8016 0000 0049 ${"11".repeat(16)}   8007 0000 0007 61         800a 0000 003c ca978112
                      800a 0000 003d 08888888             8008 0000 003e 0007       000b 0000 0008 7463727470`;
const OUR_SCCRQ = `c803 0081 00000000 0000 0000   8008 0000 0000 0001
                   801b 0000 003b 01 eece3d6fb47bbb386445017b8c917bbb5726a877
                   ${OUR_GREETING} 800e 0000 0005 1111111111111111`;
const THEIR_SCCRQ = `c803 0064 00000000 0000 0000   8008 0000 0000 0001   8017 0000 003b 00 8b8cbaa574b24f9d3866a256969b0420
                     8016 0000 0049 000102030405060708090a0b0c0d0e0f      8007 0000 0007 7a
                     800a 0000 003c c0000209        800a 0000 003d f00d0001               8008 0000 003e 0007`;
const OUR_SCCRP = `c803 006f f00d0001 0000 0001   8008 0000 0000 0002   8017 0000 003b 00 a65a9dee124789c242acb0accfc9391b
                   ${OUR_GREETING}`;
const THEIR_SCCCN =
  "c803 002b 08888888 0001 0001   8008 0000 0000 0003   8017 0000 003b 00 786cb2e4185536d28e6b3d34408e9665";
const OUR_ACK =
  "c803 002b f00d0001 0001 0002   8008 0000 0000 0014   8017 0000 003b 00 82df9ac4351a08757a90bb6e2664f488";

describe.each([
  ["udp", ""],
  ["ip", "00000000"],
] as const)("the bytes over %s", (transport, prefix) => {
  function fixedEnd() {
    const network = new Network();
    const end = network.add({ transport });
    end.random = (length) => Buffer.alloc(length, 0x11);
    return { end, sent: () => network.sent.map(({ bytes }) => bytes) };
  }

  it("of our SCCRQ", () => {
    const { end, sent } = fixedEnd();
    end.dial({ address: VENDOR_ADDRESS });
    expect(sent()).toEqual([hex(prefix + OUR_SCCRQ)]);
  });

  it("of our answers, which take up the caller's digest type", () => {
    const { end, sent } = fixedEnd();
    for (const message of [THEIR_SCCRQ, THEIR_SCCCN]) end.receive(hex(prefix + message), VENDOR_ADDRESS);
    expect(sent()).toEqual([hex(prefix + OUR_SCCRP), hex(prefix + OUR_ACK)]);
    expect(end.identity).toEqual({ hostName: "z", vendorName: null, denseVersion: null });
  });
});

describe("message digests", () => {
  it("leave no bit of an SCCRQ unprotected", () => {
    const script = new Script();
    const bits = 8 * hex(THEIR_SCCRQ).length;
    for (let bit = 0; bit < bits; bit++) {
      const damaged = hex(THEIR_SCCRQ);
      damaged[bit >> 3] ^= 0x80 >> (bit & 7);
      expect(script.deliver(damaged)).toEqual([]);
    }
    expect(Object.values(script.end.dropped).reduce((sum, count) => sum + count)).toBe(bits);
    expect(script.end.ids.size).toBe(0);
  });

  it.each([
    [["other"], "dials with another secret"],
    [[], "dials without authentication. If it has no secret, set l2tp.digest: none, and peer"],
  ])("turn away a caller with the secrets %j, and say why once", (secrets, reason) => {
    const script = new Script();
    script.vendor.secrets = secrets;
    const request = script.vendor.write("SCCRQ", script.vendor.greeting());
    expect([script.deliver(request), script.deliver(request)]).toEqual([[], []]);
    expect([script.end.dropped, script.end.events]).toEqual([{ bad_digest: 2 }, [`failed: 198.51.100.7 ${reason}`]]);
  });

  it.each<[string, (script: Script) => Buffer]>([
    ["no nonces", ({ vendor }) => vendor.write("StopCCN", [avp(1, "0001")], { nonces: hex("") })],
    [
      "the nonces swapped",
      ({ vendor }) => vendor.write("StopCCN", [], { nonces: Buffer.concat([vendor.peerNonce, vendor.nonce]) }),
    ],
    ["no digest", ({ vendor }) => Object.assign(vendor, { secrets: [] }).write("StopCCN", [avp(1, "0001")])],
    ["an unknown digest type", ({ vendor }) => Object.assign(vendor, { digestType: 2 }).write("StopCCN")],
    [
      "a zero-length body (§6.15)",
      ({ vendor }) => Buffer.concat([hex("c803 000c"), u32(vendor.peerId), hex("0002 0001")]),
    ],
  ])("protect a connection from a message with %s", (_, forge) => {
    const script = Script.connected();
    expect(script.deliver(forge(script))).toEqual([]);
    expect([script.alive, script.end.events, script.end.dropped]).toEqual([false, [], { bad_digest: 1 }]);
  });

  it("refuse an SCCRP that does not cover our nonce", () => {
    const { script } = Script.dialling();
    expect(script.say("SCCRP", script.vendor.greeting(), { nonces: hex("") })).toEqual([]);
    expect(script.say("SCCRP", script.vendor.greeting(), { ns: 0 })).toMatchObject([
      { name: "SCCCN", authentic: true },
    ]);
  });
});

describe("two secrets (§5.4.1)", () => {
  it.each([
    [["new", "old"], ["old"]],
    [["new", "old"], ["new"]],
    [["old"], ["new", "old"]],
    [
      ["x", "old"],
      ["y", "old"],
    ],
  ])("let ours %j meet theirs %j", (ours, theirs) => {
    const script = new Script({ secrets: ours });
    script.vendor.secrets = theirs;
    expect(script.say("SCCRQ", script.vendor.greeting())).toMatchObject([
      { name: "SCCRP", authentic: true, digestTypes: ours.map(() => 0) },
    ]);
    expect(script.say("SCCCN")).toMatchObject([{ name: "ACK", authentic: true }]);
  });

  it("change a running tunnel's secret one end at a time, without a drop", () => {
    const { network, a, b } = connectedPair({ helloSeconds: 1 });
    const steps = [
      [a, ["sesame", "new"]],
      [b, ["new"]],
      [a, ["new"]],
    ] as const;
    for (const [end, secrets] of steps) {
      end.tunnel.update({ ...end.settings, secrets });
      network.run(10_000);
    }
    expect([agree(a, b), a.events, b.events, a.drops.bad_digest + b.drops.bad_digest]).toEqual([true, [], [], 0]);
    expect(network.namesFrom(a).filter((name) => name === "Hello").length).toBeGreaterThan(3);
  });
});

describe("hidden AVPs (§5.3)", () => {
  const [first, second] = [Buffer.alloc(16, 1), Buffer.alloc(5, 2)];

  it("are revealed across several blocks, with padding, under the nearest vector", () => {
    const script = new Script({ secrets: ["other", "sesame"] });
    const name = "A vendor name of more than two blocks";
    script.say("SCCRQ", [
      ...script.vendor.greeting({ 61: null }),
      avp(36, first),
      hiddenAvp(8, Buffer.from(name), "sesame", first),
      avp(36, second),
      hiddenAvp(61, u32(0x12345678), "sesame", second, 12),
    ]);
    expect(script.say("SCCCN")).toMatchObject([{ name: "ACK", connectionId: 0x12345678 }]);
    expect(script.end.identity?.vendorName).toBe(name);
  });

  it("may carry a session's cookie", () => {
    const script = Script.connected();
    script.call({ 36: avp(36, first), 65: hiddenAvp(65, hex("0102030405060708"), "sesame", first, 3) });
    expect(script.end.session(0)?.outbound.cookie).toEqual(hex("0102030405060708"));
  });

  it("count as unknown without a vector before them", () => {
    const script = Script.connected();
    const request = [...callAvps(), hiddenAvp(65, hex("01020304"), "sesame", first), avp(36, first)];
    expect(verdicts(script.say("ICRQ", request))).toEqual(["CDN 2/8"]);
  });
});

describe("a recording", () => {
  it("of a whole tunnel, played to the same tunnel, is counted and changes nothing", () => {
    const { network, a, b } = connectedPair();
    const recording = network.messagesFrom(a);
    for (const { bytes } of recording) expect(b.receive(bytes, a.address)).toBe(false);
    expect(b.dropped).toEqual({ replayed_control: recording.length });
    network.run(60_000);
    expect([agree(a, b), a.events, b.events]).toEqual([true, [], []]);
  });

  it("of a tunnel and its StopCCN does not disturb its successor, even after a restart", () => {
    const { network, a, b } = connectedPair();
    a.tunnel.drop("test", network.now);
    const recording = network.messagesFrom(a);
    b.boot();
    network.run(5000, () => agree(a, b));
    [a.events, b.events] = [[], []];
    for (const { bytes } of recording) expect(b.receive(bytes, a.address)).toBe(false);
    network.run(80_000);
    expect([agree(a, b), a.events, b.events, b.ids.size]).toEqual([true, [], [], 3]);
  });

  it("of an ICRQ opens no second session, and one of a CDN closes none", () => {
    const script = Script.connected();
    const request = script.vendor.write("ICRQ", callAvps());
    const disconnect = script.vendor.write("CDN", [avp(1, "0003"), ...sessionIds(0)]);
    script.deliver(request);
    script.deliver(disconnect);
    script.call();
    expect(names([...script.deliver(request), ...script.deliver(disconnect)])).toEqual(["ACK", "ACK"]);
    expect([script.end.events, script.end.dropped]).toEqual([["up 0"], { replayed_control: 2 }]);
  });

  it("of our own SCCRQ, sent back, gets no answer", () => {
    const script = new Script();
    script.end.dial({ address: VENDOR_ADDRESS });
    expect(script.deliver(script.network.sent.pop()!.bytes)).toEqual([]);
    expect(script.end.dropped).toEqual({ replayed_control: 1 });
  });
});
