import { closeSync, openSync, readFileSync } from "node:fs";
import type { Finding } from "../../concentrator/host-settings.js";
import { usesRawPackage } from "../../concentrator/wan/socket-pool.js";
import type { Config } from "../../config/schema/config-schema.js";
import { optionalNative, requireNative } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { findIp } from "../../host/routing/iproute.js";
import { requireRawPackage } from "../../host/sockets/raw-package.js";
import { TUN_FAILURES } from "../../host/tun/device.js";

/** Their bits, from linux/capability.h. */
const CAPABILITIES = { CAP_NET_ADMIN: 12n, CAP_NET_RAW: 13n };
type Capability = keyof typeof CAPABILITIES;

/** The addon or raw-socket, privileges, the TUN device and iproute2, as far as the tunnels need them. */
export function checkPrerequisites({ tunnels, rawSockets }: Config): Finding[] {
  const routed = tunnels.some(({ routes }) => routes);
  const overIp = tunnels.some((tunnel) => tunnel.kind === "tcrtp" && tunnel.transport === "ip");
  const byPackage = overIp && usesRawPackage(rawSockets, optionalNative());
  const needsAddon = routed || (overIp && !byPackage);
  const code = [
    attempt("addon", needsAddon ? "problem" : "warning", () => {
      const wish = byPackage ? "sending frames in batches" : "marking frames with DSCP and DF";
      requireNative(needsAddon ? "this configuration" : wish);
      return "it is built";
    }),
    ...(byPackage ? [attempt("raw-socket", "problem", probeRawPackage)] : []),
  ];
  if (!(routed || overIp) || process.platform !== "linux") return code;
  if (!routed) return [...code, checkCapabilities(["CAP_NET_RAW"])];
  return [
    ...code,
    checkCapabilities(["CAP_NET_ADMIN", "CAP_NET_RAW"]),
    attempt("TUN", "problem", openTun),
    attempt("iproute2", "problem", findIp),
  ];
}

/** A HostError's message is the cause, a full stop, and the remedy. */
function attempt(subject: string, level: Finding["level"], probe: () => string): Finding {
  try {
    return { level: "ok", subject, message: probe() };
  } catch (error) {
    if (!(error instanceof HostError)) throw error;
    const [, message = error.message, remedy] = /^(.*?)\. ([A-Z].*)$/s.exec(error.message) ?? [];
    return { level, subject, message, remedy };
  }
}

function probeRawPackage(): string {
  requireRawPackage("IP protocol 115");
  return "it is built, and carries IP protocol 115";
}

function openTun(): string {
  try {
    closeSync(openSync("/dev/net/tun", "r+"));
    return "/dev/net/tun can be opened";
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new HostError(TUN_FAILURES[code === "EPERM" ? "ENODEV" : code] ?? message);
  }
}

function checkCapabilities(needed: readonly Capability[]): Finding {
  const subject = "privileges";
  const status = readFileSync("/proc/self/status", "latin1");
  // Capabilities that are not ambient do not reach the ip command, unless we are root.
  const set = process.geteuid?.() === 0 || !needed.includes("CAP_NET_ADMIN") ? "CapEff" : "CapAmb";
  const held = BigInt(`0x${new RegExp(`^${set}:\\s*(\\w+)`, "m").exec(status)?.[1] ?? 0}`);
  const missing = needed.filter((name) => ((held >> CAPABILITIES[name]) & 1n) === 0n);
  if (missing.length === 0) return { level: "ok", subject, message: `this process has ${needed.join(" and ")}` };
  const remedy = "run as root, or with ambient capabilities as the systemd unit does. A relay over UDP needs none";
  return { level: "problem", subject, message: `this process lacks ${missing.join(" and ")}`, remedy };
}
