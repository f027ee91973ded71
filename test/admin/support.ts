import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type IncomingMessage, request } from "node:http";
import { request as requestSecurely } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { createLog } from "../../src/admin/create-log.js";
import { type LoopControl, loopControlOf } from "../../src/admin/loop/loop-control.js";
import { connect, type Remote } from "../../src/admin/loop/rpc.js";
import { Archive } from "../../src/admin/records/archive/archive.js";
import { AdminService } from "../../src/admin/service.js";
import { readConfig } from "../../src/admin/tunnels/config-reader.js";
import { loadConfig } from "../../src/config/file/load.js";
import { FakeConcentrator } from "./fake-concentrator.js";

export const SECRET = "sesame-0123456789-abcdef";
export const ADMIN_TOKEN = "admin-0123456789-abcdef";
export const READ_TOKEN = "reader-0123456789-abcdef";
export const TUNNELS = "/api/v1/tunnels";

export type Settings = Record<string, unknown>;

/** A tunnel to site `n`. */
export function tunnel(name: string, n: number, more: Settings = {}): Settings {
  return { name, peer: `192.0.2.${n}`, secret: SECRET, routes: [`10.${n}.0.0/16`], ...more };
}

export function bearer(token: string) {
  return { authorization: `Bearer ${token}` };
}

/** A folder that goes when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A self-signed certificate for 127.0.0.1. */
export function makeCertificate(folder: string, name = "server") {
  const [certFile, keyFile] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const words = `req -x509 -newkey ed25519 -nodes -days 1 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  execFileSync("openssl", [...words.split(" "), "-out", certFile, "-keyout", keyFile], { stdio: "ignore" });
  return { certFile, keyFile };
}

/** Sends requests with any headers, which `fetch` would not. A body that is not text goes as JSON. */
export class Client {
  url = "";
  ca: Buffer | undefined;

  async send(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const content = typeof body === "string" ? body : JSON.stringify(body);
    const sent = (this.url.startsWith("https") ? requestSecurely : request)(this.url + path, {
      method,
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
      ca: this.ca,
      agent: false,
    });
    const [reply] = (await once(sent.end(content), "response")) as [IncomingMessage];
    // A refused body may be cut off in mid-send.
    sent.on("error", () => {});
    const answer = await text(reply);
    const isJson = answer !== "" && reply.headers["content-type"]?.includes("json");
    return { status: reply.statusCode!, headers: reply.headers, text: answer, body: isJson && JSON.parse(answer) };
  }

  get(path: string, headers?: Record<string, string>) {
    return this.send("GET", path, undefined, headers);
  }

  async names(): Promise<string[]> {
    return (await this.get(TUNNELS)).body.tunnels.map(({ name }: Settings) => name);
  }
}

/** The real service on a loopback port, across a real message channel from a fake concentrator. */
export class TestAdmin extends Client {
  readonly file: string;
  readonly stateDir: string;
  concentrator = new FakeConcentrator();
  service!: AdminService;
  logText = "";
  /** While set, the packet loop answers nothing until this is fulfilled. */
  stall: Promise<void> | undefined;

  constructor(readonly folder = scratchFolder()) {
    super();
    this.file = join(folder, "tcrtp.json");
    this.stateDir = join(folder, "state");
  }

  static async start(settings: Settings = {}, folder?: string): Promise<TestAdmin> {
    const admin = new TestAdmin(folder);
    admin.write(settings);
    await admin.start();
    return admin;
  }

  get log(): Settings[] {
    return this.logText.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
  }

  write({ admin, ...settings }: Settings): void {
    const all = { name: "here", stateDir: this.stateDir, ...settings };
    writeFileSync(this.file, JSON.stringify({ ...all, admin: { listen: "127.0.0.1:0", ...(admin as Settings) } }));
  }

  async start(takingOver = false): Promise<void> {
    const { loop, close } = this.connectLoop();
    const log = createLog({ write: (line) => (this.logText += line) });
    // A thread cannot load the TypeScript source, so the archive stays on this one.
    const service = (this.service = new AdminService(loadConfig(this.file), loop, log, (path) => new Archive(path)));
    onTestFinished(() => service.stop().finally(close));
    this.url = await service.start(async () => {}, takingOver);
  }

  protected connectLoop(): { loop: Remote<LoopControl>; close: () => void } {
    const { port1, port2 } = new MessageChannel();
    const loop = this.loopControl();
    connect(port1, { ...loop, host: async () => (await this.stall, loop.host()) });
    return { loop: connect<LoopControl>(port2, {}), close: () => port1.close() };
  }

  protected loopControl(): LoopControl {
    return { ...loopControlOf(() => this.concentrator), runId: () => this.concentrator.runId };
  }

  /** As after a new start of the process: only the files are left. */
  async restart(concentrator = new FakeConcentrator()): Promise<void> {
    await this.service.stop();
    this.concentrator = concentrator;
    await this.start();
  }

  reload(settings?: Settings): Promise<void> {
    if (settings) this.write(settings);
    return this.service.reload(async () => readConfig(this.file));
  }
}
