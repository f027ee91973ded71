// "Restoring a packet" of docs/specs/dense-2.md.
import { udpOffset } from "./checks.js";
import type { Compressed } from "./descriptors.js";
import type { Motion, Rate } from "./numbers.js";

export interface Reference {
  headers: Buffer;
  prefix: Buffer;
  motion: Motion;
  frame: number;
  clock: number;
}

export function referenceOf(packet: Buffer, rtp: boolean, motion: Motion, frame: number, clock: number): Reference {
  const end = udpOffset(packet) + (rtp ? 20 : 8);
  const prefix = packet.subarray(end, end + (rtp ? prefixLength(packet, end) : 0));
  if (motion.counters.some(({ offset, size }) => offset + size > prefix.length)) {
    throw new Error("a counter is outside its prefix");
  }
  return { headers: packet.subarray(0, end), prefix, motion, frame, clock };
}

function prefixLength(packet: Buffer, at: number): number {
  const first = packet[at - 12]!;
  const csrcs = 4 * (first & 15);
  if (!(first & 0x10) || at + csrcs + 4 > packet.length) return csrcs;
  const whole = csrcs + 4 + 4 * packet.readUInt16BE(at + csrcs + 2);
  return whole > 128 || at + whole > packet.length ? csrcs + 4 : whole;
}

export function restore(
  from: Reference,
  clock: number,
  told: Compressed,
  part: Buffer,
): { packet: Buffer; prefix: Buffer } {
  const { stride, period, idRate, counters } = from.motion;
  const elapsed = (clock - from.clock + 16384) % 16384;
  const steps = told.step + (period === 0 ? 0 : Math.floor((16 * elapsed) / period));
  const packets = steps - told.skip;

  const prefix = told.firstOctets ? Buffer.alloc(0) : Buffer.from(from.prefix);
  if (!told.firstOctets) {
    counters.forEach(({ offset, size, timed, rate }, index) => {
      const moved = times(timed ? steps : packets, rate) + (told.counters[index] ?? 0);
      put(prefix, offset, size, from.prefix.readUIntBE(offset, size) + moved);
    });
  }

  const packet = Buffer.concat([from.headers, prefix, part]);
  const udp = udpOffset(packet);
  if (told.rtp) {
    const rtp = udp + 8;
    if (told.firstOctets) packet.set([0x80 | told.firstOctets.pxcc, told.firstOctets.payloadType], rtp);
    packet[rtp + 1] = (packet[rtp + 1]! & 0x7f) | (told.marker ? 0x80 : 0);
    put(packet, rtp + 2, 2, packet.readUInt16BE(rtp + 2) + packets);
    put(packet, rtp + 4, 4, packet.readUInt32BE(rtp + 4) + steps * stride + told.timestamp);
  }

  const { tos = 0, ttl = 0, label = 0, checksum = false } = told.flips ?? {};
  if (udp === 40) {
    packet.writeInt32BE(packet.readInt32BE(0) ^ (tos << 20) ^ label, 0);
    packet.writeUInt16BE(packet.length - 40, 4);
    packet[7]! ^= ttl;
  } else {
    const { id } = told;
    packet[1]! ^= tos;
    packet.writeUInt16BE(packet.length, 2);
    put(packet, 4, 2, "itself" in id ? id.itself : packet.readUInt16BE(4) + times(packets, idRate) + id.residual);
    packet[6]! ^= (label & 3) << 6;
    packet[8]! ^= ttl;
    packet.writeUInt16BE(0, 10);
    packet.writeUInt16BE(internetChecksum(packet.subarray(0, 20), 0), 10);
  }

  const hadChecksum = packet.readUInt16BE(udp + 6) !== 0;
  packet.writeUInt16BE(packet.length - udp, udp + 4);
  packet.writeUInt16BE(0, udp + 6);
  if (hadChecksum !== checksum) {
    const sum = internetChecksum(packet.subarray(udp === 40 ? 8 : 12), 17 + packet.length - udp);
    packet.writeUInt16BE(sum || 0xffff, udp + 6);
  }
  return { packet, prefix };
}

/** floor(count × rate) mod 2^32. The product can pass 2^53. */
function times(count: number, rate: Rate): number {
  return Number(BigInt.asUintN(32, (BigInt(count) * rate) >> 8n));
}

function put(octets: Buffer, at: number, size: number, value: number): void {
  const modulus = 256 ** size;
  octets.writeUIntBE(((value % modulus) + modulus) % modulus, at, size);
}

function internetChecksum(octets: Buffer, initial: number): number {
  let sum = octets.reduce((total, octet, at) => total + (at & 1 ? octet : 256 * octet), initial);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum ^ 0xffff;
}
