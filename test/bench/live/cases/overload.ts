import { readFileSync } from "node:fs";
import { Program } from "../../../lab/support/program.js";
import { overRuns } from "../../common/table.js";
import { PACKET_TIME_MS } from "../../traffic/office-hour.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp, type TrunkCarrier } from "../rig/carriers.js";
import { megabytes } from "../rig/gauges.js";
import { type Figures, inTurn, requireTools, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

/** The load that follows the flood, as a share of it. */
const CALM_SHARE = 1 / 15;

export const overload: Case = {
  description: "more calls than two ends on one core can carry, and then a fifteenth as many",
  defaults: { calls: 15_000, seconds: 2, runs: 3 },
  async run(flags) {
    requireTools(["taskset", "util-linux"]);
    const [trunkCore, playerCore] = twoCores();
    const [flood, calm] = [makeTape(flags), makeTape({ ...flags, calls: Math.ceil(flags.calls * CALM_SHARE) })];
    const runs = await withRig(async (rig) => {
      const trunk = await startTcrtp(rig, flags.set);
      for (const pid of trunk.pids) await new Program(["taskset", "-acp", trunkCore, String(pid)]).succeeded();
      const options = { under: ["taskset", "-c", playerCore] };
      await rig.play(calm, trunk, options);
      return inTurn(flags.runs, async () => ({
        during: await withState(trunk, await rig.play(flood, trunk, options)),
        after: await withState(trunk, await rig.play(calm, trunk, options)),
      }));
    });
    return {
      columns: [
        nameColumn(flags),
        ["offered", "Offered", 0],
        ["carried", "Carried", 0],
        COLUMNS.lost,
        COLUMNS.p99,
        COLUMNS.wrong,
        ["peakMB", "Peak, MB", 0],
        ["downs", "Times down", 0],
      ],
      rows: [
        { name: "In the flood", ...overRuns(runs.map(({ during }) => during)) },
        { name: "After it", ...overRuns(runs.map(({ after }) => after)) },
      ],
    };
  },
};

async function withState({ daemons, pids }: TrunkCarrier, figures: Figures): Promise<Record<string, number>> {
  const offered = ((figures.sent / figures.seconds) * PACKET_TIME_MS) / 1000;
  const tunnels = await Promise.all(daemons.map((daemon) => daemon.tunnel()));
  return {
    ...figures,
    offered,
    carried: offered * (1 - figures.lostPercent / 100),
    peakMB: Math.max(...pids.map((pid) => megabytes(pid, "peak"))),
    downs: Math.max(...tunnels.map(({ downCount }) => downCount)),
  };
}

/** The first and the last that this process may use. */
function twoCores(): [string, string] {
  const cores = /^Cpus_allowed_list:(.*)$/m.exec(readFileSync("/proc/self/status", "latin1"))![1]!.match(/\d+/g)!;
  if (cores.length < 2) throw new Error("this needs two cores: one for the trunk, and one for the calls");
  return [cores[0], cores.at(-1)!];
}
