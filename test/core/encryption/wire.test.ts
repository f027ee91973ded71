import { describe, expect, it } from "vitest";
import { announcesEncryption } from "../../../src/core/encryption/handshake/encryption-avp.js";
import { KeyLog, type OpenedFrame } from "../../../src/core/encryption/key-log.js";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { newDropCounters } from "../../../src/core/packet/drops.js";
import { SessionReader } from "../../../src/core/trunk/receive/session-reader.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { hex } from "../../support/hex.js";
import { datagram, dropsOf, range, voice } from "../trunk/support/packets.js";
import { avpsOf, chainKey, derive, openFrame, splitOf } from "./from-spec.js";
import { ALL_SCHEMES, recordedPair, SECRET, statusOf } from "./support.js";

const WORDS = Buffer.from("a private discussion");
const call = range(0, 30).map((n) => voice(n, { payload: WORDS, ssrc: 0xfeedcafe }));

function afterCall(both = {}) {
  const recorded = recordedPair({ both });
  recorded.pair.connect();
  for (const packet of call) {
    recorded.pair.a.send(packet);
    recorded.pair.advanceBy(20);
  }
  return recorded;
}

describe.each(ALL_SCHEMES)("a capture under %s", (scheme) => {
  const compression = { scheme };

  it("shows no inner address, SSRC or payload, as an unencrypted one does", () => {
    const shown = (encryption: string) => {
      const { wire, restored } = afterCall({ compression, encryption });
      expect(restored).toEqual(call);
      const capture = Buffer.concat(wire.map(({ bytes }) => bytes));
      const telltales = [hex("0a010001"), hex("0a020001"), hex("feedcafe"), WORDS.subarray(0, 4), hex("c021 01")];
      return telltales.map((telltale) => capture.includes(telltale));
    };
    expect(shown("optional")).toEqual(Array(5).fill(true));
    expect(shown("required")).toEqual(Array(5).fill(false));
  });

  it("is known for encrypted by its handshake, and is read with the key log", () => {
    const { frames, messages, keyLog } = afterCall({ compression, keyLimits: { frames: 5, ms: 1000 } });
    const marked = messages().filter(announcesEncryption);
    expect(
      marked
        .map(({ name }) => name)
        .sort()
        .join(),
    ).toBe("ICRP,ICRP,ICRQ,ICRQ,SCCCN,SCCRP,SCCRQ");
    const log = KeyLog.parse(keyLog.join("\n")) as KeyLog;
    const restored: Buffer[] = [];
    const batch = new PacketBatch((full) =>
      range(0, full.count).map((n) => restored.push(Buffer.from(full.packet(n)))),
    );
    const readers = new Map<number, SessionReader>();
    for (const { bytes } of frames()) {
      const id = bytes.readUInt32BE(0);
      const { frame, number } = log.open(id, bytes, 4, bytes.length) as OpenedFrame;
      const format = { sublayer: false, senderIsTcrtp: true, sealed: true };
      const reader = readers.get(id) ?? new SessionReader(format, batch, newDropCounters(), () => {});
      readers.set(id, reader);
      reader.enhanced = scheme !== "crtp";
      reader.readFrame(frame, 0, frame.length, number & 0xffffff, 0);
      batch.flush();
    }
    expect(restored).toEqual(call);
  });
});

it("follows the specification from the secret to every frame", () => {
  const { pair, wire, frames, keyLog } = recordedPair({
    both: { compression: { scheme: "none" }, keyLimits: { frames: 4, ms: 1000 } },
    b: { secret: "another secret, which comes first", secondSecret: SECRET },
  });
  const scalar = Buffer.alloc(32, 0x5a);
  const { keying } = pair.a.trunk["l2tp"]["io"];
  Object.assign(keying, { random: () => Buffer.from(scalar) });
  pair.connect().a.send(call[0]);
  pair.settle();

  const control = wire.filter(({ bytes }) => bytes.readUInt32BE(0) === 0);
  const ofType = (type: number) => control.map(({ bytes }) => bytes).filter((bytes) => bytes.readUInt16BE(22) === type);
  const { fromAnswerer, fromCaller } = splitOf(SECRET, [1, 2, 3].flatMap(ofType), scalar);
  const idIn = (bytes: Buffer) => avpsOf(bytes).find(({ type }) => type === 63)!.value;
  const keys = new Map<string, Buffer>();
  for (const index of [0, 1]) {
    const [caller, answerer] = [idIn(ofType(10)[index]), idIn(ofType(11)[index])];
    const keyOf = (root: Buffer, ids: Buffer[]) =>
      derive(chainKey(root, "sessions", index), "session", Buffer.concat(ids))[0];
    keys.set(answerer.toString("hex"), keyOf(fromCaller, [caller, answerer]));
    keys.set(caller.toString("hex"), keyOf(fromAnswerer, [answerer, caller]));
  }
  expect(keyLog).toEqual([...keys].map(([id, key]) => `TCRTP_SESSION_KEY_1 ${id} ${key.toString("hex")}`));
  const opened = frames().map(({ bytes }) => openFrame(keys.get(bytes.toString("hex", 0, 4))!, bytes));
  expect(opened[0].subarray(0, 3)).toEqual(hex("c021 01"));
  expect(opened.some((frame) => frame.subarray(-call[0].length).equals(call[0]))).toBe(true);
  expect(frames().some(({ bytes }) => bytes[4] > 0)).toBe(true);
});

describe.each([
  ["ip", "ecrtp"],
  ["udp", "dense"],
] as const)("over %s, under %s, a frame that is", (transport, scheme) => {
  const idAt = transport === "udp" ? 4 : 0;
  const stranger = { host: "198.51.100.9", port: transport === "udp" ? 9 : 0 };

  /** Holds one frame back, hands an end what `spoil` makes of it, and checks that only drops and trunk bytes move. */
  function dropsFor(spoil: (frame: Buffer, recorded: ReturnType<typeof afterCall>) => Buffer[], side: "a" | "b" = "b") {
    const recorded = afterCall({ transport, compression: { scheme } });
    const { pair, wire, restored } = recorded;
    pair.wan.setFaults({ filter: ({ packets }) => packets === 0 });
    pair.a.send(voice(30));
    pair.advanceBy(20);
    const held = wire.findLast(({ packets }) => packets > 0)!.bytes;
    const { trunk } = pair[side];
    const state = () => {
      const { received, ...status } = statusOf(pair, side);
      const heard = [trunk["lanes"]!.liveness["heardAt"], trunk["l2tp"]["established"]!.heardAt, trunk.deadline];
      const paths = status.paths.map((path) => ({ ...path, receivedBytes: 0 }));
      return { ...status, ...received, paths, drops: 0, trunkPackets: 0, trunkBytes: 0, heard, wire: wire.length };
    };
    const before = state();
    const spoilt = spoil(held, recorded);
    for (const bytes of spoilt) trunk.receive(bytes, 0, bytes.length, stranger, pair.now + 1);
    expect(state()).toEqual(before);
    const drops = dropsOf(pair[side]);
    expect(Object.values(drops).reduce((sum, count) => sum + count)).toBe(spoilt.length);

    pair.b.trunk.receive(held, 0, held.length, pair.a.address, pair.now + 1);
    pair.b.tick();
    expect(restored).toEqual([...call, voice(30)]);
    return Object.keys(drops).sort();
  }

  const flips = (frame: Buffer, from: number, to: number) =>
    range(8 * from, 8 * to).map((bit) =>
      Buffer.from(frame).fill(frame[bit >> 3] ^ (1 << (bit & 7)), bit >> 3, (bit >> 3) + 1),
    );
  const withId = (frame: Buffer, id: Buffer) => Buffer.from(frame).fill(id.subarray(idAt, idAt + 4), idAt, idAt + 4);

  it("altered in any bit is dropped, and changes nothing", () => {
    expect(dropsFor((frame) => flips(frame, idAt + 8, frame.length))).toEqual(["bad_tag"]);
    expect(dropsFor((frame) => flips(frame, idAt + 4, idAt + 8))).toEqual(["bad_tag", "no_key", "replayed_frame"]);
    expect(dropsFor((frame) => flips(frame, 0, idAt + 4))).toEqual([
      ...(idAt ? ["malformed_frame"] : []),
      "unknown_session",
    ]);
  });

  it("cut or lengthened is dropped", () => {
    const cuts = (frame: Buffer) => range(0, frame.length).map((length) => frame.subarray(0, length));
    expect(dropsFor(cuts)).toEqual(["bad_tag", "malformed_frame"]);
    expect(dropsFor((frame) => [Buffer.concat([frame, Buffer.of(0)])])).toEqual(["bad_tag"]);
  });

  it("replayed is dropped, PPP's own too", () => {
    const earlier = (held: Buffer, { frames }: ReturnType<typeof afterCall>) =>
      frames().flatMap(({ bytes, side }) => (side === "a" && bytes !== held ? [bytes] : []));
    expect(dropsFor(earlier)).toEqual(["replayed_frame"]);
  });

  it("reflected, or taken from another session, is dropped", () => {
    expect(dropsFor((frame) => [frame], "a")).toEqual(["unknown_session"]);
    for (const side of ["a", "b"] as const) {
      const underEachId = (frame: Buffer, { frames }: ReturnType<typeof afterCall>) =>
        frames()
          .flatMap((other) => (other.side === side ? [] : [withId(frame, other.bytes)]))
          .filter((moved) => !moved.equals(frame));
      expect(dropsFor(underEachId, side)).toEqual(["bad_tag"]);
    }
  });

  it("from another tunnel with the same secret is dropped", () => {
    const other = recordedPair({ seed: 2, both: { transport, compression: { scheme } } });
    new SyntheticCalls({ startAt: other.pair.connect().now }).play(other.pair, other.pair.a, 2000);
    expect(dropsFor((frame) => [withId(other.wire.findLast(({ packets }) => packets > 0)!.bytes, frame)])).toEqual([
      "bad_tag",
    ]);
  });
});

describe("the tag", () => {
  it("makes a frame 8 bytes longer than the default cookie does, whatever the l2tp settings say", () => {
    const lastLength = (both: object) => afterCall(both).wire.findLast(({ packets }) => packets > 0)!.bytes.length;
    const compression = { scheme: "none" };
    const plain = lastLength({ compression, encryption: "off" });
    for (const l2tp of [{}, { cookieBytes: 0, sequencing: false }])
      expect(lastLength({ compression, l2tp })).toBe(plain + 8);
  });

  it("costs at most 0.2 bytes a packet at 100 calls", () => {
    const [plain, sealed] = (["off", "required"] as const).map((encryption) => {
      const { pair } = recordedPair({ both: { encryption } });
      new SyntheticCalls({ calls: 100, startAt: pair.connect().now }).play(pair, pair.a, 10_000);
      return pair.a.wanBytes / pair.a.ledger.tally().packets;
    });
    expect(sealed - plain).toBeLessThanOrEqual(0.2);
  });

  it.each(["ecrtp", "dense"] as const)("counts towards the path MTU under %s", (scheme) => {
    const { pair, wire, restored } = recordedPair({ both: { compression: { scheme } } });
    pair.wan.setFaults({ pathMtu: 1400 });
    pair.connect().advanceBy(45_000);
    expect(statusOf(pair, "a").pathMtu).toBe(1400);
    wire.length = 0;
    const [fitting, larger] = [0, 1].map((more) =>
      datagram(Buffer.alloc(pair.a.trunk.innerMtu - 28 + more), { dontFragment: true }),
    );
    expect([pair.a.send(fitting), pair.a.send(larger)]).toEqual(["sent", "too_big"]);
    new SyntheticCalls({ calls: 300, startAt: pair.now }).play(pair, pair.a, 200);
    pair.settle();
    expect(restored).toHaveLength(3001);
    expect(20 + Math.max(...wire.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(1400);
  });

  it("counts towards maxKbps, and a call that is turned away is not handed back", () => {
    const { pair } = recordedPair({ both: { maxKbps: 200 } });
    const before = pair.connect().a.wanBytes;
    new SyntheticCalls({ calls: 40, startAt: pair.now }).play(pair, pair.a, 10_000);
    expect(((pair.a.wanBytes - before) * 8) / 10_000).toBeLessThanOrEqual(200);
    expect(pair.a.send(voice(0, { payload: Buffer.alloc(160) }))).toBe("policed");
    expect(dropsOf(pair.a)).toEqual({ over_capacity: pair.a.ledger.tally().overCapacity });
    expect(statusOf(pair, "a").callsRefused).toBeGreaterThan(10);
  });
});
