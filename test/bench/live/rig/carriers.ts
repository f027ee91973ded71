import { parseOverrides } from "../../../../src/config/overrides.js";
import { withDefaults } from "../../../../src/core/trunk/settings.js";
import { Daemon, type Settings } from "../../../lab/support/daemon.js";
import type { Host } from "../../../lab/support/host.js";
import { type Site, tunnelTo } from "../../../lab/support/two-sites.js";
import { until } from "../../../lab/support/until.js";
import type { Carrier, Rig } from "./rig.js";

export interface TrunkCarrier extends Carrier {
  daemons: [Daemon, Daemon];
}

/** As long as tcrtp's own. */
const TUN_QUEUE_PACKETS = 16_384;
const WIREGUARD = { port: 51820, mtu: 1420 };

/** The settings that a list of `--set KEY=VALUE` names. Those that lay out the hosts are the rig's own. */
export function tunnelSettings(assignments: readonly string[]): ReturnType<typeof parseOverrides> {
  const refuse = (key: string): never => {
    throw new Error(`--set ${key}: the benchmark takes only the settings that tcrtp replay takes`);
  };
  const settings = parseOverrides(assignments, refuse);
  return settings.routes ? refuse("routes") : settings;
}

export async function startTcrtp(
  { sites: { a, b } }: Rig,
  assignments: readonly string[],
  towards: (far: Site) => Settings = () => ({}),
  config: Settings = {},
): Promise<TrunkCarrier> {
  const settings = tunnelSettings(assignments);
  const start = (near: Site, far: Site): Promise<Daemon> =>
    Daemon.start(near.concentrator, { ...config, tunnels: [tunnelTo(far, { ...settings, ...towards(far) })] });
  const daemons = await Promise.all([start(a, b), start(b, a)]);
  await Promise.all(daemons.map((daemon) => daemon.untilUp()));
  return {
    daemons,
    get pids() {
      return daemons.map(({ program }) => program.pid);
    },
    keepsIpId: settings.compression?.ipId !== "regenerate",
  };
}

/** It waits for others as long as a trunk with these settings would. */
export async function startFloor(rig: Rig, assignments: readonly string[]): Promise<Carrier> {
  const { a, b } = rig.sites;
  const { timerMs } = withDefaults({ hostName: "", secret: "", ...tunnelSettings(assignments) }).mux;
  const floor = await rig.compile("floor");
  const start = async ({ concentrator }: Site, far: Site): Promise<number> => {
    const { pid } = concentrator.start([floor, far.wanAddress[4], String(timerMs)]);
    await until("the floor has its device", () => concentrator.ip("link show floor0"));
    await concentrator.ip(
      `link set floor0 txqueuelen ${TUN_QUEUE_PACKETS} up`,
      `route add ${far.prefixes[0]} dev floor0`,
    );
    return pid;
  };
  return { pids: await Promise.all([start(a, b), start(b, a)]) };
}

export async function startTcrtpInWireGuard(rig: Rig, assignments: readonly string[]): Promise<Carrier> {
  const { a, b } = rig.sites;
  const inside = (site: Site): string => (site === a ? "172.31.0.1" : "172.31.0.2");
  const ends = await Promise.all([a, b].map((site) => startWireGuard(site.concentrator, inside(site))));
  for (const [index, far] of [b, a].entries()) {
    const endpoint = `${far.wanAddress[4]}:${WIREGUARD.port}`;
    await ends[index]!.wg(`set wg0 peer ${ends[1 - index]!.key} endpoint ${endpoint} allowed-ips ${inside(far)}/32`);
  }
  const trunk = await startTcrtp(rig, assignments, (far) => ({ peer: inside(far) }));
  const hasFoundMtu = async (): Promise<boolean> => (await trunk.daemons[0].tunnel()).pathMtu === WIREGUARD.mtu;
  if (!tunnelSettings(assignments).mtu) await until("the trunk has found WireGuard's MTU", hasFoundMtu);
  return { ...trunk, pids: [...trunk.pids, ...ends.map(({ pid }) => pid)] };
}

interface WireGuardEnd {
  pid: number;
  key: string;
  wg(words: string): Promise<string>;
}

async function startWireGuard(host: Host, address: string): Promise<WireGuardEnd> {
  // Its control socket is a file under /run, which network namespaces would share.
  const withOwnRun = (command: string): string[] => [
    "sh",
    "-c",
    'mount --bind run /run && exec "$@"',
    "sh",
    ...command.split(" "),
  ];
  const wg = (words: string): Promise<string> => host.run(withOwnRun(`wg ${words}`));
  await host.run(["sh", "-c", "mkdir run && umask 077 && wg genkey > key"]);
  const { pid } = host.start(withOwnRun("wireguard-go --foreground wg0"));
  await until("wg0 is there", () => wg(`set wg0 listen-port ${WIREGUARD.port} private-key key`).then(() => true));
  await host.ip(`address add ${address}/30 dev wg0`, `link set wg0 up mtu ${WIREGUARD.mtu}`);
  return { pid, wg, key: (await wg("show wg0 public-key")).trim() };
}
