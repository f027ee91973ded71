// The CRC and "Hash" of docs/specs/dense-2.md.

const CRC_TABLE = Array.from({ length: 256 }, (_, octet) => {
  let value = octet;
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0x82f63b78 : 0);
  return value;
});

export function crc32c(octets: Buffer): number {
  return ~octets.reduce((crc, octet) => (crc >>> 8) ^ CRC_TABLE[(crc ^ octet) & 255]!, -1) >>> 0;
}

export function udpOffset(packet: Buffer): number {
  return packet[0]! >> 4 === 6 ? 40 : 20;
}

/** `prefix` is empty if K is set, and `samples` unless the part was coded. */
export function packetHash(packet: Buffer, rtp: boolean, prefix: Buffer, samples: Buffer): number {
  const udp = udpOffset(packet);
  const word = (at: number): number => packet.readUInt32BE(at);
  const checksum = packet.readUInt16BE(udp + 6);
  const ip =
    udp === 40
      ? [...[8, 24, udp, 12, 16, 20, 28, 32, 36, 0].map(word), packet.readUInt16BE(6)]
      : [word(12), word(16), word(udp), word(0) & 0xffff0000, word(6)];
  return [
    ...ip,
    rtp ? word(udp + 16) : 0,
    (rtp ? 2 : 0) + (checksum === 0 ? 0 : 1),
    udp === 40 ? 0 : packet.readUInt16BE(4),
    ...(rtp ? [word(udp + 8), word(udp + 12)] : [0, 0]),
    ...wordsOf(prefix),
    ...wordsOf(samples),
    ...samples.subarray(samples.length & ~3),
    checksum,
  ].reduce(mix, 0);
}

function wordsOf(octets: Buffer): number[] {
  return Array.from({ length: octets.length >> 2 }, (_, index) => octets.readUInt32BE(4 * index));
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return (product ^ (product >>> 15)) >>> 0;
}
