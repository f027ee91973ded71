import type { RandomBytes } from "../packet/random.js";

/** Shortens a wait by a random part of `share`, so that tunnels which started together drift apart. */
export function jitter(ms: number, share: number, random: RandomBytes): number {
  return ms * (1 - (share * random(2).readUInt16BE(0)) / 0x10000);
}
