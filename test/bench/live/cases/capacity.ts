import type { Row } from "../../common/table.js";
import { type Case, nameColumn } from "../case.js";
import { startFloor, startTcrtp } from "../rig/carriers.js";
import { type Carrier, type Rig, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

const MOST_P99_MS = 20;
/** A player that ends further behind than this did not offer the load. */
const MOST_BEHIND_MS = 50;
/** One stall of the machine should not settle it. */
const TRIES = 2;
const STEPS = 24;

type Passes = (step: number) => Promise<boolean>;

export const capacity: Case = {
  description: `the most calls with no loss and a p99 within ${MOST_P99_MS} ms, in ${STEPS} steps up to --calls`,
  defaults: { calls: 12_000, seconds: 1.5, runs: 3 },
  async run(flags) {
    const carriers: Record<string, (rig: Rig) => Promise<Carrier>> = {
      "tcrtp over IP": (rig) => startTcrtp(rig, [...flags.set, "transport=ip"]),
      "tcrtp over UDP": (rig) => startTcrtp(rig, [...flags.set, "transport=udp"]),
      "The floor": (rig) => startFloor(rig, flags.set),
    };
    const callsAt = (step: number): number => Math.ceil((flags.calls * step) / STEPS);
    const rows: Row[] = [];
    for (const [name, start] of Object.entries(carriers)) {
      const steps = await withRig(async (rig) => {
        const carrier = await start(rig);
        await rig.play(makeTape({ ...flags, calls: callsAt(2) }), carrier);
        const passes: Passes = async (step) => {
          const tape = makeTape({ ...flags, calls: callsAt(step) });
          for (let tries = 0; tries < TRIES; tries++) {
            const { lostPercent, wrong, p99Ms, behindMs } = await rig.play(tape, carrier);
            const seen = `${lostPercent.toFixed(2)}% lost, p99 ${p99Ms.toFixed(1)} ms, player ${behindMs.toFixed(0)} ms behind`;
            console.error(`${name}, ${callsAt(step)} calls: ${seen}`);
            if (lostPercent + wrong === 0 && p99Ms <= MOST_P99_MS && behindMs <= MOST_BEHIND_MS) return true;
          }
          return false;
        };
        const found = [await bisect(passes)];
        while (found.length < flags.runs) found.push(await walkFrom(found.at(-1)!, passes));
        return found;
      });
      if (steps.includes(STEPS)) console.error(`${name} reached the ceiling. Raise --calls to find its limit.`);
      rows.push({ name, calls: steps.map(callsAt) });
    }
    return { columns: [nameColumn(flags, "Of up to "), ["calls", "Calls carried", 0]], rows };
  },
};

async function bisect(passes: Passes): Promise<number> {
  let [good, bad] = [0, STEPS + 1];
  while (bad - good > 1) {
    const step = (good + bad) >> 1;
    if (await passes(step)) good = step;
    else bad = step;
  }
  return good;
}

/** Quicker than a new search, as one run's limit is near the last one's. */
async function walkFrom(start: number, passes: Passes): Promise<number> {
  let step = start;
  while (step < STEPS && (await passes(step + 1))) step++;
  if (step === start) while (step > 0 && !(await passes(step))) step--;
  return step;
}
