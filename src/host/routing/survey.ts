// Reads back what is in our tables, and the rules that lead to them.
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { parsePrefix, type Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../addon/native.js";
import * as Entry from "./entries.js";
import { listWithIp } from "./iproute.js";

const RTN_BLACKHOLE = "6";
const RTN_THROW = "9";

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
  fwmask?: string;
  sport?: number;
  sport_start?: number;
  sport_end?: number;
  dport?: number;
  dport_start?: number;
  dport_end?: number;
}

export interface TableSurvey {
  /** What a killed concentrator leaves: everything that does not hang on its device. */
  lasting: Entry.RoutingEntry[];
  /** A route that we would not have made, so the table is someone else's. */
  foreign: ListedRoute | undefined;
}

export async function surveyTable(config: RoutingConfig): Promise<TableSurvey> {
  const survey: TableSurvey = { lasting: [], foreign: undefined };
  const readRoutes = async (config: RoutingConfig, family: Family): Promise<void> => {
    for (const listed of await listWithIp<ListedRoute>(`-${family}`, "route", "show", "table", String(config.table))) {
      const prefix = listedPrefix(listed.dst, family);
      if (listed.type === RTN_BLACKHOLE) survey.lasting.push(Entry.blackholeRoute(config, prefix));
      else if (listed.type === RTN_THROW) survey.lasting.push(Entry.throwRoute(config, prefix));
      else if (listed.dev !== config.device) survey.foreign = listed;
    }
  };
  const readRules = async (family: Family): Promise<void> => {
    const rules = await listWithIp<ListedRule>(`-${family}`, "rule", "show");
    survey.lasting.push(...rules.flatMap((rule) => recognise(rule, config, family)));
  };
  const portTable = Entry.withPortTable(config);
  await Promise.all(
    ([4, 6] as const).flatMap((family) => [
      readRoutes(config, family),
      readRoutes(portTable, family),
      readRules(family),
    ]),
  );
  return survey;
}

function listedPrefix(text: string, family: Family): Prefix {
  return parsePrefix(text === "default" || text === "all" ? (family === 4 ? "0.0.0.0/0" : "::/0") : text)!;
}

/** The mark and the priority may be those of an earlier configuration. */
function recognise(rule: ListedRule, config: RoutingConfig, family: Family): Entry.RoutingEntry[] {
  const then = { ...config, rulePriority: rule.priority, mark: Number(rule.fwmask ?? rule.fwmark) };
  // Some versions of ip print a table's number as signed.
  const table = Number(rule.table) >>> 0;
  if (table === config.table && rule.fwmark) return [Entry.tableRule(then, family)];
  if (table === Entry.withPortTable(config).table)
    return [Entry.udpRule(Entry.withPortTable(then), family, portsOf(rule))];
  const protocol = /\d+$/.exec(rule.ipproto ?? "");
  if (table !== Entry.interceptTable(config) || !protocol) return [];
  const from = listedPrefix(rule.srclen === undefined ? rule.src : `${rule.src}/${rule.srclen}`, family);
  return [Entry.interceptRule(then, from, Number(protocol[0]))];
}

function portsOf(rule: ListedRule): string {
  const side = (["sport", "dport"] as const).find((name) => rule[name] ?? rule[`${name}_start`]);
  return side ? ` ${side} ${rule[side] ?? rule[`${side}_start`]}-${rule[side] ?? rule[`${side}_end`]}` : "";
}
