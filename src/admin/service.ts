import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { ConfigError } from "../config/config-error.js";
import type { Config } from "../config/schema/config-schema.js";
import { HostError } from "../host/host-error.js";
import { Refusal } from "./api/refusal.js";
import type { Managed } from "./http/context.js";
import { Listener, readCredentials } from "./http/listener.js";
import type { LoopControl } from "./loop/loop-control.js";
import { LoopReader } from "./loop/loop-reader.js";
import type { Remote } from "./loop/rpc.js";
import { Monitor } from "./metrics/monitor.js";
import { type OpenArchive, openArchiveApart } from "./records/archive-thread.js";
import { Recorder } from "./records/recorder.js";
import type { LoadedConfig } from "./tunnels/config-reader.js";
import { Roster } from "./tunnels/roster.js";
import { TunnelStore } from "./tunnels/store.js";
import { TunnelManager } from "./tunnels/tunnel-manager.js";

const RETRY_MS = 10_000;

/** What only a restart can change. */
const FIXED_SETTINGS: Readonly<Record<string, (config: Config) => unknown>> = {
  name: ({ name }) => name,
  stateDir: ({ stateDir }) => stateDir,
  keyLogFile: ({ keyLogFile }) => keyLogFile,
  "records.enabled": ({ records }) => records.enabled,
  routing: ({ routing }) => routing,
  rawSockets: ({ rawSockets }) => rawSockets,
  "admin.listen": ({ admin }) => admin.listen,
  "admin.tls": ({ admin }) => admin.tls !== undefined,
};

/** Everything that manages a concentrator and carries no calls: its settings, its store and its HTTP server. */
export class AdminService implements Managed {
  readonly roster: Roster;
  readonly store: TunnelStore;
  readonly manager: TunnelManager;
  readonly reader: LoopReader;
  readonly monitor: Monitor;
  /** Undefined while records are turned off. */
  readonly recorder: Recorder | undefined;
  reloadProblem: string | null = null;
  private listener: Listener | undefined;
  private readonly timers = new Set<NodeJS.Timeout>();
  private stopped = false;

  constructor(
    public config: Config,
    loop: Remote<LoopControl>,
    readonly log: Logger,
    openArchive: OpenArchive = openArchiveApart,
  ) {
    this.roster = new Roster(loop);
    this.store = new TunnelStore(config.stateDir);
    this.manager = new TunnelManager(this.roster, this.store, loop, log);
    this.reader = new LoopReader(loop);
    this.monitor = new Monitor(this.roster, this.reader);
    const settings = (): Config["records"] => this.config.records;
    this.recorder = config.records.enabled
      ? new Recorder(openArchive(join(config.stateDir, "records")), this.reader, settings, log)
      : undefined;
    // A last look at a tunnel's counters and calls.
    this.roster.beforeRemoval = (entry) =>
      Promise.allSettled([this.monitor.read(entry), this.recorder?.noteRemoval(entry.config.name)]);
  }

  /**
   * Gives the server's address. `openLoop` is awaited once the port is ours. With `takingOver`, the loop has been
   * running under an earlier admin thread.
   */
  async start(openLoop: () => Promise<void>, takingOver = false): Promise<string> {
    const listener = (this.listener = await Listener.open(this.config.admin));
    await openLoop();
    await this.manager.start(this.config.tunnels);
    // What the counters hold at a takeover is in the records already.
    if (takingOver) await this.monitor.sample().catch((error: unknown) => this.report(error));
    this.monitor.onReading = (reading, gain) => this.recorder?.usage.add(reading, gain, Date.now());
    await this.sample().catch((error: unknown) => this.report(error));
    this.repeat(
      () => this.sample(),
      () => this.monitor.sampleIntervalMs,
    );
    this.repeat(
      () => this.manager.retryFaulty(),
      () => RETRY_MS,
    );
    // Fastify takes longer to load than all the rest, and calls need not wait for it.
    const { buildApp } = await import("./http/app.js");
    const app = await buildApp(this);
    listener.handler = (request, reply) => app.routing(request, reply);
    if (!this.stopped) this.recorder?.start(takingOver);
    return listener.url;
  }

  /** Takes all of the file, or none of it. */
  async reload(read: () => Promise<LoadedConfig>): Promise<void> {
    try {
      const { config, warnings } = await read();
      for (const [setting, of] of Object.entries(FIXED_SETTINGS)) {
        if (!isDeepStrictEqual(of(config), of(this.config)))
          throw new ConfigError(`${setting} has changed, which takes a restart`);
      }
      const credentials = readCredentials(config.admin);
      const summary = await this.manager.reload(config.tunnels);
      this.listener?.renew(credentials);
      this.config = config;
      this.reloadProblem = null;
      this.log.level = config.log.level;
      for (const warning of warnings) this.log.warn(warning);
      this.log.info(summary, "reloaded");
      this.recorder?.note({ type: "change", tunnel: null, what: "the configuration was reloaded" });
    } catch (error) {
      this.reloadProblem = (error as Error).message;
      const isExplained = error instanceof ConfigError || error instanceof HostError;
      this.log.error({ problem: this.reloadProblem, ...(!isExplained && { err: error }) }, "reload refused");
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const timer of this.timers) clearTimeout(timer);
    await this.manager.close();
    this.listener?.close();
    if (!this.recorder?.running) return;
    await this.sample().catch((error: unknown) => this.report(error));
    await this.recorder.stop();
  }

  private async sample(): Promise<void> {
    const readings = await this.monitor.sample();
    this.recorder?.usage.addPeak(readings, Date.now());
  }

  private repeat(work: () => Promise<void>, intervalMs: () => number): void {
    if (this.stopped) return;
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      void work()
        .catch((error: unknown) => this.report(error))
        .then(() => this.repeat(work, intervalMs));
    }, intervalMs());
    this.timers.add(timer);
  }

  /** A loop that does not answer shows in /healthz. */
  private report(error: unknown): void {
    if (!(error instanceof Refusal)) this.log.error({ err: error }, "a background task failed");
  }
}
