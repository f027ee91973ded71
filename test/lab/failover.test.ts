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

async function startMachine(host: Host) {
  await applyHostSamples(host);
  const daemon = await Daemon.start(host, sampleConfig(host, "keepalived/site-a.yaml"));
  const file = join(host.folder, "keepalived.conf");
  copyFileSync(join(DEPLOY, "keepalived/keepalived.conf"), file);
  const pidFiles = ["--pid", join(host.folder, "main.pid"), "--vrrp_pid", join(host.folder, "vrrp.pid")];
  const keepalived = host.start(["keepalived", "--dont-fork", "--log-console", "--no-syslog", "-f", file, ...pidFiles]);
  return { host, daemon, keepalived };
}

/** Site A as a pair of machines, with calls running through the active one to site B. */
async function callsThroughPair(lab: Lab) {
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
    const holds = await Promise.all(machines.map(({ host }) => host.ip(`address show to ${SHARED_WAN_ADDRESS}`)));
    const healthy = machines.every(({ keepalived }) => keepalived.output.includes("Entering BACKUP STATE"));
    return healthy && !holds[0] !== !holds[1] && (holds[0] ? machines : machines.toReversed());
  });
  await Promise.all([active!.daemon.untilUp("site-b"), far.untilUp("site-a")]);
  const calls = await Calls.start({ host: gateway, address: "10.1.0.2" }, gatewayOf(b));
  await calls.flowing(1000);
  expect((await standby!.daemon.tunnel("site-b")).state).not.toBe("up");
  return { active: active!, standby: standby!, switches, calls, strays };
}

describe.skipIf(lacks("root", "ip", "nft", "keepalived", "curl")).concurrent("a pair under keepalived", () => {
  labTest.for(["machine", "process"])(
    "resumes calls within five seconds of the active %s's death",
    // The limit is a time, which a stalled machine can miss.
    { retry: 2 },
    async (victim, { lab, annotate }) => {
      const { active, standby, switches, calls, strays } = await callsThroughPair(lab);

      // The cables go first, so that a dying machine says no goodbye.
      if (victim === "machine") await Promise.all(switches.map((each) => each.ip(`link del to-${active.host.name}`)));
      await active.daemon.kill();

      await calls.flowing(1000);
      const report = await calls.hangUp();
      await annotate(`${report.worstLossMs} ms lost`);
      expect(report).toMatchObject(UNHARMED);
      expect(report.worstLossMs).toBeLessThan(5000);
      await standby.daemon.untilTunnel("has carried the calls", ({ sent }) => sent.plainPackets >= 250, "site-b");
      expect((await strays.count()).packets).toBe(0);
    },
  );
});
