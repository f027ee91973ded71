// Our rules and routes, in iproute2's words. docs/setup/routing.md shows them at work.
import type { PortRange } from "../../config/schema/port-ranges.js";
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { PROTOCOL_UDP } from "../../core/packet/ip.js";
import { formatPrefix, parsePrefix, type Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../addon/native.js";
import type { RuleTerms } from "../netlink/routes.js";

export interface RoutingEntry {
  family: Family;
  object: "rule" | "route";
  words: string;
  /** The same for two entries that are one to the kernel. */
  key: string;
  /** The address that the host's own packets take on this route. */
  source?: string | undefined;
}

/** systemd-networkd deletes every rule and blackhole that it did not make, unless it is marked as the kernel's. */
const KEEP = "protocol kernel";
const LAST_PORT = 0xffff;
const EVERY_BIT = 0xffffffff;
export const METRICS = { unicast: 1, blackhole: 2, throw: 3 } as const;

/**
 * Steps from `rulePriority`. Deleting a rule takes the first that has all the terms given, so a rule whose terms are
 * part of another's has a priority of its own.
 */
const Step = { first: 0, ports: 1, allUdp: 2, afterPorts: 3, allSources: 1 };
export const LAST_STEP = Step.afterPorts;

export const familyOfPrefix = (prefix: Prefix): Family => (prefix.bytes.length === 4 ? 4 : 6);

/** Above every number that `routing.table` can have, so that two concentrators' tables never meet. */
export const interceptTable = ({ table }: RoutingConfig): number => table + 2 ** 31;

/** The same settings with the table for tunnels that take only some UDP ports, which `portRules` lead to. */
export function withPortTable(config: RoutingConfig): RoutingConfig {
  return { ...config, table: (config.table ^ (2 ** 30)) + 2 ** 31 };
}

function entry(family: Family, object: RoutingEntry["object"], words: string, source?: string): RoutingEntry {
  return { family, object, words, key: `${family} ${object} ${words}`, source };
}

export function rule(terms: RuleTerms): RoutingEntry {
  const { from, mark, protocol, sourcePorts, destinationPorts, action } = terms;
  const words = [
    terms.inverted && "not",
    from?.length && `from ${formatPrefix(from)}`,
    mark && `fwmark ${mark.value}${mark.mask === EVERY_BIT ? "" : `/${mark.mask}`}`,
    protocol && `ipproto ${protocol}`,
    sourcePorts && `sport ${sourcePorts.join("-")}`,
    destinationPorts && `dport ${destinationPorts.join("-")}`,
    // A rule that looks at no table names ours all the same, which tells it from another concentrator's.
    `priority ${terms.priority} table ${terms.table}`,
    typeof action === "number" ? `goto ${action}` : action,
    KEEP,
  ];
  return entry(terms.family, "rule", words.filter(Boolean).join(" "));
}

function route(prefix: Prefix, type: string, rest: string, source?: string): RoutingEntry {
  return entry(familyOfPrefix(prefix), "route", `${type} ${formatPrefix(prefix)} ${rest}`, source);
}

/** Sends everything but our own packets to our table. Where that has no route, the host's other rules go on. */
export function tableRule({ mark, rulePriority, table }: RoutingConfig, family: Family): RoutingEntry {
  return rule({ family, priority: rulePriority, table, inverted: true, mark: { value: mark, mask: EVERY_BIT } });
}

/** Like `tableRule`, for UDP packets with either port in a range. "not" would invert the ports too, so ours jump. */
export function portRules(config: RoutingConfig, family: Family, ranges: readonly PortRange[]): RoutingEntry[] {
  const { mark, rulePriority, table } = config;
  const at = (step: number, terms: Partial<RuleTerms>): RoutingEntry =>
    rule({ family, table, priority: rulePriority + step, ...terms });
  const protocol = PROTOCOL_UDP;
  const rulesFor = (ports: PortRange): RoutingEntry[] =>
    // A rule cannot name the last port. The tunnel sends on whatever it gets and does not want.
    ports[1] === LAST_PORT
      ? [at(Step.allUdp, { protocol })]
      : [at(Step.ports, { protocol, sourcePorts: ports }), at(Step.ports, { protocol, destinationPorts: ports })];
  return [
    at(Step.afterPorts, { action: "nop" }),
    at(Step.first, { mark: { value: mark, mask: EVERY_BIT }, action: rulePriority + Step.afterPorts }),
    ...ranges.flatMap(rulesFor),
  ];
}

export function deviceRoute({ device, table }: RoutingConfig, prefix: Prefix, source?: string): RoutingEntry {
  return route(prefix, "unicast", `dev ${device} table ${table} metric ${METRICS.unicast}`, source);
}

/** Lies behind the device's route, and outlives it. */
export function blackholeRoute({ table }: RoutingConfig, prefix: Prefix): RoutingEntry {
  return route(prefix, "blackhole", `table ${table} metric ${METRICS.blackhole} ${KEEP}`);
}

/** Leaves a prefix to the host's other rules, though a wider one of ours covers it. */
export function throwRoute({ table }: RoutingConfig, prefix: Prefix): RoutingEntry {
  return route(prefix, "throw", `table ${table} metric ${METRICS.throw} ${KEEP}`);
}

/** Takes one IP protocol from a prefix into the device, wherever it is going. It needs `interceptRoute`. */
export function interceptRule(config: RoutingConfig, from: Prefix, protocol: number): RoutingEntry {
  const priority = config.rulePriority + (from.length === 0 ? Step.allSources : Step.first);
  return rule({ family: 4, priority, table: interceptTable(config), from, protocol });
}

export function interceptRoute(config: RoutingConfig): RoutingEntry {
  return deviceRoute({ ...config, table: interceptTable(config) }, parsePrefix("0.0.0.0/0")!);
}

/** Whether it outlives the device. */
export const isLasting = ({ words }: RoutingEntry): boolean => words.endsWith(KEEP);
export const isGuard = ({ words }: RoutingEntry): boolean => words.startsWith("blackhole ");
