import fc from "fast-check";
import { expect, it } from "vitest";
import { KeyLog } from "../../../src/core/encryption/key-log.js";
import { NoiseExchange } from "../../../src/core/encryption/handshake/noise-exchange.js";
import { type Avp, integerAvp } from "../../../src/core/l2tp/messages/avp.js";
import { parseControlMessage, writeControlMessage } from "../../../src/core/l2tp/messages/message.js";
import { Result } from "../../../src/core/l2tp/messages/result.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { agree, connectedPair, Network, seededBytes } from "../l2tp/harness.js";
import { dropsOf, range, voice } from "../trunk/support/packets.js";
import { recordedPair } from "./support.js";

const bytes = (maxLength: number) => fc.uint8Array({ maxLength, size: "max" }).map((each) => Buffer.from(each));
const splice = fc.tuple(fc.nat(110), fc.oneof(fc.nat(4), fc.constant(48)), fc.oneof(bytes(4), bytes(100)));
const spliced = (original: Buffer, [at, cut, insert]: [number, number, Buffer]) =>
  Buffer.concat([original.subarray(0, at), insert, original.subarray(at + cut)]);
const messageOf = (avps: Avp[]) =>
  parseControlMessage(
    "udp",
    writeControlMessage({ connectionId: 0, ns: 0, nr: 0 }, [integerAvp("messageType", 1), ...avps]),
  )!;

it("gives the answering end keys only from a handshake that is whole, whichever message is damaged", () => {
  const random = seededBytes(1);
  fc.assert(
    fc.property(fc.nat(2), splice, (step, damage) => {
      const [caller, answerer] = [0, 1].map(() => new NoiseExchange("required", () => ["sesame"], random));
      let whole = true;
      const pass = (at: number, [avp]: Avp[]) => {
        const value = at === step ? spliced(avp.value, damage) : avp.value;
        whole &&= value.equals(avp.value);
        return messageOf([{ ...avp, value }]);
      };
      const reply = answerer.reply(pass(0, caller.request([])), []) as Avp[];
      const confirmation = caller.confirm(pass(1, reply));
      const refusal = confirmation instanceof Result ? confirmation : answerer.conclude(pass(2, confirmation));
      expect([refusal === null, answerer.keys !== null]).toEqual([whole, whole]);
    }),
    fuzzOptions(300),
  );
});

it("makes no key for a stranger, and counts each of their datagrams", () => {
  const { network, a, b } = connectedPair({ encryption: "required" });
  const originals = network.messagesFrom(a).map((each) => each.bytes);
  b.random = () => expect.unreachable();
  let count = 0;
  fc.assert(
    fc.property(fc.constantFrom(...originals), splice, (original, damage) => {
      count++;
      expect(b.receive(spliced(original, damage), { host: "198.51.100.9", port: count & 0xffff })).toBe(false);
    }),
    fuzzOptions(2000),
  );
  expect(Object.values(b.dropped).reduce((sum, each) => sum + each)).toBe(count);
  expect([agree(a, b), b.events, b.ids.size]).toEqual([true, [], 3]);
});

it("spends bounded keys and memory on a flood of recorded requests, and then lets the peer in", () => {
  const recorded = range(2, 602).map((seed) => {
    const network = new Network(seed);
    network.add({ encryption: "required" }).dial(network.add());
    return network.sent[0].bytes;
  });
  const network = new Network();
  const [a, b] = [network.add({ encryption: "required" }), network.add()];
  const { random } = b;
  let keyPairs = 0;
  b.random = (length) => ((keyPairs += Number(length === 32)), random(length));
  for (const request of [...recorded, ...recorded]) {
    b.receive(request, { host: "198.51.100.9", port: 9 });
    network.run(1);
  }
  expect(keyPairs).toBeLessThanOrEqual(16 + 12);
  expect(b.ids.size).toBeLessThanOrEqual(16);
  expect(b.drops.rate_limited).toBeGreaterThan(1100);
  a.dial(b);
  network.run(2000);
  expect(agree(a, b)).toBe(true);
});

it("drops and counts every damaged frame", () => {
  const { pair, frames, restored } = recordedPair();
  pair.connect();
  const originals = frames().flatMap(({ side, bytes }) => (side === "a" ? [bytes] : []));
  let count = 0;
  fc.assert(
    fc.property(fc.constantFrom(...originals), fc.nat(40), fc.nat(4), bytes(8), (original, ...damage) => {
      const frame = spliced(original, damage);
      pair.b.trunk.receive(frame, 0, frame.length, pair.a.address, pair.now);
      expect(Object.values(dropsOf(pair.b)).reduce((sum, each) => sum + each)).toBe(++count);
    }),
    fuzzOptions(2000),
  );
  pair.a.send(voice(0));
  pair.settle();
  expect(restored).toEqual([voice(0)]);
});

it("reads any text as a key log, or names a line of it", () => {
  const word = fc.oneof(fc.constantFrom("TCRTP_SESSION_KEY_1 0000000a", "ab".repeat(32), "\n", "#"), fc.string());
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const log = KeyLog.parse(words.join(" "));
      if (log instanceof KeyLog) expect(log.open(10, Buffer.alloc(30), 0, 30)).toBe(log.has(10) ? "bad_tag" : "no_key");
      else expect(log).toMatch(/^line \d+ is not /);
    }),
    fuzzOptions(500),
  );
});
