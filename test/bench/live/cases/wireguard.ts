import { overRuns, type Row } from "../../common/table.js";
import { type Case, COLUMNS, nameColumn } from "../case.js";
import { startTcrtp, startTcrtpInWireGuard } from "../rig/carriers.js";
import { type Carrier, requireTools, type Rig, withRig } from "../rig/rig.js";
import { makeTape } from "../rig/tape.js";

const ENCRYPTED = "encryption=required";

export const wireguard: Case = {
  description: "bytes and CPU of the trunk in clear, with its own encryption, and inside wireguard-go",
  defaults: { calls: 1000, seconds: 3, runs: 3 },
  async run(flags) {
    requireTools(["wg", "wireguard-tools"], ["wireguard-go", "wireguard-go"]);
    if (flags.set.some((setting) => /^\s*encryption\s*=/.test(setting)))
      throw new Error("this case sets encryption itself");
    const carriers: Record<string, (rig: Rig) => Promise<Carrier>> = {
      "In clear": (rig) => startTcrtp(rig, flags.set),
      "`encryption: required`": (rig) => startTcrtp(rig, [...flags.set, ENCRYPTED]),
      "Inside wireguard-go": (rig) => startTcrtpInWireGuard(rig, flags.set),
    };
    const tape = makeTape(flags);
    const rows: Row[] = [];
    for (const [name, start] of Object.entries(carriers)) {
      const runs = await withRig(async (rig) => rig.playRuns(tape, await start(rig), flags.runs));
      rows.push({ name, ...overRuns(runs) });
    }
    const { cpu, p99, lost, wrong } = COLUMNS;
    return { columns: [nameColumn(flags), ["wanBytes", "WAN bytes a packet", 2], cpu, p99, lost, wrong], rows };
  },
};
