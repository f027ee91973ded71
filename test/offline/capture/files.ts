// Capture files built field by field, with none of the code under test.
import { hex } from "../../support/hex.js";

export const IPV4 = hex("4500 001d 0001 0000 4011 66cd 0a000001 0a000002  1388 1389 0009 0000  2a");
export const IPV6 = hex(`6000 0000 0009 1140 ${"00".repeat(15)}01 ${"00".repeat(15)}02  1388 1389 0009 aec8  2a`);

export type Order = "little" | "big";

export function fields(order: Order, ...values: [bytes: 2 | 4, value: number][]) {
  return Buffer.concat(
    values.map(([bytes, value]) => {
      const field = Buffer.alloc(bytes);
      field[order === "big" ? "writeUIntBE" : "writeUIntLE"](value, 0, bytes);
      return field;
    }),
  );
}

/** Every frame is stamped 1,000 seconds and 2,000 ticks. */
export function pcap(linkType: number, frames: Buffer[], order: Order = "little", magic = 0xa1b2c3d4) {
  return Buffer.concat([
    fields(order, [4, magic], [2, 2], [2, 4], [4, 0], [4, 0], [4, 65535], [4, linkType]),
    ...frames.flatMap((frame) => [fields(order, [4, 1000], [4, 2000], [4, frame.length], [4, frame.length]), frame]),
  ]);
}

export function pcapng(order: Order) {
  const block = (type: number, ...parts: Buffer[]) => {
    const body = Buffer.concat(parts);
    const padding = Buffer.alloc(-body.length & 3);
    const length = 12 + body.length + padding.length;
    return Buffer.concat([fields(order, [4, type], [4, length]), body, padding, fields(order, [4, length])]);
  };
  const option = (code: number, value: Buffer) =>
    Buffer.concat([fields(order, [2, code], [2, value.length]), value, Buffer.alloc(-value.length & 3)]);
  return {
    block,
    option,
    section: () => block(0x0a0d0d0a, fields(order, [4, 0x1a2b3c4d], [2, 1], [2, 0]), Buffer.alloc(8, 0xff)),
    interface: (linkType: number, ...options: Buffer[]) =>
      block(1, fields(order, [2, linkType], [2, 0], [4, 0]), ...options),
    packet: (id: number, high: number, low: number, frame: Buffer) =>
      block(6, fields(order, [4, id], [4, high], [4, low], [4, frame.length], [4, frame.length]), frame),
    simplePacket: (frame: Buffer) => block(3, fields(order, [4, frame.length]), frame),
  };
}
