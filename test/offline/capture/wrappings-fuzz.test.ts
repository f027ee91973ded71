import fc from "fast-check";
import { expect, test } from "vitest";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { ipLength } from "../../../src/core/packet/ip.js";
import { IP_FINDERS } from "../../../src/offline/capture/link-layer.js";
import { Unwrapper } from "../../../src/offline/capture/wrappings/unwrapper.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { IPV4, IPV6 } from "./files.js";
import { damaged } from "./support.js";
import { fragments, ipv4, ipv6, MACS, MIRRORS, TAGS, TUNNELS } from "./wrappings.js";

const vectors = fc.constantFrom(...MIRRORS, ...TUNNELS);
/** One that begins like RTP stays on around IPv6 that is not UDP, which cannot prove itself. */
const unlikeRtp = vectors.filter(({ protocol, payload }) => protocol !== 17 || payload(IPV4)[8]! >> 6 !== 2);
const inner = fc.constantFrom(IPV4, IPV6);

/** Each packet has a view of its own, so that a read past its end throws. */
function unwrap(packets: Buffer[]) {
  const unwrapper = new Unwrapper("all");
  const out: Buffer[] = [];
  const drain = () => {
    for (let p = unwrapper.next(); p; p = unwrapper.next()) out.push(Buffer.from(p.bytes.subarray(p.start, p.end)));
  };
  for (const bytes of packets) {
    unwrapper.push({ bytes, view: viewOf(bytes), start: 0, end: bytes.length, linkType: 101, microseconds: 0 }, []);
    drain();
  }
  unwrapper.end();
  drain();
  return { out, counts: unwrapper.counts };
}

test("any nest of wrappings, in fragments of any order, gives back its packet", () => {
  const nests = fc.tuple(
    inner,
    fc.array(fc.tuple(unlikeRtp, fc.constantFrom(ipv4, ipv6)), { maxLength: 5 }),
    unlikeRtp,
  );
  const cases = nests.chain(([packet, layers, last]) => {
    const nest = layers.reduce((within, [{ protocol, payload }, outer]) => outer(protocol, payload(within)), packet);
    const pieces = fragments(6, last.protocol, last.payload(nest), 1);
    return fc.tuple(fc.constant(packet), fc.shuffledSubarray(pieces, { minLength: pieces.length }));
  });
  fc.assert(
    fc.property(cases, ([packet, pieces]) => void expect(unwrap(pieces).out).toEqual([packet])),
    fuzzOptions(1000),
  );
});

test("damaged wrappings give whole IP packets, and each that went in is accounted for", () => {
  const packets = fc
    .tuple(vectors, inner, fc.nat(3))
    .chain(([{ protocol, payload }, packet, id]) =>
      damaged(payload(packet)).map((bytes) => (id === 0 ? fragments(4, protocol, bytes, id) : [ipv4(protocol, bytes)])),
    );
  const property = fc.property(fc.array(packets, { maxLength: 6 }), fc.nat(12), (groups, lost) => {
    const sent = groups.flat().filter((_, index) => index !== lost);
    const { out, counts } = unwrap(sent);
    for (const packet of out) expect(ipLength(viewOf(packet), 0, packet.length)).toBe(packet.length);
    const left = Object.values(counts).reduce((sum, count) => sum + count, -counts.tooDeep);
    expect(out.length + left).toBe(sent.length);
  });
  fc.assert(property, fuzzOptions(3000));
});

const findIp = (frame: Buffer) => IP_FINDERS.get(1)!(viewOf(frame), 0, frame.length);

test("damaged tags are not read past their frame", () => {
  const frames = fc.constantFrom(...TAGS.map(([, , frame]) => frame(IPV4))).chain(damaged);
  fc.assert(
    fc.property(frames, (frame) => findIp(frame) <= frame.length),
    fuzzOptions(3000),
  );
});

test.each([`8847 00000140 00000000 ${MACS}`, "8864 1100 0001 0000 0f00", `88e7 00000000 ${MACS}`])(
  "a frame of nothing but %s has no IP",
  (tag) => expect(findIp(hex(MACS + tag.repeat(40_000)))).toBe(-1),
);
