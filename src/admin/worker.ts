// The admin thread's entry.
import { getPriority, setPriority } from "node:os";
import { parentPort } from "node:worker_threads";
import { createLog } from "./create-log.js";
import { connect } from "./loop/rpc.js";
import { AdminService } from "./service.js";
import type { AdminSide, LoopSide } from "./thread.js";
import { readConfig, readConfigApart } from "./tunnels/config-reader.js";

const NICER_BY = 5;
const NICEST = 19;

let service: AdminService | undefined;

const adminSide: AdminSide = {
  async start(path, accepted) {
    const { config, warnings } = accepted ? { config: accepted, warnings: [] } : readConfig(path);
    log.level = config.log.level;
    service = new AdminService(config, loop, log);
    const url = await service.start(() => loop.open(config), accepted !== undefined);
    for (const warning of warnings) log.warn(warning);
    yieldToPackets();
    return url;
  },
  async reload(path) {
    await service!.reload(() => readConfigApart(path));
    return service!.config;
  },
  stop: async () => service?.stop(),
};

const loop = connect<LoopSide>(parentPort!, adminSide);
const log = createLog({ write: (line) => void loop.writeLog(line) });

/** On Linux a priority belongs to one thread. Elsewhere it would slow the packet loop too. */
function yieldToPackets(): void {
  try {
    if (process.platform === "linux") setPriority(Math.min(NICEST, getPriority() + NICER_BY));
  } catch (err) {
    log.debug({ err }, "the admin thread keeps its priority");
  }
}
