import { Daemon, type DaemonOptions, SECRET, type Settings } from "./daemon.js";
import type { Host } from "./host.js";
import type { Lab } from "./lab.js";
import { type Site, site } from "./two-sites.js";

export const NAT_ADDRESS = "192.0.2.100";

export interface HubNetwork {
  hub: Site;
  /** Sites 2 and 3, named branch-2 and branch-3. */
  spokes: [Site, Site];
  nat: Host;
}

/** Two spokes behind one NAT, whose device towards spoke N is "inN". The hub is site 1. */
export async function hubBehindNat(lab: Lab): Promise<HubNetwork> {
  const [hub, nat, ...spokes] = await Promise.all([
    site(lab, "hub", 1),
    lab.host("nat", { forwarding: true }),
    site(lab, "branch-2", 2),
    site(lab, "branch-3", 3),
  ]);
  await lab.link([hub.concentrator, "wan", `${hub.wanAddress[4]}/24`], [nat, "wan", `${NAT_ADDRESS}/24`]);
  for (const [index, { concentrator }] of spokes.entries()) {
    const inside = `192.168.${index + 2}`;
    await lab.link([concentrator, "wan", `${inside}.2/24`], [nat, `in${index + 2}`, `${inside}.1/24`]);
    await concentrator.ip(`route add 192.0.2.0/24 via ${inside}.1`);
  }
  await translateTo(nat, "40000-40999");
  return { hub, spokes, nat };
}

/** Makes the NAT forget its mappings, and take its public ports from this range. */
export async function translateTo(nat: Host, ports: string): Promise<void> {
  await nat.nft(`flush ruleset
    table ip nat {
      chain leaving {
        type nat hook postrouting priority srcnat
        oifname wan meta l4proto udp snat to ${NAT_ADDRESS}:${ports}
      }
    }`);
  await nat.run(["conntrack", "--flush"]);
}

/** The hub's tunnel to a spoke, which bears the spoke's name. */
export function spokeTunnel({ concentrator: { name }, prefixes }: Site, settings: Settings = {}): Settings {
  return { name, transport: "udp", secret: `${SECRET}: ${name}`, routes: prefixes, ...settings };
}

/** A spoke's tunnel to the hub, named "trunk", which also leads to the other spokes. */
export function hubTunnel({ hub, spokes }: HubNetwork, spoke: Site, settings: Settings = {}): Settings {
  const routes = [hub, ...spokes].filter((other) => other !== spoke).flatMap(({ prefixes }) => prefixes);
  return spokeTunnel(spoke, { name: "trunk", peer: hub.wanAddress[4], routes, ...settings });
}

/** Starts the hub, then the spokes with their own `settings`, and waits until both tunnels are up. */
export async function startHub(
  network: HubNetwork,
  settings: Settings[] = [],
  spokeOptions?: DaemonOptions,
): Promise<[hub: Daemon, ...spokes: Daemon[]]> {
  const hub = await Daemon.start(network.hub.concentrator, {
    tunnels: network.spokes.map((spoke) => spokeTunnel(spoke)),
  });
  const spokes = await Promise.all(
    network.spokes.map(async (spoke, index) => {
      const tunnels = [hubTunnel(network, spoke, settings[index])];
      const daemon = await Daemon.start(spoke.concentrator, { tunnels }, spokeOptions);
      await Promise.all([daemon.untilUp(), hub.untilUp(spoke.concentrator.name)]);
      return daemon;
    }),
  );
  return [hub, ...spokes];
}
