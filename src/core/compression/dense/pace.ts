import type { Flow } from "../flows/flow.js";
import { PERIOD_UNITS_PER_MS } from "./format.js";

export const STRIDE_BITS = 16;
export const PERIOD_BITS = 10;

/** The timestamp's rise in one step. Telephone events hold it still for a moment, and the voice then goes on as before. */
export function strideOf(flow: Flow): number {
  return flow.ticksPerPacket < 1 << STRIDE_BITS ? flow.ticksPerPacket : 0;
}

/** The time that a step takes, or zero if it is not known. */
export function periodOf(flow: Flow): number {
  const period = Math.round((flow.packetTimeMs ?? 0) * PERIOD_UNITS_PER_MS);
  return strideOf(flow) > 0 && period < 1 << PERIOD_BITS ? period : 0;
}
