import { createHmac } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CopyFilter } from "../../../../src/core/trunk/paths/frames/copy-filter.js";
import { RecentFrames } from "../../../../src/core/trunk/paths/frames/recent-frames.js";
import { MAX_PATHS } from "../../../../src/core/trunk/paths/path-address.js";
import { type Probe, readMessage, writeProbe } from "../../../../src/core/trunk/paths/wire/messages.js";
import { fuzzOptions } from "../../../support/fuzz.js";
import { SEALED, Sites } from "./support.js";

/** The example in docs/specs/paths.md. */
const EXAMPLE = Buffer.from("01050201" + "000003e8" + "a1a2a3a4a5a6" + "b1b2b3b4b5b6" + "007d0505" + "010d0214", "hex");

const entry = fc.record({
  id: fc.integer({ min: 1, max: 12 }),
  hearing: fc.constantFrom("heard", "overdue", "silent"),
  listed: fc.boolean(),
  lossy: fc.boolean(),
});
const probes: fc.Arbitrary<Probe> = fc
  .record({
    entries: fc.uniqueArray(entry, { selector: ({ id }) => id, minLength: 1, maxLength: MAX_PATHS }),
    flags: fc.record({ lists: fc.boolean(), duplicates: fc.boolean(), talking: fc.boolean(), copying: fc.boolean() }),
    places: fc.tuple(fc.nat(), fc.nat()),
    rest: fc.record({
      peerPathId: fc.nat(12),
      frames: fc.nat(2 ** 32 - 1),
      nonce: fc.nat(2 ** 48 - 1),
      echo: fc.nat(2 ** 48 - 1),
      heldMs: fc.nat(6000),
      nextMs: fc.nat(255).map((units) => 50 * units),
      loss: fc.option(fc.nat(250).map((units) => units / 250)),
    }),
  })
  .map(({ entries, flags, places: [own, current], rest }) => ({
    kind: "probe",
    outlook: { ...flags, entries: entries.map((each, n) => ({ ...each, current: n === current % entries.length })) },
    pathId: entries[own % entries.length]!.id,
    ...rest,
  }));
const damaged = fc.tuple(probes, fc.nat(), fc.nat(255), fc.nat(3)).map(([probe, at, value, cut]) => {
  const packet = writeProbe(probe);
  packet[at % packet.length] = value;
  return packet.subarray(0, packet.length - cut);
});
const packets = fc.oneof(probes.map(writeProbe), damaged, fc.uint8Array({ max: 4 }).map(Buffer.from));

describe("a probe", () => {
  it("is laid out as the specification says", () => {
    const probe = readMessage(EXAMPLE) as Probe;
    expect(probe).toEqual({
      kind: "probe",
      outlook: {
        ...{ lists: true, duplicates: false, talking: true, copying: false },
        entries: [
          { id: 1, hearing: "overdue", listed: true, current: true, lossy: false },
          { id: 2, hearing: "heard", listed: true, current: false, lossy: true },
        ],
      },
      ...{ pathId: 2, peerPathId: 1, frames: 1000, nonce: 0xa1a2a3a4a5a6, echo: 0xb1b2b3b4b5b6 },
      ...{ heldMs: 12.5, nextMs: 250, loss: 0.02 },
    });
    expect(writeProbe(probe)).toEqual(EXAMPLE);
  });

  it("is read as it was written", () => {
    fc.assert(
      fc.property(probes, (probe) => void expect(readMessage(writeProbe(probe))).toEqual(probe)),
      fuzzOptions(200),
    );
  });

  it("is refused, or is sound, whatever its bytes", () => {
    const property = fc.property(packets, (packet) => {
      const message = readMessage(packet);
      if (message?.kind !== "probe") return;
      const ids = message.outlook.entries.map(({ id }) => id);
      expect(ids).toContain(message.pathId);
      expect(new Set([0, ...ids]).size).toBe(ids.length + 1);
      expect(readMessage(writeProbe(message))).toEqual(message);
    });
    fc.assert(property, fuzzOptions(1000));
  });

  it("is signed with the secret, so that the cookie alone forges nothing", () => {
    const frames = { a: Buffer.alloc(0), b: Buffer.alloc(0) };
    const { pair } = new Sites({
      onFrame: ({ bytes, start, end }, { side }) => {
        if (bytes.readUInt16BE(start + 16) === 0xc0b7) frames[side] = Buffer.from(bytes.subarray(start, end));
      },
    }).connect();
    const { a: frame, b: reverse } = frames;
    const signed = [
      Buffer.from("tcrtp paths 1"),
      frame.subarray(0, 4),
      reverse.subarray(0, 4),
      frame.subarray(18, -13),
    ];
    const tag = createHmac("sha256", pair.a.options.secret).update(Buffer.concat(signed)).digest().subarray(0, 12);
    expect(frame.subarray(-13)).toEqual(Buffer.concat([tag, Buffer.of(1)]));
    frame.writeUInt32BE(1_000_000, 18);
    pair.b.trunk.receive(frame, 0, frame.length, { host: "203.0.113.66", port: 0 }, pair.now);
    expect(pair.b.trunk.drops.bad_digest).toBe(1);
  });
});

describe("a peer that has the secret", () => {
  it("can send any packets from any addresses, and we hold few paths and send it no calls unproved", () => {
    const steps = fc.array(fc.tuple(packets, fc.nat(255), fc.nat(60)), { minLength: 20, maxLength: 60 });
    const property = fc.property(steps, fc.boolean(), (sent, sealed) => {
      const voiceTo = new Set<string>();
      const sites = new Sites({
        both: sealed ? SEALED : {},
        calls: { calls: 1 },
        onFrame: ({ to, packets: count }, { side }) => void (side === "b" && count > 0 && voiceTo.add(to.host)),
      });
      const { pair } = sites;
      pair.connect().advanceBy(200);
      const { session } = pair.a.trunk["paths"].multipath!;
      const link = pair.links[1]!;
      for (const [packet, host, waitMs] of sent) {
        link.addresses.a = { host: `203.0.113.${host}`, port: 0 };
        session.send(packet, link.own.b, pair.now);
        link.addresses.a = link.own.a;
        sites.talk(waitMs);
        expect(pair.b.trunk["paths"].multipath?.table.all.length ?? 0).toBeLessThanOrEqual(MAX_PATHS);
      }
      expect([...voiceTo].filter((host) => host.startsWith("203."))).toEqual([]);
      expect(sites.talk(8000).inUse).toBe("0 | 0");
      expect(sites.paths("b")).toMatchObject([{ state: "up" }, { state: "up" }]);
    });
    fc.assert(property, fuzzOptions(5));
  });

  it("cannot make the copy filter grow without end, and it shrinks again", () => {
    const filter = new CopyFilter(7);
    const frame = Buffer.alloc(8);
    const isCopy = (n: number, slot: number, now: number) => {
      frame.writeUInt32BE(n);
      filter.look(frame, 0, frame.length);
      const copy = filter.isCopyAt(slot);
      filter.note(slot, now);
      return copy;
    };
    let mistakes = 0;
    for (let n = 0; n < 200_000; n++) mistakes += Number(isCopy(n, 0, 0) || (n >= 10_000 && !isCopy(n - 10_000, 7, 0)));
    expect(mistakes).toBe(0);
    expect(filter.bytesHeld).toBeLessThanOrEqual(1.5 * 2 ** 20);
    for (let n = 1; n < 20; n++) isCopy(n, 0, 2000 * n);
    expect(filter.bytesHeld).toBeLessThan(4096);
  });
});

it("recent frames come back in order, less those that are too old or too many", () => {
  const property = fc.property(
    fc.array(fc.nat(40), { maxLength: 700, size: "max" }),
    fc.nat(20_000),
    (gaps, keepMs) => {
      const recent = Object.assign(new RecentFrames(), { keepMs });
      let now = 0;
      const times = gaps.map((gap) => (now += gap));
      times.forEach((at, n) => recent.keep(Buffer.of(n), 0, 1, 0, n, at));
      const taken: number[] = [];
      for (let frame; (frame = recent.take());) taken.push(frame.packets);
      expect(taken).toEqual(times.flatMap((at, n) => (at >= now - keepMs ? n : [])).slice(-512));
    },
  );
  fc.assert(property, fuzzOptions(20));
});
