import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { createLog } from "../../admin/create-log.js";
import { loopControlOf } from "../../admin/loop/loop-control.js";
import { AdminThread, type LoopSide } from "../../admin/thread.js";
import type { Concentrator } from "../../concentrator/control.js";
import { ConfigError } from "../../config/config-error.js";
import type { Config } from "../../config/schema/config-schema.js";
import { HostError } from "../../host/host-error.js";
import { raisePriority } from "../../host/priority.js";
import { VERSION } from "../../version.js";
import { CliError } from "../common/cli-error.js";
import { LogOutput } from "./log-output.js";
import type { Signals } from "./signals.js";

const LAST_CHANGE_MS = 2000;
const RESTART_PAUSE_MS = 1000;

/** `tcrtp run`: the concentrator on this thread, and all else on the admin thread. */
export class Daemon {
  private readonly output = new LogOutput();
  private readonly log = createLog(this.output);
  private admin: AdminThread | undefined;
  private config: Config | undefined;
  private opening: Promise<Concentrator> | undefined;
  private concentrator: Concentrator | undefined;
  private stopping = false;

  constructor(
    private readonly path: string,
    private readonly signals: Signals,
  ) {}

  async run(): Promise<void> {
    // The packet path allocates so little that V8 takes it for idle, and would stop it for collections of up to 40 ms.
    setFlagsFromString("--no-memory-reducer");
    raisePriority();
    try {
      const signal = await Promise.race([this.signals.stop, this.supervise()]);
      this.log.info({ signal }, "stopping");
    } catch (error) {
      if (error instanceof ConfigError) throw new CliError(error.message, 2);
      throw error instanceof HostError ? new CliError(error.message, 1) : error;
    } finally {
      await this.close();
    }
    this.log.info("stopped");
  }

  /** Keeps an admin thread running. Calls outlive one that fails, unless the next cannot start. */
  private async supervise(): Promise<void> {
    while (!this.stopping) {
      const admin = (this.admin = new AdminThread(this.loopSide()));
      // The concentrator's code loads while the other thread reads the file.
      const [url] = await Promise.all([admin.call((side) => side.start(this.path, this.config)), loadConcentrator()]);
      this.log.info({ url, name: this.config!.name, version: VERSION, pid: process.pid }, "ready");
      const err = await this.reloadOnSignal(admin).catch((error: unknown) => error);
      if (this.stopping) return;
      this.log.error({ err }, "the admin thread failed, and is started again");
      await admin.terminate();
      await sleep(RESTART_PAUSE_MS);
    }
  }

  /** Throws when the thread ends. */
  private async reloadOnSignal(admin: AdminThread): Promise<never> {
    for (;;) {
      await admin.call(() => this.signals.untilReload());
      this.signals.takeReload();
      this.accept(await admin.call((side) => side.reload(this.path)));
    }
  }

  private accept(config: Config): void {
    this.config = config;
    this.log.level = config.log.level;
  }

  private loopSide(): LoopSide {
    return {
      ...loopControlOf(() => this.concentrator!),
      writeLog: (line) => this.output.write(line),
      open: async (config) => {
        this.accept(config);
        const { name, routing, keyLogFile, rawSockets } = config;
        this.opening ??= loadConcentrator().then((start) =>
          start({ name, routing, keyLogFile, rawSockets, log: this.log }),
        );
        this.concentrator = await this.opening;
      },
    };
  }

  private async close(): Promise<void> {
    this.stopping = true;
    const stopped = this.admin?.call((side) => side.stop()).catch(() => {});
    await Promise.race([stopped, sleep(LAST_CHANGE_MS, undefined, { ref: false })]);
    await this.admin?.terminate();
    // If it failed to open, that is the error being reported.
    const concentrator = await this.opening?.catch(() => undefined);
    await concentrator?.close();
  }
}

async function loadConcentrator(): Promise<typeof import("../../concentrator/concentrator.js").startConcentrator> {
  return (await import("../../concentrator/concentrator.js")).startConcentrator;
}
