// A plain receiver written from docs/specs/dense-2.md alone. Of tcrtp it uses only the G.711 coder, which has its own
// page. It takes frames in the order in which they were sent, and throws at any fault.
import { decodeVoice } from "../../../src/core/compression/g711/coder.js";
import { viewOf } from "../../../src/core/packet/bytes.js";
import { crc32c, packetHash } from "./checks.js";
import { readDescriptors, type Voice } from "./descriptors.js";
import { DescriptorBits, type Place } from "./numbers.js";
import { type Reference, referenceOf, restore } from "./restore.js";

export class SpecDecoder {
  readonly acknowledged: number[] = [];
  readonly definingFrames = new Set<number>();
  private readonly references = new Map<string, Reference>();

  constructor(private readonly seen = new Set<string>()) {}

  /** `body` follows the protocol field. `sequence` is null on a session without the sublayer. */
  decode(body: Buffer, sequence: number | null, sealed = false): Buffer[] {
    const frame = Buffer.concat([Buffer.alloc(sequence === null ? 0 : 3), body]);
    if (sequence !== null) frame.writeUIntBE(sequence, 0, 3);
    let end = frame.length - (sealed ? 0 : 4);
    if (!sealed && crc32c(frame.subarray(0, end)) !== frame.readUInt32LE(end)) throw new Error("wrong CRC");
    const [number, clock] = [frame.readUIntBE(0, 3), frame.readUInt16BE(3) & 0x3fff];
    const sentHash = frame.readUInt16BE((end -= 2));
    if (frame[3]! & 0x80) {
      for (let left = frame[--end]!; left > 0; left--) this.acknowledged.push(frame.readUIntBE((end -= 3), 3));
    }

    const stream = new DescriptorBits(frame, end, this.seen);
    const definitions: [string, Reference][] = [];
    let [at, hash] = [5, 0];
    const take = (length: number): Buffer => {
      if (at + length > stream.start) throw new Error("a part reaches into the descriptors");
      return frame.subarray(at, (at += length));
    };
    const packets = readDescriptors(stream).map((told) => {
      if (told.kind === "whole") {
        const packet = take(frame[at]! >> 4 === 6 ? 40 + frame.readUInt16BE(at + 4) : frame.readUInt16BE(at + 2));
        if (told.defines) {
          const { rtp, place, motion } = told.defines;
          definitions.push([keyOf(rtp, place), referenceOf(packet, rtp, motion, number, clock)]);
        }
        return packet;
      }
      const from = this.references.get(keyOf(told.rtp, told.place));
      if (!from || from.frame >= number) throw new Error("no reference");
      const part = told.voice ? samplesOf(take(told.length), told.voice) : take(told.length);
      const { packet, prefix } = restore(from, clock, told, part);
      hash = (hash + packetHash(packet, told.rtp, prefix, told.voice ? part : Buffer.alloc(0))) >>> 0;
      if (told.defines) {
        const { place, motion = from.motion } = told.defines;
        definitions.push([keyOf(told.rtp, place), referenceOf(packet, told.rtp, motion, number, clock)]);
      }
      return packet;
    });
    if (hash >>> 16 !== sentHash) throw new Error("wrong hash");

    this.seen.add(`padding ${at < stream.start ? 1 : 0}`);
    for (const [key, reference] of definitions) this.references.set(key, reference);
    if (definitions.length > 0) this.definingFrames.add(number);
    return packets;
  }
}

function keyOf(rtp: boolean, { slot, bank }: Place): string {
  return `${rtp} ${slot} ${bank}`;
}

function samplesOf(coded: Buffer, { law, samples }: Voice): Buffer {
  if (coded.length >= samples) throw new Error("a coded part is not shorter than its samples");
  const decoded = Buffer.alloc(samples);
  decodeVoice(law, viewOf(coded), 0, coded.length, viewOf(decoded), 0, samples);
  return decoded;
}
