import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished } from "vitest";
import { parse } from "yaml";
import {
  gatewayOf,
  type Host,
  INTACT,
  labTest,
  placeCalls,
  Program,
  readSample,
  SECRET,
  twoSites,
  until,
} from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";
import { CHECKOUT } from "./installation.js";

const IMAGE = "localhost/tcrtp-test";
const BARE_DEBIAN = "localhost/tcrtp-test-base";
/** runc also works with cgroups v1. */
const PODMAN = ["podman", "--runtime=runc"];

const run = async (...command: string[]) => (await new Program(command).succeeded()).trim();

/** Makes a base image with no image registry. */
async function bootstrapDebian(): Promise<string> {
  const root = mkdtempSync(join(tmpdir(), "tcrtp-base-"));
  await run("debootstrap", "--variant=minbase", "trixie", root);
  await run("chroot", root, "apt-get", "distclean");
  const container = await run("buildah", "from", "scratch");
  await run("buildah", "add", container, root, "/");
  rmSync(root, { recursive: true });
  // Behind a TLS proxy, npm in the build must trust what it trusts here.
  if (process.env.NODE_EXTRA_CA_CERTS) {
    await run("buildah", "add", container, process.env.NODE_EXTRA_CA_CERTS, "/etc/extra-ca.pem");
    await run("buildah", "config", "--env", "NODE_EXTRA_CA_CERTS=/etc/extra-ca.pem", container);
  }
  await run("buildah", "commit", "--rm", container, BARE_DEBIAN);
  return BARE_DEBIAN;
}

/** Runs the image on a host's network, confined as the Compose file says. It gives the container's name. */
async function startContainer(host: Host, sample: string): Promise<string> {
  const service = parse(readSample("compose.yaml")).services.tcrtp;
  const flags = (flag: string, values: string[]) => values.map((value) => `--${flag}=${value}`);
  const etc = join(host.folder, "etc");
  mkdirSync(etc);
  writeFileSync(join(etc, "tcrtp.yaml"), readSample(sample));
  writeFileSync(join(etc, "trunk.secret"), SECRET, { mode: 0o600 });
  const name = `tcrtp-test-${randomUUID()}`;
  onTestFinished(async () => void (await run(...PODMAN, "rm", "--force", "--volumes", name)));
  await run(
    ...[...PODMAN, "run", "--detach", `--name=${name}`, `--network=ns:/run/netns/${host.namespace}`],
    ...flags("cap-drop", service.cap_drop),
    ...flags("cap-add", service.cap_add),
    ...flags("device", service.devices),
    ...flags("security-opt", service.security_opt),
    ...[`--read-only=${service.read_only}`, "--read-only-tmpfs=false", `--volume=${etc}:/etc/tcrtp:ro`],
    // Podman's own limits are above what some machines allow.
    ...flags("ulimit", ["nofile=4096:4096", "nproc=4096:4096"]),
    IMAGE,
  );
  return name;
}

describe.skipIf(lacks("root", "ip", "buildah", "podman", "runc", "debootstrap"))("the container image", () => {
  beforeAll(async () => {
    const base = process.env.TCRTP_BASE_IMAGE ?? (await bootstrapDebian());
    const flags = ["--format=docker", "--isolation=chroot", `--build-arg=BASE=${base}`, `--tag=${IMAGE}`];
    await run("buildah", "build", ...flags, CHECKOUT);
  }, 1_800_000);
  afterAll(() => new Program(["buildah", "rmi", IMAGE, BARE_DEBIAN]).exited);

  labTest("carries calls, reports its health, and stops cleanly", async ({ lab, annotate }) => {
    await annotate(await run("buildah", "images", "--format={{.Name}}: {{.Size}}"));
    const { a, b } = await twoSites(lab);
    const before = await a.concentrator.networkState();
    const near = await startContainer(a.concentrator, "config/site-a.yaml");
    await startContainer(b.concentrator, "config/site-b.yaml");
    for (const { concentrator } of [a, b]) {
      await until("it is ready", async () => (await concentrator.http("http://127.0.0.1:4170/readyz")).status === 200);
    }

    expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject(INTACT);
    expect(await run(...PODMAN, "exec", near, "tcrtp", "status")).toMatch(/site-b +up/);
    expect((await a.concentrator.http("http://127.0.0.1:4170/")).status).toBe(200);
    const stored = { name: "spoke", secret: SECRET, routes: ["10.3.0.0/16"] };
    const reply = await a.concentrator.http("http://127.0.0.1:4170/api/v1/tunnels", { method: "POST", body: stored });
    expect(reply.status).toBe(201);

    const healthCheck = () => new Program([...PODMAN, "healthcheck", "run", near]).exited;
    expect(await healthCheck()).toBe(0);
    await run(...PODMAN, "kill", "--signal=STOP", near);
    const frozen = await healthCheck();
    await run(...PODMAN, "kill", "--signal=CONT", near);
    expect(frozen).not.toBe(0);

    await run(...PODMAN, "stop", near);
    expect(await run(...PODMAN, "inspect", "--format={{.State.ExitCode}}", near)).toBe("0");
    expect(await a.concentrator.networkState()).toBe(before);
  });
});
