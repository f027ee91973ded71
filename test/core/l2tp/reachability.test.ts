import { describe, expect, it } from "vitest";
import { avp, u32, VendorControl } from "../../interop/vendor/control.js";
import { agree, connectedPair, Network } from "./harness.js";
import { names, Script, VENDOR_ADDRESS } from "./script.js";

const ELSEWHERE = { host: "203.0.113.66", port: 4444 };

function recordedRequest(serial: number) {
  const vendor = new VendorControl();
  return vendor.write("SCCRQ", vendor.greeting({ 73: avp(73, u32(serial)) }));
}

describe("redialling", () => {
  function recoveryAfter(outageMs: number) {
    const { network, a, b } = connectedPair({}, outageMs);
    network.run(10_000);
    network.loss = 1;
    a.tunnel.drop("dead peer", network.now);
    network.run(outageMs);
    b.boot();
    network.loss = 0;
    return network.run(60_000, () => agree(a, b));
  }

  it("finds a hub within about a second of its return from a short outage", () => {
    const times = Array.from({ length: 60 }, (_, index) => recoveryAfter(100 + 477 * index));
    expect(Math.max(...times)).toBeLessThan(1050);
  });

  it("backs off in a long one, and never stops", () => {
    const times = Array.from({ length: 12 }, (_, index) => recoveryAfter(600_000 + 1100 * index));
    expect(Math.max(...times)).toBeLessThan(11_500);
    const { script } = Script.dialling();
    script.wait(600_000);
    expect(script.wait(600_000).length).toBeLessThan(200);
    expect(script.end.ids.size).toBeLessThanOrEqual(1);
    expect(script.end.events.at(-1)).toBe("failed: no answer from 198.51.100.7");
  });

  it("forgets its back-off when told to restart", () => {
    const { script } = Script.dialling();
    script.wait(600_000);
    script.end.tunnel.drop("restart", script.network.now);
    expect(names(script.answers())).toEqual(["SCCRQ"]);
    expect(script.wait(10_000).length).toBeGreaterThanOrEqual(10);
  });

  it("backs off from a peer that refuses", () => {
    const { script } = Script.dialling();
    // It refuses before it has told us a nonce.
    script.vendor.nonce = Buffer.alloc(0);
    let attempts = 0;
    for (; script.network.now < 60_000; attempts++) {
      script.say("StopCCN", [avp(1, "0004"), avp(61, u32(1))], { ns: 0, nr: 1 });
      script.network.run(10_000, () => script.network.sent.length > 0);
      script.answers();
    }
    expect(attempts).toBeLessThan(20);
    expect(script.end.events[0]).toBe("failed: the peer refused the connection: not authorized");
  });

  it("connects over a 600 ms hop without repeating a message", () => {
    const network = Object.assign(new Network(), { delayMs: 300 });
    const [a, b] = [network.add(), network.add()];
    a.dial(b);
    network.run(10_000);
    expect([agree(a, b), a.dropped, b.dropped]).toEqual([true, {}, {}]);
  });
});

describe("half-open connections", () => {
  it("are bounded under a flood of recorded SCCRQs, end nothing, and expire", () => {
    const { network, a, b } = connectedPair();
    for (let serial = 0; serial < 500; serial++)
      b.receive(recordedRequest(serial), { host: `203.0.113.${serial % 250}`, port: 1701 });
    expect([b.ids.size, b.dropped]).toEqual([3 + 16, { rate_limited: 500 - 16 }]);
    network.run(80_000);
    expect([agree(a, b), b.events, b.ids.size]).toEqual([true, [], 3]);
  });

  it("leave room for the real peer while one host floods", () => {
    const network = new Network();
    const [a, b] = [network.add(), network.add()];
    a.dial(b);
    for (let serial = 0; serial < 1000; serial++) {
      b.receive(recordedRequest(serial), ELSEWHERE);
      network.run(0.1);
    }
    expect(agree(a, b)).toBe(true);
  });

  it("answer one SCCRQ at two addresses at most", () => {
    const script = new Script();
    for (let port = 1; port <= 50; port++) script.end.receive(recordedRequest(1), { ...ELSEWHERE, port });
    expect([names(script.answers()), script.end.dropped]).toEqual([["SCCRP", "SCCRP"], { replayed_control: 48 }]);
  });
});

describe("a peer's address", () => {
  it("follows a NAT's new port in one round trip, with the sessions standing", () => {
    const { network, a, b } = connectedPair();
    a.address = { ...a.address, port: 40_000 };
    b.tunnel.sawDataFrom(a.address, network.now);
    expect(network.run(5000, () => b.tunnel.peer?.port === 40_000)).toBe(2 * network.delayMs);
    expect([agree(a, b), a.events, b.events]).toEqual([true, [], ["moved to 192.0.2.1:40000"]]);
  });

  it("follows it under loss and on a slower path", () => {
    for (let seed = 0; seed < 30; seed++) {
      const { network, a, b } = connectedPair({}, seed);
      Object.assign(network, { loss: 0.1, delayMs: 300 });
      a.address = ELSEWHERE;
      while (b.tunnel.peer?.host === "192.0.2.1" && network.now < 30_000) {
        b.tunnel.sawDataFrom(a.address, network.now);
        network.run(20);
      }
      expect(b.events, `seed ${seed}`).toEqual(["moved to 203.0.113.66:4444"]);
    }
  });

  it("is not moved by copies of its frames and messages from elsewhere, even when they arrive first", () => {
    const { network, a, b } = connectedPair({ helloSeconds: 1 });
    network.filter = ({ bytes, from }) => {
      if (from.host === a.address.host) network.send(bytes, ELSEWHERE, b.address);
      return true;
    };
    for (let step = 0; step < 600; step++) {
      b.tunnel.sawDataFrom(ELSEWHERE, network.now);
      network.run(100);
    }
    expect([b.tunnel.peer, agree(a, b), a.events, b.events]).toEqual([a.address, true, [], []]);
  });

  it("is not even probed for a message with a wrong digest", () => {
    const script = Script.connected();
    script.from = ELSEWHERE;
    script.vendor.secrets = ["other"];
    expect([script.say("Hello"), script.wait(5000)]).toEqual([[], []]);
  });

  it("may answer our SCCRQ from another port (RFC 3931 §4.1.2.2)", () => {
    const { script } = Script.dialling();
    script.from = { ...VENDOR_ADDRESS, port: 5000 };
    expect(script.say("SCCRP", script.vendor.greeting())).toMatchObject([{ name: "SCCCN", to: script.from }]);
  });
});
