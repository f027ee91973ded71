// Protocol 115 through the raw-socket package. The far end is on the addon, and the kernels judge the headers.
import { cpSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import {
  countArriving,
  Daemon,
  dropArriving,
  gatewayOf,
  inbox,
  INTACT,
  type Lab,
  labTest,
  markSent,
  noise,
  placeCalls,
  type Settings,
  tunnelTo,
  twoSites,
  type TwoSites,
  until,
} from "../support/index.js";

const CHECKOUT = resolve(import.meta.dirname, "../../..");
const IN_USE = "protocol 115 goes through the raw-socket package";
/** A busy machine is not to look like a socket that loses packets. */
const PATIENT = { staleVoiceMs: 0 };

async function start({ a, b }: TwoSites, near: Settings, far: Settings) {
  const daemons = await Promise.all([
    Daemon.start(a.concentrator, { rawSockets: "raw-socket", tunnels: [{ ...near, ...PATIENT }] }),
    Daemon.start(b.concentrator, { tunnels: [{ ...far, ...PATIENT }] }),
  ]);
  await Promise.all(daemons.map((daemon) => daemon.untilUp()));
  expect(daemons.map(({ program }) => program.output.includes(IN_USE))).toEqual([true, false]);
  return daemons;
}

/** The command, from a copy of the build that lacks the addon. */
function withoutAddon({ folder }: Lab): string[] {
  for (const name of ["dist", "package.json"]) cpSync(join(CHECKOUT, name), join(folder, name), { recursive: true });
  symlinkSync(join(CHECKOUT, "node_modules"), join(folder, "node_modules"));
  return [process.execPath, join(folder, "dist/cli/main.js")];
}

describe.skipIf(lacks("root", "ip", "nft", "raw-socket")).concurrent("raw-socket", () => {
  labTest.for([
    [4, undefined],
    [4, "192.0.2.11"],
    [6, undefined],
    [6, "2001:db8::11"],
  ] as const)("over IPv%i from %s carries calls with their DSCP, and fragments", async ([family, local], { lab }) => {
    const { a, b } = await twoSites(lab);
    const [ip, source] = [family === 4 ? "ip" : "ip6", local ?? a.wanAddress[family]];
    if (local) await a.concentrator.ip(`address add ${local} dev wan${family === 6 ? " preferred_lft 0" : ""}`);
    await a.gateway.sysctl({ "net.ipv4.ip_no_pmtu_disc": 1 });
    await markSent(a.gateway, 46);
    await dropArriving(b.concentrator, "wan", "meta length > 1300");
    const marked = await countArriving(b.concentrator, "wan", `${ip} saddr ${source} ${ip} dscp 46`);
    const [near] = await start({ a, b }, tunnelTo(b, { localAddress: local }, family), tunnelTo(a, { peer: source }));

    expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject({ ...INTACT, sent: 500 });
    expect((await marked.count()).packets).toBeGreaterThan(10);

    const arrived = await inbox(gatewayOf(b), 9000);
    (await a.gateway.udp(a.gatewayAddress[4])).send(noise(1472), 9000, b.gatewayAddress[4]);
    await until("a packet larger than the path arrives", () => arrived.length);
    expect(arrived).toEqual([noise(1472)]);
    expect(await near.stop()).toBe(0);
  });

  labTest("sends by the device that a path names", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    await lab.link([a.concentrator, "wan2", "198.51.100.1/24"], [b.concentrator, "wan2", "198.51.100.2/24"]);
    await a.concentrator.ip("route add 192.0.2.2 dev wan", "route add 192.0.2.2 via 198.51.100.2 dev wan2 metric 9");
    await dropArriving(b.concentrator, "wan");
    const paths = [{ peer: "192.0.2.2", device: "wan2" }];
    await start({ a, b }, tunnelTo(b, { paths }), tunnelTo(a, { peer: undefined }));
    expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject(INTACT);
  });

  labTest("serves a relay by itself where the addon is missing", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const relay = (settings: object) => ({ routes: undefined, relay: { ports: 20_000, ...settings } });
    const options = { command: withoutAddon(lab) };
    const daemons = await Promise.all([
      Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, relay({ address: a.lanAddress[4] }))] }, options),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, relay({ gateway: b.gatewayAddress[4] }))] }, options),
    ]);
    await Promise.all(daemons.map((daemon) => daemon.untilUp()));
    const arrived = await inbox(gatewayOf(b), 20_000);
    (await a.gateway.udp(a.gatewayAddress[4])).send(noise(100), 20_000, a.lanAddress[4]);
    await until("it arrives", () => arrived.length);
    expect([arrived, daemons[0].program.output]).toEqual([[noise(100)], expect.stringContaining(IN_USE)]);
  });

  labTest("names the privilege that it lacks", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const tunnel = tunnelTo(b, { routes: undefined, relay: { ports: 20_000, address: a.lanAddress[4] } });
    const command = ["setpriv", "--bounding-set=-net_raw", ...withoutAddon(lab)];
    const run = new Daemon(a.concentrator, { tunnels: [tunnel] }, { command }).spawn();
    expect([await run.exited, run.output]).toEqual([1, expect.stringContaining("CAP_NET_RAW")]);
  });
});
