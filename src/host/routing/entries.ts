// Our rules and routes, in iproute2's words. docs/setup/routing.md shows them at work.
import type { PortRange } from "../../config/schema/port-ranges.js";
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { PROTOCOL_UDP } from "../../core/packet/ip.js";
import { formatPrefix, parsePrefix, type Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../addon/native.js";

export interface RoutingEntry {
  family: Family;
  object: "rule" | "route";
  words: string;
  /** The address that the host's own packets take on this route. */
  source?: string | undefined;
}

/** systemd-networkd deletes every rule and blackhole that it did not make, unless it is marked as the kernel's. */
const KEEP = "protocol kernel";
const LAST_PORT = 0xffff;

const familyOf = (prefix: Prefix): Family => (prefix.bytes.length === 4 ? 4 : 6);

/** Above every number that `routing.table` can have, so that two concentrators' tables never meet. */
export const interceptTable = ({ table }: RoutingConfig): number => table + 2 ** 31;

/** The same settings with the table for tunnels that take only some UDP ports, which `portRules` lead to. */
export function withPortTable(config: RoutingConfig): RoutingConfig {
  return { ...config, table: (config.table ^ (2 ** 30)) + 2 ** 31 };
}

function route(prefix: Prefix, type: string, rest: string): RoutingEntry {
  return { family: familyOf(prefix), object: "route", words: `${type} ${formatPrefix(prefix)} ${rest}` };
}

/** Sends everything but our own packets to our table. Where that has no route, the host's other rules go on. */
export function tableRule({ mark, rulePriority, table }: RoutingConfig, family: Family): RoutingEntry {
  return { family, object: "rule", words: `not fwmark ${mark} priority ${rulePriority} table ${table} ${KEEP}` };
}

/** Like `tableRule`, for UDP packets with either port in a range. */
export function portRules(config: RoutingConfig, family: Family, [low, high]: PortRange): RoutingEntry[] {
  // A rule cannot name the last port. The tunnel sends on whatever it gets and does not want.
  if (high === LAST_PORT) return [udpRule(config, family, "")];
  return ["sport", "dport"].map((side) => udpRule(config, family, ` ${side} ${low}-${high}`));
}

export function udpRule({ mark, rulePriority, table }: RoutingConfig, family: Family, ports: string): RoutingEntry {
  // "not" would invert the whole selector, so this asks for a mark that has none of our bits.
  const selector = `fwmark 0/${mark} ipproto ${PROTOCOL_UDP}${ports}`;
  return { family, object: "rule", words: `${selector} priority ${rulePriority} table ${table} ${KEEP}` };
}

export function deviceRoute({ device, table }: RoutingConfig, prefix: Prefix, source?: string): RoutingEntry {
  return { ...route(prefix, "unicast", `dev ${device} table ${table} metric 1`), source };
}

/** Lies behind the device's route, and outlives it. */
export function blackholeRoute({ table }: RoutingConfig, prefix: Prefix): RoutingEntry {
  return route(prefix, "blackhole", `table ${table} metric 2 ${KEEP}`);
}

/** Leaves a prefix to the host's other rules, though a wider one of ours covers it. */
export function throwRoute({ table }: RoutingConfig, prefix: Prefix): RoutingEntry {
  return route(prefix, "throw", `table ${table} metric 3 ${KEEP}`);
}

/** Takes one IP protocol from a prefix into the device, wherever it is going. It needs `interceptRoute`. */
export function interceptRule(config: RoutingConfig, from: Prefix, protocol: number): RoutingEntry {
  const selector = `from ${formatPrefix(from)} ipproto ${protocol}`;
  return {
    family: 4,
    object: "rule",
    words: `${selector} priority ${config.rulePriority} table ${interceptTable(config)} ${KEEP}`,
  };
}

export function interceptRoute(config: RoutingConfig): RoutingEntry {
  return route(parsePrefix("0.0.0.0/0")!, "unicast", `dev ${config.device} table ${interceptTable(config)}`);
}
