import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePorts } from "../../src/cli/demo/free-ports.js";
import {
  ADMIN_TOKEN,
  Client,
  makeCertificate,
  scratchFolder,
  SECRET,
  type Settings,
  TUNNELS,
} from "../admin/support.js";
import { TCRTP } from "../lab/support/daemon.js";
import { Program } from "../lab/support/program.js";
import { until } from "../lab/support/until.js";
import { lacks } from "../support/requirements.js";

function tcrtp(words: string[], env?: Record<string, string>): Program {
  const program = new Program([...TCRTP, ...words], { env });
  onTestFinished(async () => void (await program.stop("SIGKILL")));
  return program;
}

async function ended(program: Program) {
  return { status: await program.exited, output: program.output };
}

/** `tcrtp run` on loopback, which needs no privileges. */
class Run extends Client {
  readonly folder = scratchFolder();
  readonly file = join(this.folder, "tcrtp.json");
  program!: Program;

  write(settings: Settings): this {
    writeFileSync(this.file, JSON.stringify({ stateDir: "state", admin: { listen: "127.0.0.1:0" }, ...settings }));
    return this;
  }

  spawn(env?: Record<string, string>): Program {
    return (this.program = tcrtp(["run", "--config", this.file], env));
  }

  async start(env?: Record<string, string>): Promise<this> {
    this.spawn(env);
    this.url = (await this.logged("ready")).url;
    return this;
  }

  /** Waits for the nth line with that message. Every line must be JSON. */
  logged(message: string, nth = 0) {
    const lines = () => this.program.stdout.split("\n").slice(0, -1);
    return until(`"${message}" is logged`, () => {
      if (this.program.output !== this.program.stdout) throw new Error(this.program.output);
      return lines()
        .map((line) => JSON.parse(line))
        .filter(({ msg }) => msg === message)[nth];
    });
  }

  untilState(wanted: (state: string) => boolean) {
    return until("the tunnel's state changes", async () => {
      const { body } = await this.get(`${TUNNELS}/trunk`);
      return body.state && wanted(body.state) && body;
    });
  }
}

function relayTunnel(localPort: number, port: number): Settings {
  const udp = { transport: "udp", peer: "127.0.0.1", port, localAddress: "127.0.0.1", localPort };
  return { name: "trunk", secret: SECRET, ...udp, relay: { ports: "20000-20001", gateway: "127.0.0.1" } };
}

async function startPair(env?: Record<string, string>) {
  const port = await freePorts(2);
  const tunnel = relayTunnel(port, port + 1);
  const [near, far] = await Promise.all([
    new Run().write({ name: "near", tunnels: [tunnel] }).start(env),
    new Run().write({ name: "far", tunnels: [relayTunnel(port + 1, port)] }).start(),
  ]);
  await Promise.all([near, far].map((each) => each.untilState((state) => state === "up")));
  return { near, far, tunnel };
}

describe("run", () => {
  test("logs in JSON, reloads on SIGHUP, and tells the peer when SIGTERM stops it", async () => {
    const { near, far, tunnel } = await startPair();
    expect(await near.logged("ready")).toMatchObject({
      level: "info",
      name: "near",
      time: expect.stringMatching(/Z$/),
    });

    near.write({ name: "near", tunnels: [{ ...tunnel, mtu: "big" }] }).program.signal("SIGHUP");
    expect((await near.logged("reload refused")).problem).toBe(`${near.file}:1: tunnels[0].mtu: must be a number`);
    near.write({ name: "near", tunnels: [{ ...tunnel, mux: { timerMs: 20 } }] }).program.signal("SIGHUP");
    expect(await near.logged("reloaded")).toMatchObject({ changed: ["trunk"] });
    expect((await near.get(`${TUNNELS}/trunk`)).body.config.mux.timerMs).toBe(20);

    expect(await near.program.stop()).toBe(0);
    await near.logged("stopped");
    await until("the peer has been told", () => /the peer (closed|is shutting|shut)/.test(far.program.stdout));
    expect(near.program.output).not.toContain(SECRET);
  });

  test("encrypts with a secret that it made, and announces a key log that only its user can read", async () => {
    const made = await Promise.all([0, 1].map(async () => (await ended(tcrtp(["secret"]))).output.trim()));
    expect(made[0]).not.toBe(made[1]);
    const port = await freePorts(2);
    const secret = made[0];
    const [near, far] = await Promise.all([
      new Run()
        .write({ keyLogFile: "keys", tunnels: [{ ...relayTunnel(port, port + 1), secret, encryption: "required" }] })
        .start(),
      new Run().write({ tunnels: [{ ...relayTunnel(port + 1, port), secret }] }).start(),
    ]);
    expect((await far.untilState((state) => state === "up")).negotiated.encrypted).toBe(true);
    expect((await ended(tcrtp(["status", "--url", near.url]))).output).toContain("KEYS ARE LOGGED");
    expect((await ended(tcrtp(["status", "--url", far.url]))).output).not.toContain("KEYS");
    expect((await ended(tcrtp(["check", "--config", near.file]))).output).toMatch(/encryption.*encrypted: trunk/);
    const keys = join(near.folder, "keys");
    expect(statSync(keys).size).toBeGreaterThan(0);
    expect(statSync(keys).mode & 0o077).toBe(0);
    expect(readFileSync(keys, "utf8") + near.program.output).not.toContain(secret);
  });

  test("keeps its tunnels when the admin thread dies, and serves again", async () => {
    const saboteur = join(scratchFolder(), "saboteur.cjs");
    writeFileSync(
      saboteur,
      `require("node:diagnostics_channel").subscribe("http.server.request.start", ({ request }) => {
         if (request.url === "/die") throw new Error("sabotage");
       });`,
    );
    const { near } = await startPair({ NODE_OPTIONS: `--require ${saboteur}` });
    // The settings in force are those last accepted, whatever the file holds now.
    writeFileSync(near.file, "{");
    await near.get("/die").catch(() => {});
    expect((await near.logged("the admin thread failed, and is started again")).err.message).toBe("sabotage");
    near.url = (await near.logged("ready", 1)).url;
    expect((await near.untilState((state) => state === "up")).uptimeSeconds).toBeGreaterThan(1);
    expect(await near.program.stop("SIGINT")).toBe(0);
  });

  test("a full disk under the log stops neither the API nor the exit", async () => {
    const run = new Run();
    const listen = `127.0.0.1:${await freePorts(1)}`;
    run.write({ admin: { listen } }).url = `http://${listen}`;
    const program = new Program(["sh", "-c", 'exec "$@" >/dev/full', "sh", ...TCRTP, "run", "--config", run.file]);
    onTestFinished(async () => void (await program.stop("SIGKILL")));
    await until("it is healthy", async () => (await run.get("/healthz")).status === 200);
    expect(await program.stop()).toBe(0);
  });

  test("a bad file gives status 2 and one line", async () => {
    const run = new Run();
    const missing = `tcrtp: ${run.file}: cannot be read: no such file or directory\n`;
    expect(await ended(run.spawn())).toEqual({ status: 2, output: missing });
    run.write({ admin: { listen: "127.0.0.1:0", tls: { certFile: run.file, keyFile: run.file } } });
    expect(await ended(run.spawn())).toEqual({
      status: 2,
      output: expect.stringMatching(/^tcrtp: admin\.tls: .*PEM.*\n$/),
    });
  });

  test("a busy port gives status 1 and one line", async () => {
    const [tcp, udp] = [createServer().listen(0, "127.0.0.1"), createSocket("udp4").bind(0, "127.0.0.1")];
    onTestFinished(() => void [tcp.close(), udp.close()]);
    await Promise.all([once(tcp, "listening"), once(udp, "listening")]);
    const listen = `127.0.0.1:${(tcp.address() as AddressInfo).port}`;
    const { port } = udp.address();
    const [api, tunnel] = await Promise.all([
      ended(new Run().write({ admin: { listen } }).spawn()),
      ended(new Run().write({ tunnels: [relayTunnel(port, port)] }).spawn()),
    ]);
    expect(api).toEqual({
      status: 1,
      output: expect.stringMatching(/^tcrtp: cannot listen .* in use.*admin\.listen\n$/),
    });
    expect(tunnel).toEqual({ status: 1, output: expect.stringMatching(`^tcrtp: tunnel trunk: .*${port}.*\n$`) });
  });
});

describe("status", () => {
  test("prints the tunnels as a table or as JSON", async () => {
    const { near } = await startPair();
    const [table, json] = await Promise.all(
      [[], ["--json"]].map((more) => tcrtp(["status", "--url", near.url, ...more]).succeeded()),
    );
    expect(table).toMatch(
      /^near: tcrtp .* 1 of 1 up\n\nTUNNEL +STATE +PEER .*\ntrunk +up +127\.0\.0\.1 +(dense|ecrtp) /,
    );
    expect(JSON.parse(json!).tunnels).toMatchObject([{ name: "trunk", remote: { hostName: "far" } }]);
  });

  test.skipIf(lacks("openssl"))(
    "takes the token and the certificate from the file, and says what is missing",
    async () => {
      const run = new Run();
      const [tls, other] = [makeCertificate(run.folder), makeCertificate(run.folder, "other")];
      await run.write({ admin: { listen: "127.0.0.1:0", token: ADMIN_TOKEN, tls } }).start();
      const admin = { listen: new URL(run.url).host, token: ADMIN_TOKEN, tls };
      const trusting = { NODE_EXTRA_CA_CERTS: tls.certFile };
      const status = (words: string[], env?: Record<string, string>) => ended(tcrtp(["status", ...words], env));
      const results = await Promise.all([
        status(["--config", run.write({ admin }).file]),
        status(["--config", new Run().write({ admin: { ...admin, tls: other } }).file]),
        status(["--url", run.url], { ...trusting, TCRTP_TOKEN: ADMIN_TOKEN }),
        status(["--url", run.url], trusting),
      ]);
      await run.program.stop();
      expect([...results, await status(["--url", run.url])]).toEqual([
        { status: 0, output: expect.stringContaining("no tunnels") },
        { status: 1, output: expect.stringContaining("is not the one in admin.tls.certFile") },
        { status: 0, output: expect.stringContaining("no tunnels") },
        { status: 1, output: expect.stringContaining("needs a token") },
        { status: 1, output: expect.stringContaining("connection refused. Is tcrtp running?") },
      ]);
    },
  );
});
