import { join } from "node:path";
import type { RecordsStatus } from "../../../../src/admin/api/record-schemas.js";
import { rtpPacket } from "../../../../src/core/packet/build.js";
import { Daemon, type Settings } from "../../../lab/support/daemon.js";
import { type Site, tunnelTo } from "../../../lab/support/two-sites.js";
import { sleep, until } from "../../../lab/support/until.js";
import { overRuns, type Row } from "../../common/table.js";
import { copyStoredCalls, KEEP_ALL, SEARCHES } from "../../records/stored-calls.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { tunnelSettings } from "../rig/carriers.js";
import { keepReading } from "../rig/reader.js";
import { inTurn, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

const STORED_CALLS = 1_000_000;
const SEARCHES_A_SECOND = 5;
/** Two begin in each packet time, which makes 100 a second. */
const BRIEF = { perTurn: 2, packets: 6, turnMs: 20, mostSeconds: 3600 };
/** The far concentrator discards what goes there, so that the player's recording holds its own packets alone. */
const SINK = "10.2.9.9";
/** An idle flow's life, and a reading of the journal. */
const FIRST_ENDS_MS = 35_000;

export const records: Case = {
  description: `the calls' delay while 100 more a second end, are stored among a million, and are searched`,
  defaults: { calls: 1000, seconds: 20, runs: 3 },
  async run(flags) {
    const tape = makeTape(flags);
    const paths = Object.values(SEARCHES).map((query) => [`/api/v1/calls?${query}`]);
    const rows = await withRig(async (rig) => {
      const { a, b } = rig.sites;
      const configOf = (far: Site, settings: Settings): Settings => ({
        records: settings,
        tunnels: [tunnelTo(far, tunnelSettings(flags.set))],
      });
      await copyStoredCalls(STORED_CALLS, join(a.concentrator.folder, "state"));
      await b.concentrator.ip(`route add blackhole ${SINK}`);
      // The far end stands for another machine, so its records would only take from these cores.
      const far = await Daemon.start(b.concentrator, configOf(a, { enabled: false }));
      const rows: Row[] = [];
      for (const enabled of [false, true]) {
        const near = await Daemon.start(a.concentrator, configOf(b, { enabled, ...KEEP_ALL }));
        await Promise.all([near.untilUp(), far.untilUp()]);
        const trunk = { pids: [near.program.pid, far.program.pid] };
        const stored = async (): Promise<number> => (await near.api<RecordsStatus>("/api/v1/records")).body.storedCalls;
        const hangUp = await placeBriefCalls(a);
        try {
          await sleep(FIRST_ENDS_MS);
          if (enabled) await until("calls are being stored", stored);
          const searchMs: number[] = [];
          const search = async (): Promise<unknown> =>
            searchMs.push(await keepReading(a.concentrator, paths, flags.seconds, SEARCHES_A_SECOND));
          const [storedBefore, began] = [await stored(), performance.now()];
          const runs = await inTurn(flags.runs, () => rig.play(tape, trunk, enabled ? { meanwhile: search } : {}));
          const storedASecond = (1000 * ((await stored()) - storedBefore)) / (performance.now() - began);
          const name = enabled ? `Storing, and ${SEARCHES_A_SECOND} searches a second` : "Records are off";
          rows.push({ name, storedASecond, ...(enabled && { searchMs }), ...overRuns(runs) });
        } finally {
          hangUp();
        }
        await near.stop();
      }
      return rows;
    });
    const stored = ["storedASecond", "Calls stored a second", 0] as const;
    return {
      columns: [
        nameColumn(flags),
        stored,
        ["searchMs", "Longest search, ms", 0],
        COLUMNS.median,
        COLUMNS.p99,
        COLUMNS.lost,
      ],
      rows,
    };
  },
};

/** Gives the way to stop them. */
async function placeBriefCalls({ gateway, gatewayAddress }: Site): Promise<() => void> {
  const socket = (await gateway.udp(gatewayAddress[4])).on("error", () => {});
  const [began, payload] = [performance.now(), Buffer.alloc(20)];
  let turn = 0;
  const timer = setInterval(() => {
    const due = Math.min(performance.now() - began, 1000 * BRIEF.mostSeconds) / BRIEF.turnMs;
    for (; turn < due; turn++) {
      for (
        let call = BRIEF.perTurn * Math.max(0, turn + 1 - BRIEF.packets);
        call < BRIEF.perTurn * (turn + 1);
        call++
      ) {
        const sequence = turn - Math.floor(call / BRIEF.perTurn);
        const packet = rtpPacket({ payloadType: 18, sequence, timestamp: 160 * sequence, ssrc: call + 1, payload });
        socket.send(packet, 10_000 + 2 * (call % 25_000), SINK);
      }
    }
  }, BRIEF.turnMs);
  return () => {
    clearInterval(timer);
    socket.close();
  };
}
