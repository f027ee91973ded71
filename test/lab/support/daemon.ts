import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TunnelSnapshot } from "../../../src/concentrator/control.js";
import type { DropReason } from "../../../src/core/packet/drops.js";
import type { Host, HttpOptions, HttpReply } from "./host.js";
import type { Program } from "./program.js";
import { Turns } from "./turns.js";
import { until } from "./until.js";

/** The command under test: this checkout's build, or the installed one that TCRTP_BIN names. */
export const TCRTP: readonly string[] = process.env.TCRTP_BIN
  ? [process.env.TCRTP_BIN]
  : [process.execPath, resolve(import.meta.dirname, "../../../dist/cli/main.js")];

export const SECRET = "a secret for the lab only";

/** A start takes a second of CPU. A dozen at once would starve the calls of the tests that are under way. */
const starts = new Turns(2);
const START_TIMEOUT_MS = 60_000;

/** Part of a configuration file. It is untyped, so that tests can also write wrong ones. */
export type Settings = Record<string, unknown>;

export interface DaemonOptions {
  /** In place of TCRTP. */
  command?: readonly string[];
  /** The bearer token for `api`. */
  token?: string;
}

/** `tcrtp run` on a host, with its API at the default address. */
export class Daemon {
  readonly configFile: string;
  program!: Program;

  /** It starts nothing: see `Daemon.start`. The configuration gets the host's name and a `stateDir`. */
  constructor(
    readonly host: Host,
    config: Settings,
    private readonly options: DaemonOptions = {},
  ) {
    this.configFile = join(host.folder, "tcrtp.json");
    this.writeConfig(config);
  }

  static async start(host: Host, config: Settings, options?: DaemonOptions): Promise<Daemon> {
    const daemon = new Daemon(host, config, options);
    await daemon.start();
    return daemon;
  }

  writeConfig(config: Settings): void {
    const { name, folder } = this.host;
    const settings = { name, stateDir: join(folder, "state"), ...config };
    if (process.env.LAB_PATIENT && Array.isArray(config.tunnels))
      Object.assign(settings, { tunnels: config.tunnels.map(patient) });
    writeFileSync(this.configFile, JSON.stringify(settings, null, 2));
  }

  /** Starts the process and does not wait, for one that is meant to fail. */
  spawn(): Program {
    return (this.program = this.host.start([...(this.options.command ?? TCRTP), "run", "--config", this.configFile]));
  }

  /** Starts the process, also after `stop` or `kill`, and waits until its API answers. */
  async start(): Promise<void> {
    await starts.take(async () => {
      const { name } = this.host;
      const program = this.spawn();
      const settled = async () => !program.running || (await this.api("/healthz")).status === 200;
      await until(`${name} answers`, settled, START_TIMEOUT_MS);
    });
    const { program } = this;
    if (!program.running) throw new Error(`${this.host.name} ended with ${await program.exited}:\n${program.output}`);
  }

  /** SIGTERM. It gives the exit status. */
  stop(): Promise<number | string> {
    return this.program.stop();
  }

  async kill(): Promise<void> {
    await this.program.stop("SIGKILL");
  }

  api<Body = unknown>(path: string, options: HttpOptions = {}): Promise<HttpReply<Body>> {
    const { token } = this.options;
    const headers = { ...(token && { authorization: `Bearer ${token}` }), ...options.headers };
    return this.host.http<Body>(`http://127.0.0.1:4170${path}`, { ...options, headers });
  }

  async tunnel(name = "trunk"): Promise<TunnelSnapshot> {
    const reply = await this.api<TunnelSnapshot>(`/api/v1/tunnels/${name}`);
    if (reply.status !== 200) throw new Error(`${this.host.name} answered ${reply.status}: ${reply.text}`);
    return reply.body;
  }

  /** Waits until the tunnel's status passes `check`, and gives that status. */
  untilTunnel(what: string, check: (status: TunnelSnapshot) => unknown, name = "trunk"): Promise<TunnelSnapshot> {
    return until(`${name} on ${this.host.name} ${what}`, async () => {
      const status = await this.tunnel(name);
      if (!check(status)) throw new Error(`its status is ${JSON.stringify(status)}`);
      return status;
    });
  }

  untilUp(name = "trunk"): Promise<TunnelSnapshot> {
    return this.untilTunnel("is up", ({ state }) => state === "up", name);
  }

  /** Drops for one reason, summed over the tunnels and the host, as Prometheus sees them. */
  async dropped(reason: DropReason): Promise<number> {
    const { text } = await this.api("/metrics");
    const samples = text.matchAll(new RegExp(`^tcrtp_\\w+\\{.*reason="${reason}".*\\} (\\S+)$`, "gm"));
    return [...samples].reduce((sum, [, value]) => sum + Number(value), 0);
  }
}

/** Tests that share the cores stall each other, and voice that is dropped for that would look like a fault. */
function patient(tunnel: Settings): Settings {
  return tunnel.kind === "tmux" ? tunnel : { staleVoiceMs: 0, ...tunnel };
}
