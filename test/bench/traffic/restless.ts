// Header fields that will not keep still, as routers and browsers make them.
import type { SeededRandom } from "../../../src/offline/sim/seeded-random.js";

export const RESTLESS_KINDS = ["ecn", "dscp", "extension"] as const;
export type RestlessKind = (typeof RESTLESS_KINDS)[number];

export interface Restlessness {
  /** The room that it needs after the fixed RTP header. */
  readonly extensionBytes: number;
  disturb(packet: Buffer, timeMs: number): void;
}

const [TOS_AT, RTP_AT, EXTENSION_AT] = [1, 28, 40];
const [ECT_1, CONGESTION_EXPERIENCED] = [0b01, 0b11];

export const RESTLESSNESS: Record<RestlessKind, (random: SeededRandom) => Restlessness> = {
  ecn: (random) => ({
    extensionBytes: 0,
    disturb: (packet) => void (packet[TOS_AT]! |= random.chance(0.1) ? CONGESTION_EXPERIENCED : ECT_1),
  }),
  dscp: (random) => ({
    extensionBytes: 0,
    disturb(packet) {
      if (random.chance(0.3)) packet[TOS_AT] = 0;
    },
  }),
  extension: browserExtension,
};

/** RFC 8285's one-byte form: an audio level, a send time in 6.18 fixed point, a transport-wide counter and a MID. */
function browserExtension(random: SeededRandom): Restlessness {
  const layout = Buffer.from(["bede0003", "1000", "22000000", "310000", "4030", "00"].join(""), "hex");
  const clockOffset = random.below(2 ** 24);
  let [level, counter] = [20 + random.below(60), random.below(0x10000)];
  return {
    extensionBytes: layout.length,
    disturb(packet, timeMs) {
      level = Math.min(127, Math.max(0, level + random.below(13) - 6));
      const sendTime = clockOffset + Math.round((timeMs / 1000) * 2 ** 18) + random.below(64);
      packet[RTP_AT]! |= 0x10;
      packet.set(layout, EXTENSION_AT);
      packet[EXTENSION_AT + 5] = level;
      packet.writeUIntBE(sendTime % 2 ** 24, EXTENSION_AT + 7, 3);
      packet.writeUInt16BE(counter++ & 0xffff, EXTENSION_AT + 11);
    },
  };
}
