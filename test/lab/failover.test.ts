import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  applyHostSamples,
  Calls,
  countArriving,
  Daemon,
  DEPLOY,
  gatewayOf,
  type Host,
  type Lab,
  labTest,
  sampleConfig,
  site,
  UNHARMED,
  until,
} from "./support/index.js";

const SHARED_WAN_ADDRESS = "192.0.2.1";
const STANDS_BY = "Entering BACKUP STATE";

const holdsSharedAddress = async (host: Host) => (await host.ip(`address show to ${SHARED_WAN_ADDRESS}`)) !== "";

async function startMachine(host: Host) {
  await applyHostSamples(host);
  const daemon = await Daemon.start(host, sampleConfig(host, "keepalived/site-a.yaml"));
  const file = join(host.folder, "keepalived.conf");
  copyFileSync(join(DEPLOY, "keepalived/keepalived.conf"), file);
  const pidFiles = ["--pid", join(host.folder, "main.pid"), "--vrrp_pid", join(host.folder, "vrrp.pid")];
  const keepalived = host.start(["keepalived", "--dont-fork", "--log-console", "--no-syslog", "-f", file, ...pidFiles]);
  return { host, daemon, keepalived };
}

/** Site A as a pair of machines, with its tunnel to site B up on the active one. */
async function startPair(lab: Lab) {
  const [b, gateway, first, second] = await Promise.all([
    site(lab, "b", 2),
    lab.host("gw-a"),
    lab.host("a1"),
    lab.host("a2"),
  ]);
  const switches = await Promise.all([
    lab.segment(
      "lan",
      [gateway, "eth0", "10.1.0.2/24"],
      [first, "lan", "10.1.0.11/24"],
      [second, "lan", "10.1.0.12/24"],
    ),
    lab.segment(
      "wan",
      [b.concentrator, "wan", "192.0.2.2/24"],
      [first, "wan", "192.0.2.11/24"],
      [second, "wan", "192.0.2.12/24"],
    ),
  ]);
  await gateway.ip("route add default via 10.1.0.1");
  const strays = await countArriving(b.concentrator, "wan", `ip protocol 115 ip saddr != ${SHARED_WAN_ADDRESS}`);
  const [far, ...machines] = await Promise.all([
    Daemon.start(b.concentrator, sampleConfig(b.concentrator, "config/site-b.yaml")),
    startMachine(first),
    startMachine(second),
  ]);
  const [active, standby] = await until("one machine is active and the other stands by", async () => {
    const holds = await Promise.all(machines.map(({ host }) => holdsSharedAddress(host)));
    const healthy = machines.every(({ keepalived }) => keepalived.output.includes(STANDS_BY));
    return healthy && holds[0] !== holds[1] && (holds[0] ? machines : machines.toReversed());
  });
  await Promise.all([active!.daemon.untilUp("site-b"), far.untilUp("site-a")]);
  const call = async () => {
    const calls = await Calls.start({ host: gateway, address: "10.1.0.2" }, gatewayOf(b));
    await calls.flowing();
    return calls;
  };
  expect((await standby!.daemon.tunnel("site-b")).state).not.toBe("up");
  return { active: active!, standby: standby!, switches, call, strays };
}

/** Hangs up once the calls flow again, and gives the most audio that one of them lost. */
async function lossOnceResumed(calls: Calls): Promise<number> {
  await calls.flowing(1000);
  const report = await calls.hangUp();
  expect(report).toMatchObject(UNHARMED);
  return report.worstLossMs;
}

// The limits are times, which a stalled machine can miss.
describe.skipIf(lacks("root", "ip", "nft", "keepalived", "curl")).concurrent("keepalived", { retry: 2 }, () => {
  labTest("resumes calls within five seconds of the active machine's death", async ({ lab, annotate }) => {
    const { active, standby, switches, call, strays } = await startPair(lab);
    const calls = await call();

    // The cables go first, so that the dying machine says no goodbye.
    await Promise.all(switches.map((each) => each.ip(`link del to-${active.host.name}`)));
    await active.daemon.kill();

    const lossMs = await lossOnceResumed(calls);
    await annotate(`${lossMs} ms lost`);
    expect(lossMs).toBeLessThan(5000);
    await standby.daemon.untilTunnel("has carried the calls", ({ sent }) => sent.plainPackets >= 250, "site-b");
    expect((await strays.count()).packets).toBe(0);
  });

  labTest("hands over when the process dies, and back only when told to", async ({ lab, annotate }) => {
    const { active: first, standby: second, call, strays } = await startPair(lab);
    let calls = await call();
    await first.daemon.kill();
    const atDeath = await lossOnceResumed(calls);

    calls = await call();
    const logged = first.keepalived.output.length;
    await first.daemon.start();
    await until("it stands by", () => first.keepalived.output.includes(STANDS_BY, logged));
    // Longer than a standby waits before it takes over.
    await calls.flowing(1000);
    expect(await lossOnceResumed(calls)).toBe(0);
    expect(await holdsSharedAddress(second.host)).toBe(true);

    calls = await call();
    await second.keepalived.stop();
    const atHandOver = await lossOnceResumed(calls);

    await annotate(`${atDeath} ms lost at the death, and ${atHandOver} ms at the hand-over`);
    expect(Math.max(atDeath, atHandOver)).toBeLessThan(5000);
    expect(await holdsSharedAddress(first.host)).toBe(true);
    expect((await strays.count()).packets).toBe(0);
  });
});
