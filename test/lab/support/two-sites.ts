import { Daemon, type DaemonOptions, SECRET, type Settings } from "./daemon.js";
import type { Host } from "./host.js";
import type { Lab } from "./lab.js";

export type Family = 4 | 6;

export interface Site {
  gateway: Host;
  concentrator: Host;
  gatewayAddress: Record<Family, string>;
  lanAddress: Record<Family, string>;
  wanAddress: Record<Family, string>;
  /** The site's prefixes, which are the `routes` of a tunnel to it. */
  prefixes: string[];
}

export interface TwoSites {
  a: Site;
  b: Site;
}

/**
 * Site N: a gateway (eth0: 10.N.0.2, fd00:N::2) behind a concentrator (lan: 10.N.0.1, fd00:N::1).
 * The WAN addresses, 192.0.2.N and 2001:db8::N, are for the caller to put on a device.
 */
export async function site(lab: Lab, name: string, n: number): Promise<Site> {
  const [gateway, concentrator] = await Promise.all([lab.host(`gw-${name}`), lab.host(name, { forwarding: true })]);
  const lanAddress = { 4: `10.${n}.0.1`, 6: `fd00:${n}::1` };
  const gatewayAddress = { 4: `10.${n}.0.2`, 6: `fd00:${n}::2` };
  await lab.link([gateway, "eth0", ...onLink(gatewayAddress)], [concentrator, "lan", ...onLink(lanAddress)]);
  await gateway.ip(`route add default via ${lanAddress[4]}`, `route add default via ${lanAddress[6]}`);
  const wanAddress = { 4: `192.0.2.${n}`, 6: `2001:db8::${n}` };
  return {
    gateway,
    concentrator,
    gatewayAddress,
    lanAddress,
    wanAddress,
    prefixes: [`10.${n}.0.0/16`, `fd00:${n}::/64`],
  };
}

/** The addresses with their links' prefix lengths. */
export function onLink(address: Record<Family, string>): string[] {
  return [`${address[4]}/24`, `${address[6]}/64`];
}

/** gateway -- concentrator == wan == concentrator -- gateway. Without `plainRoute`, only a tunnel joins the sites. */
export async function twoSites(lab: Lab, { plainRoute = false } = {}): Promise<TwoSites> {
  const [a, b] = await Promise.all([site(lab, "a", 1), site(lab, "b", 2)]);
  await lab.link([a.concentrator, "wan", ...onLink(a.wanAddress)], [b.concentrator, "wan", ...onLink(b.wanAddress)]);
  if (plainRoute) await Promise.all([routePlainly(a, b), routePlainly(b, a)]);
  return { a, b };
}

export async function routePlainly(from: Site, to: Site): Promise<void> {
  await from.concentrator.ip(
    `route add ${to.prefixes[0]} via ${to.wanAddress[4]}`,
    `route add ${to.prefixes[1]} via ${to.wanAddress[6]}`,
  );
}

/** A tunnel named "trunk", as the other site's configuration has it. A setting given as undefined is left out. */
export function tunnelTo(far: Site, settings: Settings = {}, family: Family = 4): Settings {
  return { name: "trunk", peer: far.wanAddress[family], secret: SECRET, routes: far.prefixes, ...settings };
}

/** Starts both concentrators with the same tunnel settings, and waits until the tunnel is up. */
export async function startTrunk(
  { a, b }: TwoSites,
  settings: Settings = {},
  { family = 4, ...options }: DaemonOptions & { family?: Family } = {},
): Promise<[Daemon, Daemon]> {
  const daemons = await Promise.all([
    Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, settings, family)] }, options),
    Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, settings, family)] }, options),
  ]);
  await Promise.all(daemons.map((daemon) => daemon.untilUp()));
  return daemons;
}
