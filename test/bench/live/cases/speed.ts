import { overRuns, type Row } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startFloor, startTcrtp } from "../rig/carriers.js";
import { inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

export const speed: Case = {
  description: "CPU, delay and loss, beside a forwarder in C that compresses nothing",
  defaults: { calls: 1000, seconds: 3, runs: 3 },
  async run(flags) {
    const tape = makeTape(flags);
    // Both stand ready and take turns, so that each ratio is of two runs from the same few seconds.
    const pairs = await withRig((ourRig) =>
      withRig(async (floorRig) => {
        const [ours, floor] = [await startTcrtp(ourRig, flags.set), await startFloor(floorRig, flags.set)];
        await ourRig.play(tape, ours);
        return inTurn(flags.runs, async () => ({
          ours: await ourRig.play(tape, ours),
          floor: await floorRig.play(tape, floor),
        }));
      }),
    );
    const ofFloor = pairs.map(({ ours, floor }) => ours.cpuMicroseconds / floor.cpuMicroseconds);
    const rows: Row[] = [
      { name: "tcrtp", ...overRuns(pairs.map(({ ours }) => ours)), ofFloor },
      { name: "The floor", ...overRuns(pairs.map(({ floor }) => floor)) },
    ];
    const { bytes, cpu, median, p99, lost, wrong } = COLUMNS;
    return { columns: [nameColumn(flags), bytes, cpu, ["ofFloor", "× the floor", 2], median, p99, lost, wrong], rows };
  },
};
