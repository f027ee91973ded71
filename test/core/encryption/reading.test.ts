// Replays, reflections and leaks that span a whole trunk.
import { expect, it } from "vitest";
import { parseControlMessage } from "../../../src/core/l2tp/messages/message.js";
import type { PeerAddress } from "../../../src/core/l2tp/types.js";
import { aLawOf } from "../../../src/offline/sim/synthetic-speech.js";
import type { TrunkEnd } from "../../../src/offline/sim/trunk-end.js";
import type { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { dropsOf, range, voice } from "../trunk/support/packets.js";
import { recordedPair, statusOf } from "./support.js";

const STRANGER: PeerAddress = { host: "192.0.2.99", port: 0 };

function inject(pair: TrunkPair, end: TrunkEnd, bytes: Buffer, from: PeerAddress): void {
  end.trunk.receive(bytes, 0, bytes.length, from, pair.now);
}

function talk(pair: TrunkPair, packets: Buffer[]): void {
  for (const packet of packets) {
    pair.a.send(packet);
    pair.advanceBy(20);
  }
}

it("never connects an end to its own reflection", () => {
  const { pair, wire, keyLog } = recordedPair();
  pair.wan.setFaults({ loss: 1 });
  pair.dial();
  const sent = new Set<string | undefined>();
  while (pair.now < 20_000) {
    for (const { bytes } of wire.splice(0)) {
      sent.add(parseControlMessage("ip", bytes)?.name);
      inject(pair, pair.a, bytes, pair.b.address);
    }
    pair.advanceBy(50);
  }
  expect([...sent]).toEqual(["SCCRQ"]);
  expect(dropsOf(pair.a).replayed_control).toBeGreaterThan(10);
  expect(keyLog).toEqual([]);
});

it("takes nothing from a whole recorded connection, at an end that has restarted and remembers none of it", () => {
  const { pair, wire, restored } = recordedPair();
  pair.connect();
  talk(
    pair,
    range(0, 10).map((n) => voice(n)),
  );
  expect(restored).toHaveLength(10);
  const recording = wire.splice(0).filter(({ side }) => side === "a");
  pair.a.kill();
  pair.b.restart();
  for (const { bytes } of recording) {
    inject(pair, pair.b, bytes, pair.a.address);
    pair.advanceBy(10);
  }
  expect(new Set(wire.map(({ bytes }) => parseControlMessage("ip", bytes)?.name))).toEqual(new Set(["SCCRP"]));
  expect([pair.b.trunk.peer, restored.length]).toEqual([null, 10]);
});

it("is neither kept alive nor drawn to another address by replayed and forged frames", () => {
  const downAfter = (disturbed: boolean): number => {
    const { pair, wire } = recordedPair();
    pair.wan.setFaults({ filter: ({ to }) => (expect(to.host).not.toBe(STRANGER.host), true) });
    pair.connect();
    talk(pair, [voice(0)]);
    const replayed = wire.findLast(({ packets }) => packets > 0)!.bytes;
    const forged = Buffer.from(replayed);
    forged.writeUIntBE(5000, 5, 3);
    pair.a.kill();
    while (pair.b.up && pair.now < 120_000) {
      if (disturbed) for (const frame of [replayed, forged]) inject(pair, pair.b, frame, STRANGER);
      pair.advanceBy(100);
    }
    expect(pair.b.up).toBe(false);
    if (disturbed) expect(Object.keys(dropsOf(pair.b)).sort()).toEqual(["bad_tag", "replayed_frame"]);
    return pair.now;
  };
  expect(downAfter(true)).toBe(downAfter(false));
});

it("repeats the same Noise messages when SCCRP and SCCCN are lost", () => {
  const { pair, messages } = recordedPair();
  const lost = new Set<string>();
  pair.wan.setFaults({
    filter({ bytes, start, end }) {
      const name = parseControlMessage("ip", bytes.subarray(start, end))?.name;
      return (name !== "SCCRP" && name !== "SCCCN") || lost.has(name) || !lost.add(name);
    },
  });
  pair.connect();
  for (const wanted of ["SCCRP", "SCCCN"]) {
    const bodies = messages()
      .filter(({ name }) => name === wanted)
      .map(({ avps }) => avps.find(({ vendorId, type }) => vendorId !== 0 && type === 2)!.value.toString("hex"));
    expect(bodies.length).toBeGreaterThan(1);
    expect(new Set(bodies).size).toBe(1);
  }
});

it("gives a lone coded call's frames one length, whether it is loud or silent", () => {
  const lengthsOf = (encryption: "required" | "off"): Set<number> => {
    const { pair, wire } = recordedPair({ both: { encryption } });
    pair.connect();
    const packets = range(0, 100).map((n) => {
      const payload = Buffer.from(range(0, 160).map((at) => aLawOf(Math.round(900 * (n % 10) * Math.sin(0.3 * at)))));
      return voice(n, { payloadType: 8, payload });
    });
    talk(pair, packets);
    expect(statusOf(pair, "a").sent.codedPackets).toBeGreaterThan(90);
    return new Set(wire.flatMap(({ bytes, packets }) => (packets > 0 ? [bytes.length] : [])).slice(10));
  };
  expect(lengthsOf("off").size).toBeGreaterThan(3);
  expect(lengthsOf("required").size).toBe(1);
});
