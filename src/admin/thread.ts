import { Worker } from "node:worker_threads";
import type { Config } from "../config/schema/config-schema.js";
import type { LoopControl } from "./loop/loop-control.js";
import { connect, type Remote } from "./loop/rpc.js";

/** What the main thread serves to the admin thread. */
export interface LoopSide extends LoopControl {
  /** Starts the concentrator, unless it runs already. */
  open(config: Config): Promise<void>;
  writeLog(line: string): void;
}

export interface AdminSide {
  /** Gives the server's address. With `accepted` settings, the file is not read. */
  start(path: string, accepted: Config | undefined): Promise<string>;
  /** Gives the settings that are in force afterwards. */
  reload(path: string): Promise<Config>;
  stop(): Promise<void>;
}

// V8 would let a busy thread's young generation grow to 48 MB.
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512 };

/** The admin thread as the main thread sees it. A call fails, and does not hang, if the thread ends first. */
export class AdminThread {
  /** Why it ended, once it has. */
  readonly ended: Promise<Error>;
  private readonly worker: Worker;
  private readonly remote: Remote<AdminSide>;

  constructor(loopSide: LoopSide) {
    this.worker = new Worker(new URL("worker.js", import.meta.url), { resourceLimits: RESOURCE_LIMITS });
    this.remote = connect<AdminSide>(this.worker, loopSide);
    this.ended = new Promise((resolve) => {
      this.worker.on("error", resolve).on("exit", () => resolve(new Error("the admin thread ended")));
    });
  }

  call<Result>(method: (admin: Remote<AdminSide>) => Promise<Result>): Promise<Result> {
    return Promise.race([method(this.remote), this.ended.then((cause) => Promise.reject(cause))]);
  }

  async terminate(): Promise<void> {
    await this.worker.terminate();
  }
}
