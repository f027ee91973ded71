// gateway -- tcrtp == wan == another router -- gateway, at the addresses of deploy/peers.
import { join } from "node:path";
import { parse } from "yaml";
import {
  DEPLOY,
  type Endpoint,
  gatewayOf,
  type Host,
  type Lab,
  readSample,
  type Settings,
  site,
  until,
} from "../../lab/support/index.js";

export const PEERS = join(DEPLOY, "peers");

export interface Wiring {
  concentrator: Host;
  near: Endpoint;
  far: Endpoint;
}

/** The one tunnel of a shipped configuration. */
export function shippedTunnel(path: string): Settings {
  return parse(readSample(`peers/${path}`)).tunnels[0];
}

/** A program on `router` makes the TAP devices `wan` and `eth0`. It keeps them when they move to its neighbours. */
export async function wireUp(lab: Lab, router: Host): Promise<Wiring> {
  const [a, gateway] = await Promise.all([site(lab, "a", 1), lab.host("gw-b")]);
  for (const [device, host, address] of [
    ["wan", a.concentrator, "192.0.2.1/24"],
    ["eth0", gateway, "10.2.0.2/24"],
  ] as const) {
    await until(`the router has made ${device}`, () => router.ip(`link show ${device}`));
    await router.ip(`link set ${device} netns ${host.namespace}`);
    await host.ip(`address add ${address} dev ${device}`, `link set ${device} up`);
  }
  await gateway.ip("route add default via 10.2.0.1");
  return { concentrator: a.concentrator, near: gatewayOf(a), far: { host: gateway, address: "10.2.0.2" } };
}

/** A router may drop packets while it looks for its neighbours, and has its routes a moment after the tunnel. */
export async function untilReachable({ near, far }: Wiring): Promise<void> {
  const [caller, callee] = await Promise.all([near.host.udp(near.address), far.host.udp(far.address)]);
  let echoed = false;
  callee.on("message", (datagram, { port, address }) => callee.send(datagram, port, address));
  caller.on("message", () => (echoed = true));
  await until("a datagram comes back through the router", () => {
    caller.send("hello", callee.address().port, far.address);
    return echoed;
  });
}
