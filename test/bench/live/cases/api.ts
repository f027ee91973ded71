import { once } from "node:events";
import { Agent, get, type IncomingMessage } from "node:http";
import type { Host } from "../../../lab/support/host.js";
import { sleep } from "../../../lab/support/until.js";
import { overRuns } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { type Figures, inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

const API = { host: "127.0.0.1", port: 4170 };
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
        rig.play(tape, trunk, { meanwhile: () => keepReading(rig.sites.a.concentrator, paths, flags.seconds) });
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

/** One connection, and no parsing, so that the reader takes little of the cores that it shares. */
async function keepReading(host: Host, paths: string[], seconds: number): Promise<void> {
  const socket = await host.tcp(API.host, API.port);
  const agent = Object.assign(new Agent({ keepAlive: true, maxSockets: 1 }), { createConnection: () => socket });
  for (const endsAt = performance.now() + 1000 * seconds; performance.now() < endsAt;) {
    const turn = sleep(1000 / READS_A_SECOND);
    for (const path of paths) {
      const request = get({ ...API, path, agent, signal: AbortSignal.timeout(15_000) });
      const [reply] = (await once(request, "response")) as [IncomingMessage];
      if (reply.statusCode !== 200) throw new Error(`${path} answered ${reply.statusCode}`);
      await once(reply.resume(), "end");
    }
    await turn;
  }
  socket.destroy();
}
