import { gzipSync } from "node:zlib";
import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { IP_FINDERS, NOT_IP } from "../../../src/offline/capture/link-layer.js";
import { CaptureParser } from "../../../src/offline/capture/parser.js";
import { CaptureError } from "../../../src/offline/capture/records.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { IPV4, IPV6, pcap, pcapng } from "./files.js";
import { damaged, readCapture, scratch } from "./support.js";

const SOUND = (["little", "big"] as const).flatMap((order) => {
  const ng = pcapng(order);
  const described = ng.interface(101, ng.option(9, hex("09")), ng.option(14, Buffer.alloc(8)));
  return [
    pcap(101, [IPV4, IPV6], order),
    Buffer.concat([ng.section(), described, ng.packet(0, 1, 2, IPV4), ng.simplePacket(IPV6)]),
  ];
});

/** Every record, and then how the file ended. */
function parse(file: Buffer, pieceBytes: number) {
  const parser = new CaptureParser();
  const seen: unknown[] = [];
  try {
    for (let at = 0; at < file.length; at += pieceBytes) {
      parser.push(file.subarray(at, at + pieceBytes));
      while (parser.next()) {
        const { bytes, start, end, linkType, microseconds } = parser.record;
        expect(microseconds).not.toBeNaN();
        seen.push([bytes.toString("hex", start, end), linkType, microseconds]);
      }
    }
    return [...seen, parser.finish()];
  } catch (error) {
    if (!(error instanceof CaptureError)) throw error;
    return [...seen, error.message];
  }
}

test("a damaged file is read or refused, in the same way however it is split into pieces", () => {
  const property = fc.property(
    fc.constantFrom(...SOUND).chain(damaged),
    fc.integer({ min: 1, max: 40 }),
    (file, size) => {
      expect(parse(file, size)).toEqual(parse(file, file.length + 1));
    },
  );
  fc.assert(property, fuzzOptions(2000));
});

test("no link layer reads past its frame", () => {
  const words = fc.constantFrom("0800", "86dd", "8100", "8864", "8847", "ff03", "0021", "0f00", "0000", "0002", "45");
  const frames = fc.array(words, { maxLength: 20, size: "max" }).map((parts) => hex(parts.join("")));
  const property = fc.property(frames, (frame) => {
    for (const find of IP_FINDERS.values()) {
      const at = find(viewOf(frame), 0, frame.length);
      expect(at === NOT_IP || at <= frame.length).toBe(true);
    }
  });
  fc.assert(property, fuzzOptions(1000));
});

const path = scratch().path();

test("the whole reader gives packets or a CaptureError, gzipped or not", async () => {
  const sound = fc.constantFrom(...SOUND, ...SOUND.map((file) => gzipSync(file)));
  const property = fc.asyncProperty(sound.chain(damaged), async (file) => {
    writeFileSync(path, file);
    const outcome = await readCapture(path).catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toBeInstanceOf(CaptureError);
    else expect(outcome.packets.length).toBeGreaterThan(0);
  });
  await fc.assert(property, fuzzOptions(300));
});
