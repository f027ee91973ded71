import { existsSync } from "node:fs";
import { join } from "node:path";
import { LOADER_FLAGS, ROOT } from "../../common/command.js";
import type { Row } from "../../common/table.js";
import type { Case } from "../case.js";
import type { SocketKind } from "../programs/socket-loop.js";
import { withLab } from "../rig/rig.js";

const LOOP = join(import.meta.dirname, "../programs/socket-loop.ts");
/** A lost frame would leave the loop waiting. */
const MOST_SECONDS_A_RUN = 30;

export const sockets: Case = {
  description: "the CPU for a frame through the addon, node:dgram and, if it was built, raw-socket",
  defaults: { runs: 5 },
  run: ({ runs }) =>
    withLab(async (lab) => {
      const kinds: SocketKind[] = ["Protocol 115, the addon", "UDP, the addon", "UDP, `node:dgram`"];
      if (existsSync(join(ROOT, "node_modules/raw-socket"))) kinds.push("Protocol 115, `raw-socket`");
      else console.error("Skipping raw-socket. npm install builds it where there is a C++ compiler, make and Python");
      const host = await lab.host("loop");
      const command = ["timeout", String(MOST_SECONDS_A_RUN * (runs + 1)), process.execPath, ...LOADER_FLAGS, LOOP];
      const rows: Row[] = [];
      for (const name of kinds)
        rows.push({ name, cpuMicroseconds: JSON.parse(await host.run([...command, name, String(runs)])) as number[] });
      return {
        columns: [
          ["name", "Socket"],
          ["cpuMicroseconds", "CPU, µs a frame", 1],
        ],
        rows,
      };
    }),
};
