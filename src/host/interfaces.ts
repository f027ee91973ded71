import { existsSync, readdirSync, readFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { networkOf, parsePrefix, type Prefix } from "../core/packet/prefix.js";

/** In a line of /proc/net/dev, after the name. */
const TX_DROPPED_COLUMN = 11;

function readOrUndefined(path: string): string | undefined {
  try {
    return readFileSync(path, "latin1");
  } catch {
    return undefined;
  }
}

/** Such as "net/ipv4/ip_forward". Undefined where the kernel has no such setting. */
export function readSysctl(path: string): number | undefined {
  const text = readOrUndefined(`/proc/sys/${path}`);
  return text === undefined ? undefined : Number(text);
}

export function listSysctls(folder: string): string[] {
  return existsSync(`/proc/sys/${folder}`) ? readdirSync(`/proc/sys/${folder}`) : [];
}

/** Undefined if there is no such device. Unlike /sys, /proc/net always shows our own network namespace. */
export function transmitDrops(device: string): number | undefined {
  const line = readOrUndefined("/proc/net/dev")
    ?.split("\n")
    .find((each) => each.trimStart().startsWith(`${device}:`));
  return line === undefined ? undefined : Number(line.split(":")[1]!.trim().split(/\s+/)[TX_DROPPED_COLUMN]);
}

export function deviceExists(device: string): boolean {
  return transmitDrops(device) !== undefined;
}

export function hostAddresses(): Set<string> {
  return new Set(Object.values(networkInterfaces()).flatMap((entries) => entries!.map(({ address }) => address)));
}

/** The networks that this host is on, loopback and link-local ones aside. */
export function connectedNetworks(): Prefix[] {
  return Object.values(networkInterfaces())
    .flatMap((entries) => entries!)
    .filter(({ internal, scopeid, cidr }) => !internal && !scopeid && cidr !== null)
    .map(({ cidr }) => networkOf(parsePrefix(cidr!)!));
}
