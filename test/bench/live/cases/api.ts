import { overRuns } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { keepReading } from "../rig/reader.js";
import { type Figures, inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

const READS_A_SECOND = 10;
const withMetrics = (query: string): string[] => ["/metrics", `/api/v1/tunnels/trunk/flows?${query}`];
const READINGS: Record<string, string[]> = {
  "Nothing is read": [],
  "The first 100 flows": withMetrics("limit=100"),
  "The first 1,000 flows": withMetrics("limit=1000"),
  "The worst 100": withMetrics("order=quality&limit=100"),
  "The worst 1,000": withMetrics("order=quality&limit=1000"),
};

export const api: Case = {
  description: `the calls' delay while /metrics and a list of flows are each read ${READS_A_SECOND} times a second`,
  defaults: { calls: 1000, seconds: 2, runs: 3 },
  async run(flags) {
    const tape = makeTape(flags);
    const rounds = await withRig(async (rig) => {
      const trunk = await startTcrtp(rig, flags.set);
      const playReading = (paths: string[]): Promise<Figures> =>
        rig.play(tape, trunk, {
          meanwhile: () => keepReading(rig.sites.a.concentrator, [paths], flags.seconds, READS_A_SECOND),
        });
      await playReading(Object.values(READINGS).flat());
      return inTurn(flags.runs, async () => {
        const round = [];
        for (const paths of Object.values(READINGS)) round.push(await playReading(paths));
        return round;
      });
    });
    const rows = Object.keys(READINGS).map((name, at) => ({ name, ...overRuns(rounds.map((round) => round[at]!)) }));
    return { columns: [nameColumn(flags), COLUMNS.p99, COLUMNS.lost], rows };
  },
};
