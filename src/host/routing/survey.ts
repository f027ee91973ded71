// Reads back the host's network, as far as it bears on our routes. The main table is never listed.
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import type { Family, Native } from "../addon/native.js";
import {
  type Address,
  type DeviceSettings,
  type Link,
  listAddresses,
  listLinks,
  listSettings,
} from "../netlink/links.js";
import { type KernelRoute, type KernelRule, listRoutes, listRules } from "../netlink/routes.js";
import { NetlinkSocket } from "../netlink/socket.js";
import * as Entry from "./entries.js";

const RT_TABLE_LOCAL = 255;

export interface HostSurvey {
  /** The device that has our device's name, if one has. */
  device: Link | undefined;
  deviceAddresses: string[];
  /** Those of the other devices that are up, with or without a carrier. Loopback and link-local ones are left out. */
  addresses: Address[];
  deviceNames: Map<number, string>;
  settings: Record<Family, Map<number, DeviceSettings>>;
  /** The rules and routes that we, or an earlier run, made. By key. */
  ours: Map<string, Entry.RoutingEntry>;
  /** Someone else's, which a packet meets before the last of ours. */
  rulesAhead: KernelRule[];
  /** Someone else's, in our tables. */
  foreignRoutes: KernelRoute[];
}

export async function surveyHost(native: Native, config: RoutingConfig): Promise<HostSurvey> {
  const socket = new NetlinkSocket(native);
  try {
    const links = await listLinks(socket);
    const device = links.find(({ name }) => name === config.device);
    const addresses = [...(await listAddresses(socket, 4)), ...(await listAddresses(socket, 6))];
    const others = new Set(links.flatMap((link) => (link.up && !link.loopback && link !== device ? link.index : [])));
    const survey: HostSurvey = {
      device,
      deviceAddresses: addresses.filter(({ index }) => index === device?.index).map(({ local }) => local),
      addresses: addresses.filter(({ index, routable }) => routable && others.has(index)),
      deviceNames: new Map(links.map(({ index, name }) => [index, name])),
      settings: { 4: await listSettings(socket, 4), 6: await listSettings(socket, 6) },
      ours: new Map(),
      rulesAhead: [],
      foreignRoutes: [],
    };
    for (const family of [4, 6] as const) await surveyRouting(socket, config, family, survey);
    return survey;
  } finally {
    socket.close();
  }
}

/** A route that shows the table to be someone else's. */
export function routeOfAnotherOwner({ foreignRoutes }: HostSurvey): KernelRoute | undefined {
  return foreignRoutes.find(({ type }) => type !== "blackhole" && type !== "throw");
}

/** What an earlier run left: everything that does not hang on its device. */
export function leftoversIn({ ours }: HostSurvey): Entry.RoutingEntry[] {
  return [...ours.values()].filter(Entry.isLasting);
}

async function surveyRouting(
  socket: NetlinkSocket,
  config: RoutingConfig,
  family: Family,
  survey: HostSurvey,
): Promise<void> {
  const tables = [config.table, Entry.withPortTable(config).table, Entry.interceptTable(config)];
  const keep = (entry: Entry.RoutingEntry): void => void survey.ours.set(entry.key, entry);
  for (const table of tables) {
    for (const route of await listRoutes(socket, family, table)) {
      const entry = recognise(route, { ...config, table }, survey.device);
      if (entry) keep(entry);
      else survey.foreignRoutes.push(route);
    }
  }
  for (const rule of await listRules(socket, family)) {
    // The mark and the priority may be those of an earlier configuration.
    if (rule.markedAsKernels && !rule.hasOtherTerms && tables.includes(rule.table)) keep(Entry.rule(rule));
    else if (rule.priority <= config.rulePriority + Entry.LAST_STEP && rule.table !== RT_TABLE_LOCAL)
      survey.rulesAhead.push(rule);
  }
}

function recognise(route: KernelRoute, own: RoutingConfig, device: Link | undefined): Entry.RoutingEntry | undefined {
  const { type, to } = route;
  if (type === "other" || route.metric !== Entry.METRICS[type]) return undefined;
  if (type === "unicast")
    return device && route.device === device.index ? Entry.deviceRoute(own, to, route.source) : undefined;
  if (!route.markedAsKernels) return undefined;
  return type === "blackhole" ? Entry.blackholeRoute(own, to) : Entry.throwRoute(own, to);
}
