import { overRuns } from "../../common/table.js";
import { type Case, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { megabytes } from "../rig/gauges.js";
import { inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

export const memory: Case = {
  description: "each end's resident size, at rest and at its peak under many calls",
  defaults: { calls: 10_000, seconds: 2, runs: 3 },
  async run(flags) {
    const tape = makeTape(flags);
    const runs = await inTurn(flags.runs, () =>
      withRig(async (rig) => {
        const trunk = await startTcrtp(rig, flags.set);
        const atRest = trunk.pids.map((pid) => megabytes(pid, "now"));
        await rig.play(tape, trunk);
        return Promise.all(
          trunk.daemons.map(async (daemon, end) => {
            const { sent, received } = await daemon.tunnel();
            return {
              restMB: atRest[end]!,
              peakMB: megabytes(daemon.program.pid, "peak"),
              flows: sent.flows + received.flows,
            };
          }),
        );
      }),
    );
    return {
      columns: [
        nameColumn(flags),
        ["flows", "Flows held", 0],
        ["restMB", "At rest, MB", 0],
        ["peakMB", "At the peak, MB", 0],
      ],
      rows: ["Sending end", "Receiving end"].map((name, end) => ({ name, ...overRuns(runs.map((run) => run[end]!)) })),
    };
  },
};
