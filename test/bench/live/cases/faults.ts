import type { Daemon } from "../../../lab/support/daemon.js";
import { sleep } from "../../../lab/support/until.js";
import { overRuns, type Row } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { type Figures, inTurn, requireTools, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

type Fault = (ends: [Daemon, Daemon]) => Promise<unknown>;

const FAULTS: Record<string, Fault> = {
  "The WAN loses 5%": (ends) => dropArriving(ends, "numgen random mod 100 < 5"),
  "The WAN is out for a second": async (ends) => {
    await dropArriving(ends, "");
    await sleep(1000);
    await Promise.all(ends.map(({ host }) => host.nft("delete table ip faults")));
  },
  "The far end is killed and started again": async ([, far]) => {
    await far.kill();
    await far.start();
  },
};

export const faults: Case = {
  description: "what calls lose to a lossy WAN, an outage and a killed peer",
  defaults: { calls: 100, seconds: 10, runs: 1 },
  async run(flags) {
    requireTools(["nft", "nftables"]);
    const tape = makeTape(flags);
    const playThrough = (fault: Fault): Promise<Figures> =>
      withRig(async (rig) => {
        const { daemons, keepsIpId } = await startTcrtp(rig, flags.set);
        // Only the near end lasts through every fault.
        return rig.play(tape, { pids: [daemons[0].program.pid], keepsIpId }, { meanwhile: () => fault(daemons) });
      });
    const rows: Row[] = [];
    for (const [name, fault] of Object.entries(FAULTS)) {
      const runs = await inTurn(flags.runs, () => playThrough(fault));
      rows.push({ name, ...overRuns(runs.map(({ lostPercent, wrong }) => ({ lostPercent, wrong }))) });
    }
    return { columns: [nameColumn(flags, `${flags.seconds} s of `), COLUMNS.lost, COLUMNS.wrong], rows };
  },
};

function dropArriving(ends: Daemon[], which: string): Promise<unknown> {
  const rules = `table ip faults {
    chain arriving { type filter hook prerouting priority raw; iifname wan ${which} drop; }
  }`;
  return Promise.all(ends.map(({ host }) => host.nft(rules)));
}
