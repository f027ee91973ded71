import { coversPeer, type Finding } from "../../concentrator/host-settings.js";
import { prefixesOf } from "../../concentrator/tunnels/tunnel.js";
import { canonicalAddress, lookUpPeer } from "../../concentrator/wan/peer-resolver.js";
import type { Config, TcrtpTunnelConfig, TunnelConfig } from "../../config/schema/config-schema.js";
import { isLoopback } from "../../config/schema/listen.js";
import { formatAddress } from "../../core/packet/address.js";
import { formatPrefix, type Prefix } from "../../core/packet/prefix.js";
import { optionalNative } from "../../host/addon/native.js";
import { connectedNetworks, deviceExists, hostAddresses } from "../../host/interfaces.js";
import { isGuard } from "../../host/routing/entries.js";
import { leftoversIn, routeOfAnotherOwner, surveyHost } from "../../host/routing/survey.js";
import { lookUpPlainRoute } from "../../host/sockets/plain-route.js";

type Report = (level: Finding["level"], message: string, remedy?: string) => void;

interface Network {
  addresses: Set<string>;
  connected: Set<string>;
  /** Without the addon we cannot ask, and take every address to be within reach. */
  reaches(host: string): boolean;
}

export async function checkRoutes(config: Config): Promise<Finding[]> {
  const native = optionalNative();
  const network: Network = {
    addresses: hostAddresses(),
    connected: new Set(connectedNetworks().map(formatPrefix)),
    reaches: (host) => !native || lookUpPlainRoute(native, host, config.routing.mark) !== undefined,
  };
  const perTunnel = config.tunnels.map(async (tunnel) => {
    const findings: Finding[] = [];
    const report: Report = (level, message, remedy) =>
      findings.push({ level, subject: `tunnel ${tunnel.name}`, message, remedy });
    if (tunnel.kind === "tcrtp") await checkEnds(tunnel, network, report);
    checkPrefixes(tunnel, network, report);
    return findings;
  });
  return [...(await checkTable(config)), ...(await Promise.all(perTunnel)).flat()];
}

async function checkTable({ routing, tunnels }: Config): Promise<Finding[]> {
  const native = optionalNative();
  if (!native || !tunnels.some(({ routes }) => routes)) return [];
  const subject = "routes";
  const survey = await surveyHost(native, routing);
  const [lasting, foreign] = [leftoversIn(survey), routeOfAnotherOwner(survey)];
  if (foreign) {
    const message = `table ${routing.table} is in use: it has a route to ${formatPrefix(foreign.to)}`;
    return [{ level: "problem", subject, message, remedy: "change routing.table" }];
  }
  if (deviceExists(routing.device)) {
    const message = `the device ${routing.device} exists, as it should only while this concentrator runs`;
    return [{ level: "warning", subject, message, remedy: "if it is not running, change routing.device" }];
  }
  if (lasting.length === 0) return [{ level: "ok", subject, message: `table ${routing.table} is free` }];
  if (lasting.some(isGuard)) {
    const message = "onDown: drop blocks routes while no concentrator runs";
    return [{ level: "warning", subject, message, remedy: "tcrtp run takes them over, and tcrtp unblock frees them" }];
  }
  const message = `a concentrator was killed, and left ${lasting.length} of its rules and routes`;
  return [{ level: "warning", subject, message, remedy: "the next tcrtp run removes them" }];
}

async function checkEnds({ peer, localAddress }: TcrtpTunnelConfig, network: Network, report: Report): Promise<void> {
  const local = canonicalAddress(localAddress ?? "");
  if (local !== undefined && !network.addresses.has(local) && !isLoopback(local)) {
    report(
      "warning",
      `this host does not hold ${local}, so the tunnel will wait for it`,
      "unless this is a standby, change localAddress",
    );
  }
  if (peer === undefined) return;
  const hosts = await lookUpPeer(peer, 0).catch(() => []);
  const reached = hosts.find((host) => network.reaches(host));
  if (hosts.length === 0) report("problem", `the peer ${peer} cannot be resolved`, "mend the name, or give an address");
  else if (reached === undefined)
    report("problem", `there is no route to the peer ${peer}`, `ip route add ${hosts[0]} via GATEWAY`);
  else if (reached !== peer && canonicalAddress(peer) === undefined) report("ok", `the peer ${peer} is at ${reached}`);
  else report("ok", `there is a route to the peer ${peer}`);
}

function checkPrefixes(tunnel: TunnelConfig, network: Network, report: Report): void {
  const prefixes = prefixesOf(tunnel);
  const own = prefixes.map(formatPrefix).find((route) => network.connected.has(route));
  if (own !== undefined && !coversPeer(tunnel)) {
    report("warning", `${own} is a network that this host is on`, "routes name the far site, not this one");
  }
  const stranded = prefixes.find((prefix) => !network.reaches(hostIn(prefix)));
  if (stranded === undefined) return;
  const [route, remedy] = [formatPrefix(stranded), `ip route add ${formatPrefix(stranded)} via GATEWAY`];
  if (tunnel.kind === "tmux")
    report("problem", `TMux travels by the plain route, and there is none to ${route}`, remedy);
  else if (tunnel.match) report("warning", `there is no plain route to ${route} for what match leaves out`, remedy);
  else if (tunnel.onDown === "bypass") {
    report(
      "warning",
      `there is no plain route to ${route}, so calls stop while the tunnel is down`,
      `${remedy}, or set onDown: drop`,
    );
  }
}

/** An address from the middle, since the first may be a broadcast or the wildcard. */
function hostIn({ bytes, length }: Prefix): string {
  const host = Uint8Array.from(bytes);
  if (length < 8 * bytes.length) host[length >> 3]! |= 0x80 >> (length & 7);
  return formatAddress(host);
}
