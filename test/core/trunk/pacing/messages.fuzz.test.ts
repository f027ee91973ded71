import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { crc32c } from "../../../../src/core/compression/dense/crc32c.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { PID_PACING_REPORT } from "../../../../src/core/ppp/protocols.js";
import { type Message, readMessage, writeMessage } from "../../../../src/core/trunk/pacing/messages.js";
import { fuzzOptions } from "../../../support/fuzz.js";
import { hex } from "../../../support/hex.js";
import { Crowd } from "./crowd.js";

/** The examples of docs/specs/pacing.md. */
const REQUEST = hex("01 0064  4a24f0ac");
const REPORT = hex("02 00009c40 00012345 00000100 00000003 0002 0001  0a0b0c0d 02 0000fe 0028 0000ff 0000  89355caa");

function checked(body: Uint8Array): Buffer {
  const bytes = Buffer.concat([body, Buffer.alloc(4)]);
  bytes.writeInt32BE(crc32c(PID_PACING_REPORT, viewOf(bytes), 0, body.length), body.length);
  return bytes;
}

const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });

function edited(message: Buffer, changes: [number, number][], length = message.length - 4): Buffer {
  const body = Buffer.alloc(length, message.subarray(0, -4));
  for (const [at, byte] of changes) body[at % length] = byte;
  return checked(body);
}

describe("pacing's messages", () => {
  const samples = [
    { sequence: 254, ageTicks: 40 },
    { sequence: 255, ageTicks: 0 },
  ];
  const counts = { clock: 40_000, octets: 0x12345, frames: 256, lost: 3, holes: 2, idleHoles: 1 };

  it.each<[Message, Buffer]>([
    [{ type: "request", periodMs: 100 }, REQUEST],
    [{ type: "report", ...counts, sessions: [{ id: 0x0a0b0c0d, samples }] }, REPORT],
  ])("are laid out as specified, and fail their check if any bit flips", (message, bytes) => {
    expect(writeMessage(message)).toEqual(bytes);
    expect(readMessage(bytes)).toEqual(message);
    for (let bit = 0; bit < 8 * bytes.length; bit++) {
      const damaged = Buffer.from(bytes);
      damaged[bit >> 3]! ^= 1 << (bit & 7);
      expect(readMessage(damaged)).toBe("bad_checksum");
    }
  });

  it("are refused if they hold too many sessions or samples", () => {
    const header = REPORT.subarray(0, 21);
    expect(readMessage(checked(Buffer.concat([header, Buffer.alloc(8 * 5)])))).toMatchObject(counts);
    expect(readMessage(checked(Buffer.concat([header, Buffer.alloc(9 * 5)])))).toBe("malformed_frame");
    expect(readMessage(checked(Buffer.concat([header, hex("00000001 09"), Buffer.alloc(45)])))).toBe("malformed_frame");
  });

  it("are read exactly as written, or refused with a reason", () => {
    const mutant = fc.tuple(fc.constantFrom(REQUEST, REPORT), edits, fc.option(fc.nat(120), { nil: undefined }));
    const input = fc.oneof(
      fc.uint8Array({ maxLength: 40 }).map((bytes) => Buffer.from(bytes)),
      mutant.map((parts) => edited(...parts)),
    );
    const outcomes = new Set<string>();
    const property = fc.property(input, (bytes) => {
      const message = readMessage(bytes);
      outcomes.add(typeof message === "string" ? message : message.type);
      if (typeof message !== "string") expect(writeMessage(message).equals(bytes)).toBe(true);
    });
    fc.assert(property, fuzzOptions(3000));
    expect([...outcomes].sort()).toEqual(["bad_checksum", "malformed_frame", "report", "request", "unknown"]);
  });

  it("cannot harm calls or swell the queue, whatever the peer puts in them", () => {
    const property = fc.property(fc.array(edits, { minLength: 20, maxLength: 40 }), (lies) => {
      const crowd = new Crowd({}).call({ calls: 3 });
      crowd.flood.kbps = 1000;
      const pacer = crowd.pacer("a");
      const receive = pacer.receive.bind(pacer);
      let heard = 0;
      pacer.receive = (packet, now) => receive(edited(packet, lies[heard++ % lies.length]!), now);
      crowd.eachMs = () => {
        if (!(pacer.bytesPerMs >= 2 && pacer.queue.packets <= 4096)) expect.unreachable(JSON.stringify(crowd.status));
      };
      const { lostPercent, p99Ms, status } = crowd.run(4);
      expect(heard).toBeGreaterThan(3);
      expect(lostPercent).toBe(0);
      expect(p99Ms).toBeLessThanOrEqual(11);
      expect(Object.values(status).filter(Number.isNaN)).toEqual([]);
    });
    fc.assert(property, fuzzOptions(8));
  });

  it("are kept for a bounded number of sessions", () => {
    const pacer = new Crowd({}).pacer("a");
    for (let id = 1; id < 1000; id++) pacer.sendStep(id, { addedBytes: 0, send() {} });
    expect(pacer["gauge"]["logs"].size).toBe(32);
  });
});
