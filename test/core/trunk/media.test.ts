import { describe, expect, it } from "vitest";
import { repairChecksums } from "../../../src/core/packet/build.js";
import { datagram, range, voice, watchedPair } from "./support/packets.js";

type Fields = NonNullable<Parameters<typeof voice>[1]>;

function withRtpFlags(packet: Buffer, flags: number): Buffer {
  packet[28]! |= flags;
  repairChecksums(packet);
  return packet;
}

function withIpOptions(packet: Buffer): Buffer {
  const longer = Buffer.concat([packet.subarray(0, 20), Buffer.from([1, 1, 1, 0]), packet.subarray(20)]);
  longer[0] = 0x46;
  longer.writeUInt16BE(longer.length, 2);
  repairChecksums(longer);
  return longer;
}

const steady = (from: number, to: number, fields: (n: number) => Fields = () => ({})) =>
  range(from, to).map((n) => voice(n, fields(n)));
const bytes = (length: number) => Buffer.alloc(length, 0x5a);

/** Each begins after 20 steady packets, and ends with 40 more. */
const CASES: Record<string, Buffer[]> = {
  "a DTMF digit": [
    ...steady(20, 30, (n) => ({ payloadType: 101, timestamp: 3200, marker: n === 20, payload: bytes(4) })),
    ...steady(29, 30, () => ({ payloadType: 101, timestamp: 3200, payload: bytes(4), id: 530 })),
    ...steady(29, 30, () => ({ payloadType: 101, timestamp: 3200, payload: bytes(4), id: 531 })),
    ...steady(30, 70, (n) => ({ id: 502 + n })),
  ],
  "fifty packets with one timestamp": [
    ...steady(20, 70, () => ({ timestamp: 3200 })),
    ...steady(70, 110, (n) => ({ timestamp: 160 * (n - 49) })),
  ],
  "a sequence that restarts, with an SRTP tag": [
    ...steady(20, 30, (n) => ({ sequence: 32_971 + n, payload: bytes(30) })),
    ...steady(30, 70, (n) => ({ sequence: 70 + n, payload: bytes(30) })),
  ],
  "sequence numbers that skip while IDs do not": steady(20, 61, (n) => ({ sequence: 1001 + n })),
  "extension, padding and CSRCs that come and go": [
    ...steady(20, 26).map((packet) => withRtpFlags(packet, 0x10)),
    ...steady(26, 32).map((packet) => withRtpFlags(packet, 0x20)),
    ...steady(32, 44, (n) => ({ csrcs: range(0, n % 4) })),
    ...steady(44, 84),
  ],
  "CSRCs that stay": steady(20, 60, () => ({ csrcs: [7, 8] })),
  "comfort noise between PCMA": [
    ...steady(20, 30, () => ({ payloadType: 8 })),
    voice(30, { payloadType: 13, payload: bytes(1) }),
    ...steady(31, 71, () => ({ payloadType: 8 })),
  ],
  "IPv4 options": [...steady(20, 30).map(withIpOptions), ...steady(30, 70)],
  "G.729B": [
    ...steady(20, 32, (n) => ({ payload: bytes([20, 2, 12][n % 3]!), timestamp: 80 * n * n, marker: n % 3 === 0 })),
    ...steady(32, 72, (n) => ({ timestamp: 90_000 + 160 * n })),
  ],
  "RTCP on the RTP port": range(20, 60).flatMap((n) =>
    n % 8 === 0 && n < 50 ? [voice(n), datagram(Buffer.from(`80c80006${"ab".repeat(24)}`, "hex"))] : [voice(n)],
  ),
  "a new TTL": steady(20, 60, () => ({ ttl: 9 })),
};

describe.each(["crtp", "ecrtp", "dense"] as const)("media under %s comes out identical and is soon small", (scheme) => {
  const expectSmall = (watched: ReturnType<typeof watchedPair>, last: Buffer) => {
    const beyondPayload = watched.dataFrames().at(-1)!.bytes.length - 16 - (last.length - 40 - 4 * (last[28]! & 15));
    expect(beyondPayload).toBeLessThanOrEqual(scheme === "dense" ? 14 : 5);
  };

  it.each(Object.entries(CASES))("%s", (_, rest) => {
    const watched = watchedPair({ both: { compression: { scheme } } });
    const packets = [...steady(0, 20), ...rest];
    watched.play(packets);
    expect(watched.restored).toEqual(packets);
    expectSmall(watched, packets.at(-1)!);
  });

  it("a pause longer than a context lives, a stale packet and a jump", () => {
    const watched = watchedPair({ both: { compression: { scheme } } });
    const resumed = [voice(19), ...steady(20, 60, (n) => ({ timestamp: 480_000 + 160 * n }))];
    watched.play(steady(0, 20));
    watched.pair.advanceBy(60_000);
    expect(watched.pair.a.trunk.status(watched.pair.now).sent.flows).toBe(0);
    watched.play(resumed);
    expect(watched.restored).toEqual([...steady(0, 20), ...resumed]);
    expectSmall(watched, resumed.at(-1)!);
  });

  it("twenty frames lost while the sequence number wraps", () => {
    const watched = watchedPair({ both: { compression: { scheme } } });
    const packets = steady(0, 100, (n) => ({ sequence: 65_506 + n }));
    watched.play(packets.slice(0, 20));
    watched.pair.wan.cutUntil(watched.pair.now + 400);
    watched.play(packets.slice(20));
    expect(watched.pair.a.ledger.tally()).toMatchObject({ wrong: 0, lostOnLink: 20 });
    expect(watched.restored.slice(-58)).toEqual(packets.slice(-58));
    expectSmall(watched, packets.at(-1)!);
  });
});
