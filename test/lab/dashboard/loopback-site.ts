import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { type Settings, TCRTP } from "../support/daemon.js";
import { Program } from "../support/program.js";
import { until } from "../support/until.js";

export const TOKEN = "the admin's token";
export const READ_TOKEN = "the screen's token";

/** `tcrtp run` on this machine's loopback, which needs no privileges. It keeps its port when it is started again. */
export class LoopbackSite {
  url = "http://127.0.0.1:0";
  private readonly folder = mkdtempSync(join(tmpdir(), "tcrtp-dashboard-"));
  readonly stateDir = join(this.folder, "state");
  private program: Program | undefined;

  get pid(): number {
    return this.program!.pid;
  }

  async start(config: Settings, admin: Settings = {}): Promise<this> {
    const file = join(this.folder, "tcrtp.json");
    const own = { stateDir: this.stateDir, admin: { listen: new URL(this.url).host, ...admin } };
    writeFileSync(file, JSON.stringify({ ...config, ...own }));
    const program = (this.program = new Program([...TCRTP, "run", "--config", file]));
    const ready = await until(
      "the concentrator is ready",
      () => !program.running || /^.*"msg":"ready".*\n/m.exec(program.stdout),
    );
    if (ready === true) throw new Error(`the concentrator ended:\n${program.output}`);
    this.url = new URL(JSON.parse(ready[0]).url).href;
    return this;
  }

  async api<Reply = TunnelView>(path: string, method = "GET", body?: unknown): Promise<Reply> {
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
    const reply = await fetch(`${this.url}api/v1/${path}`, { method, headers, body: JSON.stringify(body) });
    if (!reply.ok) throw new Error(`${method} ${path}: ${await reply.text()}`);
    return (await reply.json()) as Reply;
  }

  async stop(signal?: NodeJS.Signals): Promise<void> {
    await this.program?.stop(signal);
  }

  async close(): Promise<void> {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
