import { overRuns, type Row } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

export const bytes: Case = {
  description: "WAN bytes a packet under each scheme, as the kernel counts them",
  defaults: { calls: 100, seconds: 10, runs: 1 },
  async run(flags) {
    const tape = makeTape(flags);
    const rows: Row[] = [];
    for (const scheme of ["auto", "ecrtp"]) {
      const set = [...flags.set, `compression.scheme=${scheme}`];
      // Each run has a new trunk, which has not met these calls.
      const runs = await inTurn(flags.runs, () => withRig(async (rig) => rig.play(tape, await startTcrtp(rig, set))));
      rows.push({ name: `\`${scheme}\``, ...overRuns(runs) });
    }
    return { columns: [nameColumn(flags), COLUMNS.bytes, COLUMNS.lost, COLUMNS.wrong], rows };
  },
};
