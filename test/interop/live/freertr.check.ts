// TCRTP_FREERTR=/path/to/rtr.jar npm run test:freertr. It needs a Java that can run that build.
import { copyFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe } from "vitest";
import { Daemon, INTACT, type Lab, labTest, placeCalls, type Settings, sleep } from "../../lab/support/index.js";
import { lacks } from "../../support/requirements.js";
import { PEERS, shippedTunnel, untilReachable, wireUp } from "./wiring.js";

const { TCRTP_FREERTR, TCRTP_HOLD_SECONDS = "300" } = process.env;
const CALL_PAUSE_MS = 20_000;
/** freeRtr looks at its control messages only every five seconds. */
const POLLING = { timeout: 60_000, interval: 500 };

if (!TCRTP_FREERTR) process.stderr.write("Skipping freeRtr: set TCRTP_FREERTR to its jar, or its folder of classes\n");

/** Its network cards are UDP sockets on its own host's loopback, which socat turns into TAP devices. */
async function meet(lab: Lab, role: string, tunnel: Settings) {
  const router = await lab.host("freertr");
  const cards = ["wan", "eth0"].map((tap, index) => {
    const [own, socat] = [20_000 + 2 * index, 20_001 + 2 * index];
    const udp = `UDP4-DATAGRAM:127.0.0.1:${own},bind=127.0.0.1:${socat}`;
    router.start(["socat", udp, `TUN,tun-type=tap,tun-name=${tap},iff-no-pi`]);
    return `int eth${index + 1} eth 0200.0000.000${index + 1} 127.0.0.1 ${own} 127.0.0.1 ${socat}\n`;
  });
  writeFileSync(join(router.folder, "hw.txt"), cards.join(""));
  copyFileSync(join(PEERS, `freertr/${role}.txt`), join(router.folder, "sw.txt"));
  const wiring = await wireUp(lab, router);
  const java = ["java", "-Xmx256m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", resolve(TCRTP_FREERTR!)];
  router.start([...java, "org.freertr.router", "routers", "hw.txt", "sw.txt"]);
  const daemon = await Daemon.start(wiring.concentrator, { tunnels: [tunnel] });
  return { wiring, status: () => daemon.tunnel("freertr") };
}

describe.skipIf(!TCRTP_FREERTR || lacks("root", "ip", "socat", "java"))("freeRtr", () => {
  labTest.concurrent.for(["server", "caller", "passive"])("holds a tunnel as %s", async (role, { lab, expect }) => {
    const { wiring, status } = await meet(lab, role, shippedTunnel(`freertr/${role}.yaml`));
    await expect.poll(status, POLLING).toMatchObject({ state: "up" });
    await untilReachable(wiring);
    const { downCount } = await status();
    let packets = 0;
    // The pauses leave the tunnel to its keepalives.
    for (const end = performance.now() + 1000 * Number(TCRTP_HOLD_SECONDS); ; await sleep(CALL_PAUSE_MS)) {
      const report = await placeCalls(wiring.near, wiring.far, { count: 3, seconds: 2 });
      expect(report).toMatchObject({ ...INTACT, sent: 600 });
      packets += report.sent;
      if (performance.now() >= end) break;
    }
    const { state, uptimeSeconds, negotiated, ...rest } = await status();
    expect([state, rest.downCount]).toEqual(["up", downCount]);
    expect(uptimeSeconds).toBeGreaterThanOrEqual(Number(TCRTP_HOLD_SECONDS));
    const agreed = `scheme ${negotiated!.scheme}, ${negotiated!.sessions} session(s)`;
    process.stdout.write(`${role}: up for ${Math.round(uptimeSeconds!)} s, ${agreed}, ${packets} packets intact\n`);
  });

  labTest.concurrent.for([
    ["server", { secret: "a secret that it lacks", l2tp: {} }, /does not sign.*l2tp\.digest: none/],
    ["server", { l2tp: { digest: "none" } }, /without our cookie.*l2tp\.cookieBytes: 0/],
    ["server", { l2tp: { digest: "none", cookieBytes: 0 } }, /without the sublayer.*l2tp\.sequencing: false/],
    ["caller", { l2tp: { digest: "none", cookieBytes: 0, sequencing: false } }, /l2tp\.dial: false/],
  ] as const)("is told from a dead peer as %s, with %j", async ([role, settings, cure], { lab, expect }) => {
    const { status } = await meet(lab, role, { ...shippedTunnel(`freertr/${role}.yaml`), ...settings });
    await expect.poll(async () => (await status()).reason, POLLING).toMatch(cure);
  });
});
