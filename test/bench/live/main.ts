import { Command } from "commander";
import { integerIn, numberIn, setOption } from "../../../src/cli/common/flags.js";
import { runCommand } from "../common/command.js";
import { formatTable } from "../common/table.js";
import type { Case, Flags } from "./case.js";
import { api } from "./cases/api.js";
import { bytes } from "./cases/bytes.js";
import { capacity } from "./cases/capacity.js";
import { crowded } from "./cases/crowded.js";
import { faults } from "./cases/faults.js";
import { idle } from "./cases/idle.js";
import { memory } from "./cases/memory.js";
import { overload } from "./cases/overload.js";
import { rawSocket } from "./cases/raw-socket.js";
import { records } from "./cases/records.js";
import { sockets } from "./cases/sockets.js";
import { speed } from "./cases/speed.js";
import { udpspeeder } from "./cases/udpspeeder.js";
import { wireguard } from "./cases/wireguard.js";
import { tunnelSettings } from "./rig/carriers.js";

const CASES: Record<string, Case> = {
  bytes,
  speed,
  capacity,
  wireguard,
  memory,
  idle,
  overload,
  api,
  records,
  faults,
  udpspeeder,
  crowded,
  sockets,
  "raw-socket": rawSocket,
};

const SIZES: Record<keyof Case["defaults"], [meaning: string, parse: (text: string) => number]> = {
  calls: ["calls at once", integerIn(1, 20_000)],
  seconds: ["how long each run is timed", numberIn(1, 600)],
  tunnels: ["tunnels on the hub", integerIn(1, 4000)],
  minutes: ["how long the hub is watched", numberIn(0.01, 1440)],
  runs: ["each figure is a range over so many", integerIn(1, 50)],
};

const program = new Command("npm run bench:live --").description(
  "Measures this build on hosts in network namespaces, which it makes and removes. It needs root.",
);
for (const [name, { description, defaults, run }] of Object.entries(CASES)) {
  const command = program.command(name).description(description);
  for (const [size, [meaning, parse]] of Object.entries(SIZES)) {
    const usual = defaults[size as keyof typeof SIZES];
    if (usual) command.option(`--${size} <n>`, meaning, parse, usual);
  }
  if (defaults.calls)
    command.option("--speech <voice>", "G.711 from Debian's asterisk-core-sounds-VOICE-wav, in place of G.729");
  if (defaults.calls ?? defaults.tunnels) command.addOption(setOption());
  command.option("--json", "print every run's figures as JSON");
  command.action(async ({ json, set = [], ...sizes }: Omit<Flags, "set"> & { set?: string[]; json?: true }) => {
    // A bad setting is refused before any host is made.
    tunnelSettings(set);
    const table = await run({ ...sizes, set });
    console.log(json ? JSON.stringify({ case: name, ...sizes, set, rows: table.rows }, null, 2) : formatTable(table));
  });
}
await runCommand(program);
