/** How many packets timer T gathers into a frame. */
import { mix } from "../../core/packet/fixed-header.js";
import type { Scenario } from "./types.js";

/** With more calls than this, a formula is as good as trying out their phases. */
const FEW_CALLS = 40;
const PHASES_TRIED = 4000;
const WARM_UP_FRAMES = 3;
const COUNTED_FRAMES = 12;

/** A plan asks the same again and again, for its chart and its break-evens, and so does each change in a form. */
const tried = new Map<string, number>();
const MAX_TRIED = 1000;

export function gatheredByTimer({ calls, activity, periodMs, settings }: Scenario): number {
  const periods = settings.mux.timerMs / periodMs;
  if (periods === 0 || periods >= 1 || calls > FEW_CALLS) {
    return Math.max(1, Math.ceil(periods)) + (calls - 1) * activity * periods;
  }
  const key = `${calls} ${activity} ${periods}`;
  if (tried.size === MAX_TRIED) tried.clear();
  if (!tried.has(key)) tried.set(key, gatheredFromFew(calls, activity, periods));
  return tried.get(key)!;
}

/**
 * Calls keep their phases, so frames fall into step with them, and gather more than chance would: two calls always
 * share a timer of half their packet time. This is the mean over many sets of phases, the same ones each time.
 */
function gatheredFromFew(calls: number, activity: number, periods: number): number {
  let draws = 0;
  const fraction = (): number => (mix(mix(mix(++draws, 1), 2), 3) >>> 0) / 2 ** 32;
  let [packets, frames] = [0, 0];
  for (let trial = 0; trial < PHASES_TRIED / calls; trial++) {
    const phases: number[] = [];
    for (let call = 0; call < calls; call++) if (fraction() < activity) phases.push(fraction());
    if (phases.length === 0) continue;
    packets += phases.length;
    frames += framesInPeriod(
      phases.sort((a, b) => a - b),
      periods,
    );
  }
  return frames > 0 ? packets / frames : 1;
}

function framesInPeriod(phases: readonly number[], periods: number): number {
  const timeOf = (packet: number): number => Math.floor(packet / phases.length) + phases[packet % phases.length]!;
  let [next, firstCounted] = [0, 0];
  for (let frame = -WARM_UP_FRAMES; frame < COUNTED_FRAMES; frame++) {
    if (frame === 0) firstCounted = next;
    const leavesAt = timeOf(next++) + periods;
    while (timeOf(next) < leavesAt) next++;
  }
  return (COUNTED_FRAMES * phases.length) / (next - firstCounted);
}
