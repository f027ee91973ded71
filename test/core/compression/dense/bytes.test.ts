import { expect, it } from "vitest";
import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import { TrunkPair } from "../../../../src/offline/sim/trunk-pair.js";
import { datagram, range, voice, watchedPair } from "../../trunk/support/packets.js";

const [CALLS, ROUNDS, PAYLOAD] = [50, 300, 30];

/** Each call's packets as `build` makes them, and what they cost beyond their payloads. */
function bytesBeyond(build: (n: number, call: number, random: SeededRandom) => Buffer) {
  const pair = new TrunkPair().connect();
  const random = new SeededRandom(5);
  for (let n = 0; n < ROUNDS * CALLS; n++) {
    pair.a.send(build(Math.floor(n / CALLS), n % CALLS, random));
    pair.advanceBy(20 / CALLS);
  }
  pair.settle();
  expect(pair.a.ledger.tally()).toMatchObject({ delivered: ROUNDS * CALLS, wrong: 0 });
  return (pair.a.wanBytes + pair.b.wanBytes) / (ROUNDS * CALLS) - PAYLOAD;
}

/** `prefix` stands between the RTP header and the payload, and `flags` announce it. */
function packet(
  n: number,
  call: number,
  random: SeededRandom,
  fields: object = {},
  flags = 0,
  prefix = Buffer.alloc(0),
) {
  const rtp = voice(n, {
    payloadType: 111,
    payload: Buffer.concat([prefix, random.bytes(PAYLOAD)]),
    ...fields,
  }).subarray(28);
  rtp[0]! |= flags;
  return datagram(rtp, { id: n, dscp: 46, sourcePort: 20_000 + 2 * call, ...fields });
}

function browserExtension(n: number, call: number, random: SeededRandom) {
  const bytes = Buffer.from("bede0003 1000 32000000 510000 9030 00".replaceAll(" ", ""), "hex");
  bytes[5] = 60 + random.below(40);
  bytes.writeUIntBE((Math.floor(n * 0.02 * 2 ** 18) + random.below(64)) & 0xffffff, 7, 3);
  bytes.writeUInt16BE(n * CALLS + call, 11);
  return bytes;
}

it.each<[string, number, Parameters<typeof bytesBeyond>[0]]>([
  ["steady headers", 3.3, packet],
  ["ECN that is CE on a tenth", 4, (n, call, random) => packet(n, call, random, { ecn: random.chance(0.1) ? 3 : 1 })],
  [
    "a DSCP that a policer resets",
    7,
    (n, call, random) => packet(n, call, random, { dscp: random.chance(0.3) ? 0 : 46 }),
  ],
  ["three TTLs", 4.2, (n, call, random) => packet(n, call, random, { ttl: random.pick([57, 59, 61]) })],
  ["two payload types", 4, (n, call, random) => packet(n, call, random, { payloadType: random.pick([111, 63]) })],
  [
    "a mixer's three talkers",
    4.2,
    (n, call, random) => packet(n, call, random, {}, 1, Buffer.alloc(4, 40 * random.below(3) + call)),
  ],
  [
    "a browser's extension",
    7.5,
    (n, call, random) => packet(n, call, random, {}, 0x10, browserExtension(n, call, random)),
  ],
  [
    "IDs from one counter, with gaps",
    4.5,
    (n, call, random) => packet(n, call, random, { id: 3 * (n * CALLS + call) + random.below(3) }),
  ],
])("%s cost at most %d bytes a packet", (_, most, build) => {
  expect(bytesBeyond(build)).toBeLessThan(most);
});

it("lets calls change places in a frame, but never the packets of one flow", () => {
  const { pair, restored } = watchedPair({ both: { mux: { timerMs: 100 } } });
  const random = new SeededRandom(3);
  const sent = range(0, 3000).map((n) => {
    const call = random.below(5);
    const bytes = packet(n, call, random, { ttl: random.pick([64, 64, 63]), marker: random.chance(0.1) });
    // A packet with a wrong checksum crosses whole, and has no slot to be sorted by.
    if (random.chance(0.05)) bytes[26]! ^= 1;
    pair.a.send(bytes);
    pair.advanceBy(4);
    return bytes;
  });
  pair.settle();
  const byCall = (packets: Buffer[]) => packets.toSorted((a, b) => a.readUInt16BE(20) - b.readUInt16BE(20));
  expect(restored.some((each, index) => !each.equals(sent[index]!))).toBe(true);
  expect(byCall(restored).map((each) => each.toString("hex"))).toEqual(
    byCall(sent).map((each) => each.toString("hex")),
  );
});

it("keeps the order of a socket's datagrams, some of which look like RTP", () => {
  const { pair, restored } = watchedPair();
  const random = new SeededRandom(4);
  const sent = range(0, 400).map((id) => datagram(random.bytes(60), { id }));
  for (const each of sent) {
    pair.a.send(each);
    pair.advanceBy(2);
  }
  pair.settle();
  expect(restored).toEqual(sent);
});
