import { describe, expect, it } from "vitest";
import { udpPacket } from "../../../src/core/packet/build.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { Ledger } from "../../../src/offline/sim/ledger.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";

const packetOf = (fields = {}) =>
  udpPacket({
    source: "10.1.0.1",
    destination: "10.2.0.1",
    sourcePort: 4000,
    destinationPort: 5000,
    payload: Buffer.from("eleven bytes"),
    ...fields,
  });
const send = (ledger: Ledger, packet: Buffer, now = 0) => ledger.offered(viewOf(packet), 0, packet.length, "sent", now);
const restore = (ledger: Ledger, packet: Buffer, damaged = false) =>
  ledger.restored(viewOf(packet), 0, packet.length, damaged);

describe("the ledger", () => {
  it("takes a packet as often as it was sent, and no more", () => {
    const ledger = new Ledger();
    send(ledger, packetOf());
    send(ledger, packetOf());
    expect([1, 2, 3].map(() => restore(ledger, packetOf()))).toEqual(["right", "right", "duplicate"]);
  });

  it("notices any one or two flipped bits, and any other length", () => {
    const ledger = new Ledger();
    const packet = packetOf({ payload: Buffer.alloc(7) });
    send(ledger, packet);
    const verdicts = new Set([restore(ledger, packet.subarray(0, -1))]);
    for (let first = 0; first < 8 * packet.length; first++) {
      for (let second = 0; second <= first; second++) {
        const damaged = Buffer.from(packet);
        for (const bit of new Set([first, second])) damaged[bit >> 3] ^= 1 << (bit & 7);
        verdicts.add(restore(ledger, damaged));
      }
    }
    expect([...verdicts]).toEqual(["wrong"]);
    expect(restore(ledger, packet)).toBe("right");
  });

  it("excuses a new ID only where it may be regenerated, and only with its checksum", () => {
    const verdict = (ignoreIpId: boolean, dontFragment: boolean, change = (packet: Buffer) => packet) => {
      const ledger = new Ledger({ ignoreIpId });
      send(ledger, packetOf({ id: 777, dontFragment }));
      return restore(ledger, change(packetOf({ id: 0, dontFragment })));
    };
    expect([verdict(true, true), verdict(false, true), verdict(true, false)]).toEqual(["right", "wrong", "wrong"]);
    expect(verdict(true, true, (packet) => packet.fill(9, 10, 11))).toBe("wrong");
  });

  it("names the fate of every packet", () => {
    const ledger = new Ledger();
    const packets = Array.from({ length: 10 }, (_, id) => packetOf({ id }));
    for (const packet of packets) send(ledger, packet);
    ledger.offered(viewOf(packets[0]), 0, 20, "tunnel_down", 0);
    ledger.frameSent(9);
    ledger.frameLost(2);
    ledger.frameArrived(4, false);
    for (const packet of packets.slice(2, 5)) restore(ledger, packet);
    ledger.frameArrived(3, true);
    restore(ledger, packets[6], true);
    restore(ledger, packetOf({ id: 99 }), true);
    expect(ledger.tally()).toMatchObject({
      packets: 11,
      delivered: 4,
      wrong: 1,
      lostOnLink: 4,
      lostInDecompressor: 1,
      lostInSender: 1,
      tunnelDown: 1,
    });
  });

  it("remembers what can still be on its way, and forgets the distant past", () => {
    const ledger = new Ledger({ rememberMs: 1000 });
    const calls = new SyntheticCalls({ calls: 1000 });
    const kept = [];
    while (calls.nextTime < 3500) {
      const now = calls.nextTime;
      const packet = calls.next();
      send(ledger, packet, now);
      if (kept.length === 0 || (kept.length === 1 && now >= 2500)) kept.push(Buffer.from(packet));
    }
    expect(kept.map((packet) => restore(ledger, packet))).toEqual(["wrong", "right"]);
  });
});
