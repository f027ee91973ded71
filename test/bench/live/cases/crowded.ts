import { overRuns, type Row } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { crowd } from "../rig/crowd.js";
import { inTurn, requireTools, withRig } from "../rig/rig.js";

const RATES_KBPS = [1000, 500];

export const crowded: Case = {
  description: "calls beside a flood or a download, on 1 Mbit/s with a 300 ms buffer, and after that rate halves",
  defaults: { calls: 30, seconds: 15, runs: 1 },
  async run(flags) {
    requireTools(["tc", "iproute2"], ["socat", "socat"]);
    const rows: Row[] = [];
    for (const beside of ["UDP", "TCP"] as const) {
      for (const marked of [true, false]) {
        const runs = await inTurn(flags.runs, () =>
          withRig(async (rig) => {
            await startTcrtp(rig, flags.set);
            return crowd(rig, { ...flags, marked, beside, ratesKbps: RATES_KBPS });
          }),
        );
        if (runs.flat().some(({ wrong }) => wrong > 0)) process.exitCode = 1;
        const name = `${marked ? "Marked" : "Unmarked"}, beside ${beside}`;
        rows.push(...RATES_KBPS.map((kbps, phase) => ({ name, kbps, ...overRuns(runs.map((run) => run[phase]!)) })));
      }
    }
    const { median, p99, lost, wrong } = COLUMNS;
    return {
      columns: [
        nameColumn(flags),
        ["kbps", "Link, kbit/s", 0],
        median,
        p99,
        lost,
        ["usedPercent", "Link used, %", 0],
        wrong,
      ],
      rows,
    };
  },
};
