import { rtpPacket, udpPacket } from "../../../../src/core/packet/build.js";
import type { WanFrame } from "../../../../src/core/trunk/io.js";
import type { TrunkEnd } from "../../../../src/offline/sim/trunk-end.js";
import { TrunkPair, type TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";

export const SCHEMES = ["ecrtp", "dense"] as const;

type Fields = Partial<Parameters<typeof udpPacket>[0] & Parameters<typeof rtpPacket>[0]>;

/** The nth packet of a steady G.729 call, with any fields changed. */
export function voice(n: number, fields: Fields = {}): Buffer {
  const payload = fields.payload ?? Buffer.alloc(20, n);
  const rtp = rtpPacket({ payloadType: 18, sequence: 1000 + n, timestamp: 160 * n, ssrc: 0xcafe, ...fields, payload });
  return datagram(rtp, { id: 500 + n, dscp: 46, dontFragment: true, ...fields });
}

export function datagram(payload: Uint8Array, fields: Fields = {}): Buffer {
  const ends = { source: "10.1.0.1", destination: "10.2.0.1", sourcePort: 20_000, destinationPort: 30_000 };
  return udpPacket({ ...ends, ...fields, payload });
}

export interface SeenFrame extends Omit<WanFrame, "start" | "end"> {
  at: number;
  side: "a" | "b";
}

/** A connected pair that keeps a copy of every frame and restored packet from then on. */
export function watchedPair(options: TrunkPairOptions = {}) {
  const frames: SeenFrame[] = [];
  const restored: Buffer[] = [];
  const pair: TrunkPair = new TrunkPair({
    ...options,
    onFrame: ({ bytes, start, end, ...rest }, { side }) =>
      frames.push({ ...rest, bytes: Buffer.from(bytes.subarray(start, end)), at: pair.now, side }),
    onRestored: (packet) => restored.push(Buffer.from(packet)),
  });
  pair.connect().advanceBy(10);
  frames.length = 0;
  return {
    pair,
    frames,
    restored,
    dataFrames: () => frames.filter(({ packets }) => packets > 0),
    /** Sends each packet into A, one packet time apart. */
    play(packets: Iterable<Buffer>): void {
      for (const packet of packets) {
        pair.a.send(packet);
        pair.advanceBy(20);
      }
    },
  };
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

export function dropsOf(end: TrunkEnd): Record<string, number> {
  return Object.fromEntries(Object.entries(end.trunk.drops).filter(([, count]) => count > 0));
}
