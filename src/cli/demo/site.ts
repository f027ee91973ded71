import { type ChildProcess, fork } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { TunnelView } from "../../admin/api/schemas.js";
import { CliError } from "../common/cli-error.js";

const MAIN = new URL("../main.js", import.meta.url);
const ORPHAN_GUARD = new URL("orphan-guard.js", import.meta.url);
/** Its own, so that a demo run as root clears nothing that a stopped service has left on purpose. */
const ROUTING = { device: "tcrtp-demo", table: 24_170 };
const API_TIMEOUT_MS = 10_000;
const STOP_TIMEOUT_MS = 10_000;
const KEPT_ERROR_CHARACTERS = 2000;

export interface SiteSettings {
  name: string;
  listen: string;
  tunnel: { name: string } & Record<string, unknown>;
}

/** One `tcrtp run` in a process of its own, with a folder that goes when it does. */
export class Site {
  /** The dashboard's address, once it is served. */
  url: string | undefined;
  /** Why the process is gone, once it is. */
  failure: string | undefined;
  private readonly child: ChildProcess;
  private readonly gone: Promise<void>;

  constructor(private readonly settings: SiteSettings) {
    const { folder, file } = writeConfig(settings);
    // Detached, so that Ctrl-C reaches only the demo, which lets the last packets arrive first.
    this.child = fork(MAIN, ["run", "--config", file], {
      detached: true,
      execArgv: ["--import", ORPHAN_GUARD.href],
      env: { ...process.env, TCRTP_DEMO_FOLDER: folder },
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    let complaint = "";
    this.child.stderr!.on("data", (text) => (complaint = `${complaint}${text}`.slice(-KEPT_ERROR_CHARACTERS)));
    createInterface(this.child.stdout!).on("line", (line) => (this.url ??= readyUrl(line)));
    this.child.on("error", (error) => (complaint = error.message));
    this.gone = new Promise((resolve) => {
      this.child.on("close", (status, signal) => {
        const cause = complaint.trim().replace(/^tcrtp: /, "") || (signal ?? `exit status ${status}`);
        this.failure = `${settings.name} stopped: ${cause}`;
        rmSync(folder, { recursive: true, force: true });
        resolve();
      });
    });
  }

  /** Undefined while the API does not answer. */
  async tunnel(): Promise<TunnelView | undefined> {
    if (!this.url) return undefined;
    try {
      const url = new URL(`/api/v1/tunnels/${this.settings.tunnel.name}`, this.url);
      const reply = await fetch(url, { signal: AbortSignal.timeout(API_TIMEOUT_MS) });
      return reply.ok ? ((await reply.json()) as TunnelView) : undefined;
    } catch {
      return undefined;
    }
  }

  async stop(): Promise<void> {
    this.child.kill("SIGTERM");
    const impatience = setTimeout(() => this.child.kill("SIGKILL"), STOP_TIMEOUT_MS);
    await this.gone;
    clearTimeout(impatience);
  }
}

function writeConfig({ name, listen, tunnel }: SiteSettings): { folder: string; file: string } {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), "tcrtp-demo-"));
    const file = join(folder, `${name}.json`);
    const config = { name, stateDir: join(folder, "state"), admin: { listen }, routing: ROUTING, tunnels: [tunnel] };
    writeFileSync(file, JSON.stringify(config, null, 2), { mode: 0o600 });
    return { folder, file };
  } catch (error) {
    if (folder) rmSync(folder, { recursive: true, force: true });
    const cause = (error as NodeJS.ErrnoException).code;
    throw new CliError(`the demo cannot write in ${tmpdir()} (${cause}). Set TMPDIR to a folder where it can`, 1);
  }
}

function readyUrl(line: string): string | undefined {
  try {
    const entry = JSON.parse(line) as { msg?: string; url?: string };
    return entry.msg === "ready" ? entry.url : undefined;
  } catch {
    return undefined;
  }
}
