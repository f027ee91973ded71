import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { ConfigError, formatFinding } from "../../config/config-error.js";
import { RouteClaims } from "../../config/file/route-claims.js";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { MAX_TUNNELS } from "../../config/schema/limits.js";
import { HostError } from "../../host/host-error.js";
import type { Entry, Roster } from "./roster.js";

export type ReloadSummary = Record<"added" | "changed" | "removed", string[]>;

/** Moves the file's tunnels to `wanted`, touching only those that differ. A failure undoes what was done. */
export async function reloadTunnels(roster: Roster, wanted: TunnelConfig[], log: Logger): Promise<ReloadSummary> {
  refuseClashes(wanted, roster.list("api"));
  const running = new Map(roster.list("file").map((entry) => [entry.config.name, entry]));
  const wantedNames = new Set(wanted.map(({ name }) => name));
  const removed = [...running.keys()].filter((name) => !wantedNames.has(name));
  const differing = wanted.filter((tunnel) => !isDeepStrictEqual(tunnel, running.get(tunnel.name)?.config));
  const claims = RouteClaims.of([...running.values()].map(({ config }) => config));

  const touched: string[] = [];
  const put = async (tunnel: TunnelConfig): Promise<void> => {
    await roster.put(tunnel, "file").catch((error: unknown) => blame(tunnel, error));
    touched.unshift(tunnel.name);
  };
  try {
    // Only what needs a route or a port that another tunnel is giving up waits for the removals.
    const waiting: TunnelConfig[] = [];
    for (const tunnel of differing) {
      if (claims.conflictOf(tunnel)) waiting.push(tunnel);
      else await put(tunnel).catch(() => waiting.push(tunnel));
    }
    for (const name of removed) {
      await roster.remove(name);
      touched.unshift(name);
    }
    for (const tunnel of waiting) await put(tunnel);
  } catch (error) {
    for (const name of touched) {
      await roster
        .restore(name, running.get(name))
        .catch((err: unknown) => log.error({ tunnel: name, err }, "could not put the tunnel back as it was"));
    }
    throw error;
  }
  const names = differing.map(({ name }) => name);
  return {
    added: names.filter((name) => !running.has(name)),
    changed: names.filter((name) => running.has(name)),
    removed,
  };
}

/** Rethrows a host's complaint with the name of the tunnel that it is about. */
export function blame({ name }: TunnelConfig, error: unknown): never {
  throw error instanceof HostError ? new HostError(`tunnel ${name}: ${error.message}`) : error;
}

function refuseClashes(wanted: readonly TunnelConfig[], stored: readonly Entry[]): void {
  if (wanted.length + stored.length > MAX_TUNNELS)
    throw new ConfigError(`with those made through the API, there are more tunnels than the limit of ${MAX_TUNNELS}`);
  const names = new Set(stored.map(({ config }) => config.name));
  const claims = RouteClaims.of(stored.map(({ config }) => config));
  for (const tunnel of wanted) {
    if (names.has(tunnel.name))
      throw new ConfigError(`tunnel ${tunnel.name}: one of that name was made through the API. Delete it there first`);
    const conflict = claims.conflictOf(tunnel);
    if (conflict) throw new ConfigError(`tunnel ${tunnel.name}: ${formatFinding(conflict)}, made through the API`);
  }
}
