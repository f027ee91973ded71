// Kernel settings under which calls fail without a word. `run` logs these, and `check` prints them.
import type { TunnelConfig } from "../config/schema/config-schema.js";
import { parsePrefix, prefixesOverlap } from "../core/packet/prefix.js";
import { listSysctls, readSysctl } from "../host/interfaces.js";
import { FORWARDING_SYSCTL, STRICT_RP_FILTER } from "./routes/diagnosis.js";
import { prefixesOf } from "./tunnels/tunnel.js";

export interface Finding {
  /** With a problem, calls will not go through. With a warning, some may not. */
  level: "ok" | "warning" | "problem";
  subject: string;
  message: string;
  remedy?: string;
}

export function checkForwarding(tunnels: readonly TunnelConfig[]): Finding[] {
  const prefixes = tunnels.flatMap(prefixesOf);
  return ([4, 6] as const).flatMap((family): Finding[] => {
    const routed = prefixes.filter(({ bytes }) => bytes.length === (family === 4 ? 4 : 16));
    const [subject, setting] = ["forwarding", FORWARDING_SYSCTL[family]];
    if (routed.length === 0) return [];
    if (readSysctl(setting.replaceAll(".", "/"))) return [{ level: "ok", subject, message: `${setting} is on` }];
    // Routes to single hosts are how two PBXs trunk their own calls.
    const level = routed.every(({ bytes, length }) => length === 8 * bytes.length) ? "warning" : "problem";
    const message = `${setting} is off, so only this host's own IPv${family} packets can use a tunnel`;
    return [{ level, subject, message, remedy: `sysctl -w ${setting}=1` }];
  });
}

export function checkReversePathFilter(tunnels: readonly TunnelConfig[]): Finding[] {
  if (!tunnels.some(({ routes }) => routes)) return [];
  const subject = "rp_filter";
  const settingOf = (device: string): number => readSysctl(`net/ipv4/conf/${device}/rp_filter`) ?? 0;
  const all = settingOf("all");
  const devices = listSysctls("net/ipv4/conf").filter((device) => !["all", "lo"].includes(device));
  const strict = devices.filter((device) => Math.max(all, settingOf(device)) === STRICT_RP_FILTER);
  if (strict.length === 0) return [{ level: "ok", subject, message: "it is not strict" }];

  const harmed = tunnels.find(needsPlainArrivals);
  const effect = harmed
    ? `what tunnel ${harmed.name} must receive by the plain route is dropped`
    : "calls are dropped while only the far end bypasses its tunnel";
  const message = `it is strict on ${all === STRICT_RP_FILTER ? "all devices" : strict.slice(0, 8).join(", ")}, so ${effect}`;
  return [
    { level: harmed ? "problem" : "warning", subject, message, remedy: "sysctl -w net.ipv4.conf.all.rp_filter=2" },
  ];
}

export function coversPeer(tunnel: TunnelConfig): boolean {
  const peer = tunnel.kind === "tcrtp" ? parsePrefix(tunnel.peer ?? "") : null;
  return peer !== null && prefixesOf(tunnel).some((prefix) => prefixesOverlap(prefix, peer));
}

/** Whether packets from its routes arrive on the WAN device though the tunnel is up. */
function needsPlainArrivals(tunnel: TunnelConfig): boolean {
  return tunnel.kind === "tmux" || tunnel.match?.dscp !== undefined || coversPeer(tunnel);
}
