import { overRuns } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

export const rawSocket: Case = {
  description: "a trunk on the raw-socket package, beside one on the addon",
  defaults: { calls: 500, seconds: 3, runs: 3 },
  async run(flags) {
    const tape = makeTape(flags);
    // Both stand ready and take turns, so that they meet the same noise. The first turn warms them up.
    const [, ...turns] = await withRig((addonRig) =>
      withRig(async (packageRig) => {
        const onAddon = await startTcrtp(addonRig, flags.set);
        const onPackage = await startTcrtp(packageRig, flags.set, undefined, { rawSockets: "raw-socket" });
        return inTurn(flags.runs + 1, async () => ({
          addon: await addonRig.play(tape, onAddon),
          "raw-socket": await packageRig.play(tape, onPackage),
        }));
      }),
    );
    const rows = (["addon", "raw-socket"] as const).map((setting) => ({
      name: `\`rawSockets: ${setting}\``,
      ...overRuns(turns.map((turn) => turn[setting])),
    }));
    const { cpu, median, p99, lost, wrong } = COLUMNS;
    return { columns: [nameColumn(flags), cpu, median, p99, lost, wrong], rows };
  },
};
