// What an installed package must be able to do.
import { chownSync, mkdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import {
  applyHostSamples,
  Calls,
  countArriving,
  Daemon,
  gatewayOf,
  type Host,
  INTACT,
  type Lab,
  readSample,
  sampleConfig,
  twoSites,
  until,
} from "../lab/support/index.js";

const NOBODY = 65534;
const AS_NOBODY = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups", "--no-new-privs"];
/** CAP_NET_ADMIN and CAP_NET_RAW, as /proc shows them. */
const NET_ADMIN_AND_RAW = "0000000000003000";

/** A prefix for a command, which then runs as under the systemd unit. The mounts are private to `ip netns exec`. */
function confinedAsByUnit(): string[] {
  const unit = readSample("systemd/tcrtp.service");
  const capabilities = (key: string) =>
    `-all,${new RegExp(`^${key}=(.*)$`, "m").exec(unit)![1]!.replaceAll("CAP_", "+").replaceAll(" ", ",").toLowerCase()}`;
  // udev opens the TUN device to all users, but a test machine may have no udev.
  const mounts = `mount -t tmpfs tun /dev/net && mknod -m 666 /dev/net/tun c 10 200 &&
    mount --bind -o ro /proc/sys /proc/sys && exec "$@"`;
  return [
    ...["sh", "-c", mounts, "confine", ...AS_NOBODY],
    `--inh-caps=${capabilities("AmbientCapabilities")}`,
    `--ambient-caps=${capabilities("AmbientCapabilities")}`,
    `--bounding-set=${capabilities("CapabilityBoundingSet")}`,
  ];
}

export async function expectDemoWithoutPrivileges(lab: Lab, tcrtp: string[]): Promise<void> {
  const host = await lab.host("laptop");
  const demo = host.start([...AS_NOBODY, ...tcrtp, "demo", "--seconds", "1", "--calls", "10", "--json"]);
  const result = JSON.parse(await demo.succeeded());
  expect(result).toMatchObject({ lost: 0, wrong: 0, delivered: result.packets });
  expect(result.packets).toBeGreaterThan(100);
}

export async function expectDashboard(daemon: Daemon): Promise<void> {
  const page = await daemon.api("/");
  expect(page.headers["content-type"]).toMatch("text/html");
  const assets = [...page.text.matchAll(/(?:src|href)="\.?\/?([^"#]+)"/g)].map(([, path]) => `/${path}`);
  expect(assets.filter((path) => path.endsWith(".js"))).not.toEqual([]);
  for (const path of assets) expect([path, (await daemon.api(path)).status]).toEqual([path, 200]);
}

/** SQLite is a WebAssembly file, which only a thread of its own loads. */
async function expectUsageStored(daemon: Daemon): Promise<void> {
  await until("the usage is stored", async () => {
    const { usage } = JSON.parse((await daemon.api("/api/v1/usage")).text);
    return usage.some(({ plainBytes }: { plainBytes: number }) => plainBytes > 0);
  });
}

function startSample(host: Host, sample: string, tcrtp: string[]): Promise<Daemon> {
  const stateDir = join(host.folder, "state");
  mkdirSync(stateDir);
  chownSync(stateDir, NOBODY, NOBODY);
  return Daemon.start(host, sampleConfig(host, sample), { command: [...confinedAsByUnit(), ...tcrtp] });
}

/** The two sample sites, behind the sample firewall, run by a user with only the unit's capabilities. */
export async function expectLiveTrunk(lab: Lab, tcrtp: string[]): Promise<void> {
  const { a, b } = await twoSites(lab);
  await Promise.all([a, b].map(({ concentrator }) => applyHostSamples(concentrator)));
  const [near, far] = await Promise.all([
    startSample(a.concentrator, "config/site-a.yaml", tcrtp),
    startSample(b.concentrator, "config/site-b.yaml", tcrtp),
  ]);
  await Promise.all([near.untilUp("site-b"), far.untilUp("site-a")]);
  const status = await readFile(`/proc/${near.program.pid}/status`, "utf8");
  expect(status).toMatch(new RegExp(`^Uid:\\s+${NOBODY}\\s[^]*^CapEff:\\s+${NET_ADMIN_AND_RAW}$`, "m"));
  const frames = await countArriving(b.concentrator, "wan", "ip protocol 115");
  const calls = await Calls.start(gatewayOf(a), gatewayOf(b));
  await calls.flowing(500);

  // The unit's reload.
  near.program.signal("SIGHUP");

  await calls.flowing(500);
  expect(await calls.hangUp()).toMatchObject(INTACT);
  expect((await frames.count()).packets).toBeGreaterThan(10);
  await expectDashboard(near);
  await expectUsageStored(near);
  expect(await Promise.all([near.stop(), far.stop()])).toEqual([0, 0]);
}
