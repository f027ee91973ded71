import { parseControlMessage } from "../../../src/core/l2tp/messages/message.js";
import type { TrunkEnd } from "../../../src/offline/sim/trunk-end.js";
import { TrunkPair, type TrunkPairOptions } from "../../../src/offline/sim/trunk-pair.js";

export const SECRET = "twenty characters or more";
export const ALL_SCHEMES = ["auto", "dense", "ecrtp", "crtp", "none"] as const;

export interface Recorded {
  bytes: Buffer;
  side: "a" | "b";
  packets: number;
}

/** A pair that requires encryption and has not dialled yet, with all that it sends, restores and logs. */
export function recordedPair(options: TrunkPairOptions = {}) {
  const wire: Recorded[] = [];
  const restored: Buffer[] = [];
  const keyLog: string[] = [];
  const pair = new TrunkPair({
    ...options,
    both: { encryption: "required", secret: SECRET, ...options.both },
    onFrame: ({ bytes, start, end, packets }, { side }) =>
      wire.push({ bytes: Buffer.from(bytes.subarray(start, end)), side, packets }),
    onRestored: (packet) => restored.push(Buffer.from(packet)),
  });
  const transport = options.both?.transport ?? "ip";
  const logKeysOf = (end: TrunkEnd) => (end.trunk["io"].keyLog = (line) => keyLog.push(line));
  logKeysOf(pair.a);
  return {
    pair,
    wire,
    restored,
    keyLog,
    logKeysOf,
    messages: () => wire.flatMap(({ bytes }) => parseControlMessage(transport, bytes) ?? []),
    frames: () => wire.filter(({ bytes }) => parseControlMessage(transport, bytes) === null),
  };
}

export function statusOf(pair: TrunkPair, side: "a" | "b") {
  return pair[side].trunk.status(pair.now);
}
