import { describe, expect, it } from "vitest";
import { announcesEncryption } from "../../../src/core/encryption/handshake/encryption-avp.js";
import type { Avp } from "../../../src/core/l2tp/messages/avp.js";
import { Keyring } from "../../../src/core/l2tp/messages/keyring.js";
import { parseControlMessage } from "../../../src/core/l2tp/messages/message.js";
import { agree, connectedPair, Network } from "../l2tp/harness.js";
import { Script, verdicts } from "../l2tp/script.js";
import { range, voice } from "../trunk/support/packets.js";
import { ALL_SCHEMES, recordedPair, statusOf } from "./support.js";

const SETTINGS = ["required", "optional", "off"] as const;
const pairings = SETTINGS.flatMap((a) => SETTINGS.flatMap((b) => [false, true].map((both) => [a, b, both] as const)));

describe("the setting", () => {
  it.each(pairings)("%s dialling %s (both dial: %s)", (a, b, bothDial) => {
    const { pair, frames, messages } = recordedPair({ a: { encryption: a }, b: { encryption: b }, bothDial });
    const encrypted = a === "required" || b === "required";
    pair.dial();
    for (const afterMs of [1000, 7000, 60_000]) {
      pair.advanceBy(afterMs);
      for (const side of ["a", "b"] as const) {
        const status = statusOf(pair, side);
        if (encrypted && (a === "off" || b === "off")) {
          expect(status).toMatchObject({ state: "down", negotiated: null });
          expect(status.reason).toMatch(/end has encryption: required, and the \w+ end has encryption: off/);
          expect(frames()).toEqual([]);
        } else expect(status).toMatchObject({ state: "up", downCount: 0, negotiated: { encrypted } });
      }
    }
    expect(messages().some(announcesEncryption)).toBe(encrypted);
  });

  it.each(ALL_SCHEMES.flatMap((a) => ALL_SCHEMES.map((b) => [a, b] as const)))(
    "carries calls from %s to %s",
    (a, b) => {
      const schemes = { a: { compression: { scheme: a } }, b: { compression: { scheme: b } } };
      const plain = recordedPair({ ...schemes, both: { encryption: "optional" } }).pair.connect();
      const { pair, restored } = recordedPair(schemes);
      pair.connect();
      for (const n of range(0, 20)) {
        for (const end of [pair.a, pair.b]) end.send(voice(n));
        pair.advanceBy(20);
      }
      expect(restored).toEqual(range(0, 40).map((n) => voice(n >> 1)));
      const { scheme } = statusOf(plain, "a").negotiated!;
      expect(statusOf(pair, "a").negotiated).toMatchObject({
        scheme,
        encrypted: true,
        cookieBytes: 0,
        sequencing: true,
      });
    },
  );

  it("puts nothing on the wire unless an end requires encryption", () => {
    const [optional, off] = (["optional", "off"] as const).map((encryption) => {
      const recorded = recordedPair({ both: { encryption, compression: { scheme: "ecrtp" } } });
      recorded.pair.connect();
      return recorded;
    });
    expect(optional.wire).toEqual(off.wire);
    expect(new Set(optional.messages().flatMap(({ avps }) => avps.map(({ vendorId }) => vendorId)))).toEqual(
      new Set([0]),
    );
  });

  it.each(["a", "b"] as const)("renegotiates when %s changes it", (side) => {
    const { pair } = recordedPair({ both: { encryption: "optional" } });
    pair.connect();
    for (const encryption of ["required", "optional"] as const) {
      pair[side].trunk.update({ ...pair[side].options, encryption }, pair.now);
      expect(pair[side].send(voice(0))).toBe("tunnel_down");
      pair.advanceBy(10_000);
      expect(statusOf(pair, side).negotiated?.encrypted).toBe(encryption === "required");
    }
  });

  it.each(range(0, 8).flatMap((n) => (["a", "b"] as const).map((side) => [side, 10 * n + 5] as const)))(
    "lets %s send no clear frame once required, %d ms into a handshake",
    (side, afterMs) => {
      const { pair, wire, frames, keyLog } = recordedPair({ both: { encryption: "optional" } });
      pair.wan.setFaults({ delayMs: 10 });
      pair.dial();
      pair.advanceBy(afterMs);
      pair[side].trunk.update({ ...pair[side].options, encryption: "required" }, pair.now);
      wire.length = 0;
      pair.advanceBy(10_000);
      const sessions = frames().flatMap((frame) => (frame.side === side ? [frame.bytes.toString("hex", 0, 4)] : []));
      expect(pair.up).toBe(true);
      expect(sessions.filter((id) => !keyLog.some((line) => line.includes(id)))).toEqual([]);
    },
  );
});

describe("a peer that cannot encrypt", () => {
  it("is refused when it answers", () => {
    const { script } = Script.dialling({ encryption: "required" });
    expect(verdicts(script.say("SCCRP", script.vendor.greeting()))).toEqual(["StopCCN 4/0"]);
    expect(script.end.events).toEqual([
      "failed: the calling end has encryption: required, and the answering end cannot encrypt, as it is an older tcrtp or another product",
    ]);
  });

  it("is refused when it calls", () => {
    const script = new Script({ encryption: "required" });
    script.say("SCCRQ", script.vendor.greeting());
    expect(verdicts(script.say("SCCCN"))).toEqual(["StopCCN 4/0"]);
    expect(script.end.events).toEqual([expect.stringMatching(/required, and the calling end cannot encrypt/)]);
  });
});

describe("someone on the path", () => {
  const isEncryption = ({ vendorId, type }: Avp) => vendorId !== 0 && type === 2;
  const strip = (avps: Avp[]) => avps.filter((avp) => !isEncryption(avp));
  const stripDense = (avps: Avp[]) => avps.filter(({ vendorId, type }) => vendorId === 0 || type !== 1);
  const rename = (avps: Avp[]) => avps.map((avp) => (avp.type === 7 ? { ...avp, value: Buffer.from("c") } : avp));

  // With the signing key, they have broken L2TP's MD5 and SHA-1, and only Noise stands in their way.
  describe.each([
    ["without the signing key", "a guess"],
    ["with the signing key", "sesame"],
  ])("%s", (_, signingSecret) => {
    it.each([
      ["strip the requirement", "required", "optional", "SCCRQ", strip],
      ["strip the first message", "required", "optional", "SCCRP", strip],
      ["strip the first message", "optional", "required", "SCCRP", strip],
      ["strip the second message", "optional", "required", "SCCCN", strip],
      ["strip the second message", "required", "optional", "SCCCN", strip],
      ["strip the requirement", "required", "required", "SCCRQ", strip],
      ["strip the dense offer", "required", "required", "SCCRQ", stripDense],
      ["strip the dense offer", "required", "required", "SCCRP", stripDense],
      ["change the Host Name", "required", "required", "SCCRQ", rename],
    ] as const)("cannot %s, as %s dials %s, in %s", (_, caller, answerer, name, tamper) => {
      const network = new Network();
      const [a, b] = [caller, answerer].map((encryption) => network.add({ encryption, denseVersions: [1] }));
      const nonces = new Map<string, Buffer>();
      network.filter = (datagram) => {
        const message = parseControlMessage("udp", datagram.bytes)!;
        if (message.value("nonce")) nonces.set(datagram.from.host, message.value("nonce")!);
        if (message.name !== name) return true;
        const both = name === "SCCRQ" ? [] : [nonces.get(datagram.from.host)!, nonces.get(datagram.to.host)!];
        const avps = tamper(message.avps.slice(2));
        datagram.bytes = new Keyring([signingSecret]).sign(message, message.type, avps, "sha1", Buffer.concat(both));
        return true;
      };
      a.dial(b);
      network.run(20_000);
      expect([...a.events, ...b.events].filter((event) => event.startsWith("up"))).toEqual([]);
      if (signingSecret === "sesame") expect(b.events.join()).toMatch(/encrypt/);
      else expect(a.drops.bad_digest + b.drops.bad_digest).toBeGreaterThan(0);
    });
  });

  it("cannot disturb a tunnel with a recording, even of an unencrypted handshake", () => {
    const recordings = [connectedPair({}, 2), connectedPair({ encryption: "required" }, 3)];
    const { network, a, b } = connectedPair({ encryption: "required" });
    for (const { bytes, from } of [...recordings.flatMap((each) => each.network.sent), ...network.sent]) {
      a.receive(bytes, from);
      b.receive(bytes, from);
    }
    network.run(30_000);
    expect([agree(a, b), a.events, b.events]).toEqual([true, [], []]);
  });
});

it.each(range(1, 21))("agrees on keys when both ends dial over a bad WAN, with seed %d", (seed) => {
  const network = new Network(seed);
  Object.assign(network, { loss: 0.25, duplication: 0.3, jitterMs: 300 });
  const a = network.add({ encryption: "required" });
  const b = network.add({ encryption: seed % 2 ? "required" : "optional" });
  a.dial(b);
  b.dial(a);
  // Both ends ask for the same sessions, so that their ties are broken too.
  for (const end of [a, b])
    end.onEvent = (event) =>
      event.startsWith("connected") && end.wanted.forEach((id) => end.tunnel.openSession(id, network.now));
  network.run(20_000);
  network.loss = 0;
  network.run(60_000);
  expect(agree(a, b)).toBe(true);
  for (const endId of a.wanted) {
    const { sending, receiving } = a.session(endId)!.seeds!;
    expect(b.session(endId)!.seeds).toEqual({ sending: receiving, receiving: sending });
    expect(sending).not.toEqual(receiving);
  }
});
