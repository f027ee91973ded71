// A plain receiver that follows docs/specs/dense-1.md. It shares no code with src/, and throws at whatever the page forbids.
import { u16, u32 } from "../vendor/control.js";
import { type Compressed, type Motion, readPackets } from "./descriptors.js";

interface Reference {
  packet: Buffer;
  rtp: boolean;
  motion: Motion;
  clock: number;
}

const modulo = (value: number, bits: number) => Number(BigInt.asUintN(bits, BigInt(value)));
const wordsOf = (bytes: Buffer) =>
  Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32BE(4 * index));

function crc32c(bytes: Buffer): number {
  let crc = ~0;
  for (const octet of bytes) {
    crc ^= octet;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1) >>> 0;
  return (product ^ (product >>> 15)) >>> 0;
}

function checksumOf(...parts: Buffer[]): number {
  const bytes = Buffer.concat([...parts, Buffer.of(0)]);
  let sum = 0;
  for (let at = 0; at + 2 <= bytes.length; at += 2) sum += bytes.readUInt16BE(at);
  return 0xffff - (sum % 0xffff || 0xffff);
}

/** "Restoring a packet", and the words that it adds to the header hash. */
function restore(reference: Reference, fields: Compressed, part: Buffer, clock: number) {
  const { packet: old, rtp, motion } = reference;
  const ipv4 = old[0] >> 4 === 4;
  const udpAt = ipv4 ? 20 : 40;
  const rtpAt = udpAt + 8;
  const csrcsEnd = rtpAt + 12 + 4 * (old[rtpAt] & 15);
  const prefixEnd = old[rtpAt] & 0x10 && old.length >= csrcsEnd + 4 ? csrcsEnd + 4 : csrcsEnd;
  const prefix = rtp && fields.octets === null ? old.subarray(rtpAt + 12, prefixEnd) : Buffer.alloc(0);
  const packet = Buffer.concat([old.subarray(0, rtp ? rtpAt + 12 : rtpAt), prefix, part]);

  const elapsed = modulo(clock - reference.clock, 14);
  const steps = fields.step + (motion.period === 0 ? 0 : Math.floor((16 * elapsed) / motion.period));
  const packets = steps - fields.skip;
  if (rtp) {
    if (fields.octets !== null) packet.set([0x80 | (fields.octets >> 7), fields.octets & 0x7f], rtpAt);
    packet[rtpAt + 1] = (packet[rtpAt + 1] & 0x7f) | (fields.marker ? 0x80 : 0);
    packet.writeUInt16BE(modulo(old.readUInt16BE(rtpAt + 2) + packets, 16), rtpAt + 2);
    packet.writeUInt32BE(
      modulo(old.readUInt32BE(rtpAt + 4) + steps * motion.stride + fields.timestampResidual, 32),
      rtpAt + 4,
    );
  }
  const id = !ipv4
    ? 0
    : "itself" in fields.id
      ? fields.id.itself
      : modulo(old.readUInt16BE(4) + packets * motion.idStep + fields.id.residual, 16);
  if (ipv4) {
    packet.set([...u16(packet.length), ...u16(id)], 2);
    packet.writeUInt16BE(checksumOf(packet.subarray(0, 10), packet.subarray(12, 20)), 10);
  } else {
    packet.writeUInt16BE(packet.length - 40, 4);
  }
  const udpLength = u16(packet.length - udpAt);
  packet.set([...udpLength, 0, 0], udpAt + 4);
  const checksum =
    old.readUInt16BE(udpAt + 6) === 0 ? 0 : checksumOf(u16(17), udpLength, packet.subarray(ipv4 ? 12 : 8)) || 0xffff;
  packet.writeUInt16BE(checksum, udpAt + 6);

  const [source, destination] = (
    ipv4 ? [old.subarray(12, 16), old.subarray(16, 20)] : [old.subarray(8, 24), old.subarray(24, 40)]
  ).map(wordsOf);
  const digest = [
    ...[source[0], destination[0], old.readUInt32BE(udpAt), ...source.slice(1), ...destination.slice(1)],
    ipv4 ? old.readUInt16BE(0) << 16 : old.readUInt32BE(0),
    ipv4 ? old.readUInt32BE(6) : old.readUInt16BE(6),
    rtp ? old.readUInt32BE(rtpAt + 8) : 0,
    (rtp ? 2 : 0) + (checksum !== 0 ? 1 : 0),
    ...wordsOf(prefix),
  ].reduce(mix, 0);
  return {
    packet,
    hashed: [digest, id * 65_536 + checksum, ...(rtp ? wordsOf(packet.subarray(rtpAt, rtpAt + 8)) : [0, 0])],
  };
}

/** One direction of one session, for frames that come in order. */
export class SpecDecoder {
  readonly definingFrames = new Set<number>();
  readonly acknowledged: number[] = [];
  private readonly references = new Map<string, Reference>();

  constructor(private readonly seen: Set<string>) {}

  /** Takes a frame from after its protocol field. `sequence` is L2TP's, where there is one. */
  decode(frame: Buffer, sequence: number | null): Buffer[] {
    const number = sequence ?? frame.readUIntBE(0, 3);
    const covered = frame.subarray(sequence === null ? 3 : 0, -4);
    if (crc32c(Buffer.concat([u32(number).subarray(1), covered])) !== frame.readUInt32LE(frame.length - 4))
      throw new Error("a wrong CRC");
    const clock = covered.readUInt16BE(0) & 0x3fff;
    let body = covered.subarray(2, -2);
    if (covered[0] & 0x80) {
      const start = body.length - 1 - 3 * body.at(-1)!;
      for (let at = start; at < body.length - 1; at += 3) this.acknowledged.push(body.readUIntBE(at, 3));
      body = body.subarray(0, start);
    }

    let hash = 0;
    const definitions: [string, Reference][] = [];
    const packets = readPackets(body, this.seen).map(({ part, ...fields }) => {
      if (fields.kind === "definition")
        definitions.push([`${fields.slot}/${fields.bank}`, { ...fields, packet: part, clock }]);
      if (fields.kind !== "compressed") return part;
      const reference = this.references.get(`${fields.slot}/${fields.bank}`)!;
      const { packet, hashed } = restore(reference, fields, part, clock);
      hash = hashed.reduce(mix, hash);
      if (fields.defines)
        definitions.push([
          `${fields.slot}/${1 - fields.bank}`,
          { packet, rtp: reference.rtp, motion: fields.motion ?? reference.motion, clock },
        ]);
      return packet;
    });
    if (hash >>> 16 !== covered.readUInt16BE(covered.length - 2)) throw new Error("a wrong header hash");
    for (const [bank, reference] of definitions) this.references.set(bank, reference);
    if (definitions.length > 0) this.definingFrames.add(number);
    return packets;
  }
}
