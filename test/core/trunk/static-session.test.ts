import { describe, expect, it } from "vitest";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { Switchboard } from "../../../src/core/trunk/switchboard.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { hex } from "../../support/hex.js";
import { voice } from "./support/packets.js";

const A = {
  localSessionId: 1001,
  remoteSessionId: 0xfffffffe,
  localCookie: "a1a2a3a4",
  remoteCookie: "b1b2b3b4b5b6b7b8",
};
const B = {
  localSessionId: 0xfffffffe,
  remoteSessionId: 1001,
  localCookie: A.remoteCookie,
  remoteCookie: A.localCookie,
};

function staticPair(both = {}, b = {}) {
  const frames: Buffer[] = [];
  const pair = new TrunkPair({
    bothDial: true,
    both,
    a: { l2tp: { static: A } },
    b: { l2tp: { static: B, ...b } },
    onFrame: ({ bytes, start, end }, { side }) => side === "a" && frames.push(Buffer.from(bytes.subarray(start, end))),
  });
  pair.wan.setFaults({ delayMs: 10 });
  return { pair, frames };
}

/** How many of ten packets each way come out. */
function crossing(pair: TrunkPair) {
  const received = () =>
    [pair.a, pair.b].reduce((sum, { trunk }) => sum + trunk.status(pair.now).received.plainPackets, 0);
  const before = received();
  for (let index = 0; index < 10; index++) for (const end of [pair.a, pair.b]) end.send(voice(index));
  pair.settle();
  return received() - before;
}

describe("a static session", () => {
  it.each([
    ["ip", ""],
    ["udp", "0003 0000"],
  ])("over %s carries calls, and sends nothing but its own frames (RFC 3931 §4.1)", (transport, prefix) => {
    const { pair, frames } = staticPair({ transport });
    expect(crossing(pair.connect())).toBe(20);
    pair.advanceBy(130_000);
    expect(pair.a.trunk.status(pair.now)).toMatchObject({ downCount: 0, negotiated: { scheme: "ecrtp", sessions: 1 } });
    const header = hex(`${prefix} fffffffe b1b2b3b4b5b6b7b8`);
    expect(frames[0].subarray(header.length, header.length + 7)).toEqual(hex("40000000 c021 01"));
    expect(frames.filter((frame) => !frame.subarray(0, header.length).equals(header))).toEqual([]);
  });

  it.each([0, 1000, 60_000])("comes back after an end has been dead for %d ms", (ms) => {
    const { pair } = staticPair();
    pair.connect().advanceBy(300_000);
    pair.b.kill();
    pair.advanceBy(ms);
    pair.b.restart();
    pair.advanceBy(30_000);
    expect(crossing(pair)).toBe(20);
  });

  it("numbers its frames on after an outage, since the peer cannot see it start again", () => {
    const { pair, frames } = staticPair();
    pair.connect().wan.cutUntil(pair.now + 60_000);
    pair.advanceBy(70_000);
    expect([pair.a.trunk.status(pair.now).downCount, crossing(pair)]).toEqual([1, 20]);
    expect(frames.map((frame) => frame.readUIntBE(13, 3))).toEqual(frames.map((_, index) => index));
  });

  it.each([
    [{ static: { ...B, remoteCookie: "00000000" } }, "Check l2tp.static.localCookie"],
    [{ static: { ...B, remoteSessionId: 5 } }, "nothing has come from the peer in the static session"],
    [{ sequencing: false }, "Check l2tp.sequencing"],
  ])("names the setting where the peer has %j", (settings, cure) => {
    const { pair } = staticPair({}, settings);
    pair.dial();
    pair.advanceBy(5000);
    expect(pair.a.trunk.status(pair.now).reason).toMatch(cure);
  });

  it("waits for its Session ID while another tunnel has it", () => {
    const { bytes: random } = new SeededRandom(1);
    const board = new Switchboard(random);
    const io = { random, restored: new PacketBatch(() => {}), transmit() {} };
    const trunks = ["one", "two"].map((name) => board.add(name, { hostName: "a", l2tp: { static: A } }, io));
    for (const trunk of trunks) trunk.dial({ host: "192.0.2.2", port: 0 }, 0);
    expect(trunks[1].status(0).reason).toBe("another tunnel has the l2tp.static.localSessionId 1001");
    board.remove("one");
    trunks[1].tick(trunks[1].deadline);
    expect(trunks[1].state).toBe("connecting");
  });
});
