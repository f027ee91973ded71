// A live trunk that gives every panel something to show, and the sample's Prometheus beside it.
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { ipPacket } from "../../../src/core/packet/build.js";
import {
  Calls,
  Daemon,
  DEPLOY,
  gatewayOf,
  type Host,
  type Lab,
  noise,
  readSample,
  sendRaw,
  sleep,
  tunnelTo,
  twoSites,
  type TwoSites,
  until,
} from "../../lab/support/index.js";

export const PROMETHEUS = "127.0.0.1:9090";
const SETTINGS = { maxKbps: 5000, encryption: "required", secret: "Zk3v9Qw1Lr8Tn5Yb2Xc7Hd4Jf6Gm0PsA" };
const DISCARD_PORT = 9;

export interface MonitoredTrunk {
  /** The concentrator that Prometheus runs on. */
  host: Host;
  /** Gives each drop counter a rise. */
  causeDrops(): Promise<void>;
}

/** Its clocks are sped up. */
function startPrometheus(host: Host): void {
  const config = parse(readSample("prometheus/prometheus.yml"));
  const file = join(host.folder, "prometheus.yml");
  writeFileSync(file, stringify({ ...config, global: { scrape_interval: "1s", evaluation_interval: "1s" } }));
  copyFileSync(join(DEPLOY, "prometheus/alerts.yml"), join(host.folder, "alerts.yml"));
  host.start(["prometheus", `--config.file=${file}`, "--storage.tsdb.path=data", `--web.listen-address=${PROMETHEUS}`]);
}

async function startOverTwoWans(lab: Lab, { a, b }: TwoSites): Promise<Daemon> {
  await lab.link([a.concentrator, "wan2", "198.51.100.1/24"], [b.concentrator, "wan2", "198.51.100.2/24"]);
  const [near] = await Promise.all([
    Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { ...SETTINGS, paths: [{ peer: "198.51.100.2" }] })] }),
    Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { ...SETTINGS, paths: [{ peer: "198.51.100.1" }] })] }),
  ]);
  await near.untilUp();
  return near;
}

/** A tunnel has a found rate only once it has filled its path. */
async function fillThePath({ a, b }: TwoSites, near: Daemon): Promise<void> {
  for (const device of ["wan", "wan2"])
    await a.concentrator.run(`tc qdisc add dev ${device} root tbf rate 1mbit burst 1600 latency 300ms`.split(" "));
  await b.gateway.udp(b.gatewayAddress[4], DISCARD_PORT);
  const bulk = await a.gateway.udp(a.gatewayAddress[4]);
  await until("the path's rate is found", async () => {
    for (let sent = 0; sent < 200; sent++, await sleep(3)) bulk.send(noise(1200), DISCARD_PORT, b.gatewayAddress[4]);
    return /^tcrtp_tunnel_found_rate/m.test((await near.api("/metrics")).text);
  });
}

export async function startMonitoredTrunk(lab: Lab): Promise<MonitoredTrunk> {
  const { a, b } = await twoSites(lab);
  startPrometheus(a.concentrator);
  const near = await startOverTwoWans(lab, { a, b });
  await Calls.start(gatewayOf(a), gatewayOf(b), { count: 10 });
  await fillThePath({ a, b }, near);
  await b.gateway.ip("address add 10.9.0.2/32 dev eth0");
  const misplaced = await b.gateway.udp("10.9.0.2");
  const strayFrame = { source: b.wanAddress[4], destination: a.wanAddress[4], protocol: 115, payload: noise(40) };
  return {
    host: a.concentrator,
    async causeDrops() {
      misplaced.send("from outside the routes", 9000, a.gatewayAddress[4]);
      await sendRaw(b.concentrator, a.wanAddress[4], ipPacket(strayFrame));
    },
  };
}
