// The set-up in docs/setup/security.md, with WireGuard's userspace implementation, which needs no kernel module.
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  countArriving,
  Daemon,
  echoByTcp,
  gatewayOf,
  type Host,
  INTACT,
  labTest,
  noise,
  placeCalls,
  tunnelTo,
  twoSites,
  until,
} from "./support/index.js";

const WIREGUARD_MTU = 1420;

/** Gives the public key. */
async function startWireGuard(host: Host, address: string): Promise<string> {
  // Its control socket is a file named after the device, which network namespaces would share.
  await host.run(["mkdir", "run"]);
  host.start(withOwnRunFolder(host, "wireguard-go --foreground wg0"));
  await host.run(["sh", "-c", "umask 077 && wg genkey > key"]);
  await until("wg0 is there", () => wg(host, "set wg0 listen-port 51820 private-key key").then(() => true));
  await host.ip(`address add ${address}/30 dev wg0`, `link set wg0 up mtu ${WIREGUARD_MTU}`);
  return (await wg(host, "show wg0 public-key")).trim();
}

function withOwnRunFolder({ folder }: Host, command: string): string[] {
  return ["sh", "-c", 'mount --bind "$0/run" /run && exec "$@"', folder, ...command.split(" ")];
}

const wg = (host: Host, words: string) => host.run(withOwnRunFolder(host, `wg ${words}`));

describe.skipIf(lacks("root", "ip", "nft", "socat", "wg", "wireguard-go"))("a trunk over WireGuard", () => {
  labTest("carries calls and large packets, and shows the WAN nothing else", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const exposed = await countArriving(b.concentrator, "wan", "ip protocol != udp");
    const ends = await Promise.all(
      [a, b].map(async (site, index) => {
        const address = `172.31.0.${index + 1}`;
        return { site, address, key: await startWireGuard(site.concentrator, address) };
      }),
    );
    const daemons = await Promise.all(
      ends.map(async ({ site: { concentrator } }, index) => {
        const { site, address, key } = ends[1 - index]!;
        await wg(concentrator, `set wg0 peer ${key} endpoint ${site.wanAddress[4]}:51820 allowed-ips ${address}/32`);
        return Daemon.start(concentrator, { tunnels: [tunnelTo(site, { peer: address, onDown: "drop" })] });
      }),
    );
    await Promise.all(daemons.map((daemon) => daemon.untilUp()));

    expect(await placeCalls(gatewayOf(a), gatewayOf(b))).toMatchObject(INTACT);
    const file = noise(100_000);
    expect(file.equals(await echoByTcp(gatewayOf(a), gatewayOf(b), file))).toBe(true);
    await daemons[0]!.untilTunnel("has found WireGuard's MTU", ({ pathMtu }) => pathMtu === WIREGUARD_MTU);
    expect((await exposed.count()).packets).toBe(0);
  });
});
