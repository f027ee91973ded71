// Our rules and routes, in iproute2's words. docs/routing.md shows them at work.
import type { RoutingConfig } from "../config/routing-schema.js";
import { formatPrefix, parsePrefix, type Prefix } from "../packet/prefix.js";
import { listWithIp } from "./iproute.js";
import type { Family } from "./native.js";

export interface RoutingEntry {
  family: Family;
  object: "rule" | "route";
  words: string;
  /** The address that the host's own packets take on this route. */
  source?: string | undefined;
}

/** As `ip -json -N route` lists it. */
export interface ListedRoute {
  type?: string;
  dst: string;
  dev?: string;
}

interface ListedRule {
  priority: number;
  table?: string;
  fwmark?: string;
  src: string;
  srclen?: number;
  ipproto?: string;
}

/** systemd-networkd deletes every rule and blackhole that it did not make, unless it is marked as the kernel's. */
const KEEP = "protocol kernel";
const RTN_BLACKHOLE = "6";
const RTN_THROW = "9";

const familyOf = (prefix: Prefix): Family => (prefix.bytes.length === 4 ? 4 : 6);

/** Above every number that `routing.table` can have, so that two concentrators' tables never meet. */
const interceptTable = ({ table }: RoutingConfig): number => table + 2 ** 31;

function route(prefix: Prefix, type: string, rest: string): RoutingEntry {
  return { family: familyOf(prefix), object: "route", words: `${type} ${formatPrefix(prefix)} ${rest}` };
}

/** Sends everything but our own packets to our table. Where that has no route, the host's other rules go on. */
export function tableRule({ mark, rulePriority, table }: RoutingConfig, family: Family): RoutingEntry {
  return { family, object: "rule", words: `not fwmark ${mark} priority ${rulePriority} table ${table} ${KEEP}` };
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

export function listedPrefix(text: string, family: Family): Prefix | null {
  return parsePrefix(text === "default" || text === "all" ? (family === 4 ? "0.0.0.0/0" : "::/0") : text);
}

export interface TableSurvey {
  /** What a killed concentrator leaves: everything that does not hang on its device. */
  lasting: RoutingEntry[];
  /** A route that we would not have made, so the table is someone else's. */
  foreign: ListedRoute | undefined;
}

export async function surveyTable(config: RoutingConfig): Promise<TableSurvey> {
  const survey: TableSurvey = { lasting: [], foreign: undefined };
  const look = async (family: Family): Promise<void> => {
    const [routes, rules] = await Promise.all([
      listWithIp<ListedRoute>(`-${family}`, "route", "show", "table", String(config.table)),
      listWithIp<ListedRule>(`-${family}`, "rule", "show"),
    ]);
    for (const listed of routes) {
      const prefix = listedPrefix(listed.dst, family)!;
      if (listed.type === RTN_BLACKHOLE) survey.lasting.push(blackholeRoute(config, prefix));
      else if (listed.type === RTN_THROW) survey.lasting.push(throwRoute(config, prefix));
      else if (listed.dev !== config.device) survey.foreign = listed;
    }
    survey.lasting.push(...rules.flatMap((rule) => recognise(rule, config, family)));
  };
  await Promise.all([look(4), look(6)]);
  return survey;
}

/** The mark and the priority may be those of an earlier configuration. */
function recognise(rule: ListedRule, config: RoutingConfig, family: Family): RoutingEntry[] {
  const then = { ...config, rulePriority: rule.priority, mark: Number(rule.fwmark) };
  // Some versions of ip print a table's number as signed.
  const table = Number(rule.table) >>> 0;
  if (table === config.table && rule.fwmark) return [tableRule(then, family)];
  const from = listedPrefix(rule.srclen === undefined ? rule.src : `${rule.src}/${rule.srclen}`, family);
  const protocol = /\d+$/.exec(rule.ipproto ?? "");
  return table === interceptTable(config) && from && protocol ? [interceptRule(then, from, Number(protocol[0]))] : [];
}
