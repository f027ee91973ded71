import { setImmediate as nextTurn } from "node:timers/promises";
import type { Config, TunnelConfig } from "../config/schema/config-schema.js";
import { portRanges } from "../config/schema/port-ranges.js";
import type { RoutingConfig } from "../config/schema/routing-schema.js";
import type { DropReason } from "../core/packet/drops.js";
import type { FlowPage, FlowQuery } from "../core/trunk/status.js";
import { optionalNative } from "../host/addon/native.js";
import { HostError } from "../host/host-error.js";
import type { Concentrator, HostSnapshot, TunnelSnapshot } from "./control.js";
import { checkForwarding, checkReversePathFilter } from "./host-settings.js";
import type { JournalPage } from "./loop/journal.js";
import type { Logger } from "./loop/limited-log.js";
import { Services } from "./tunnels/services.js";
import { TcrtpTunnel } from "./tunnels/tcrtp-tunnel.js";
import { TmuxTunnel } from "./tunnels/tmux-tunnel.js";
import { prefixesOf, type Tunnel } from "./tunnels/tunnel.js";

export interface ConcentratorOptions {
  /** Sent to peers as our Host Name. */
  name: string;
  routing: RoutingConfig;
  keyLogFile?: string | undefined;
  rawSockets?: Config["rawSockets"];
  log: Logger;
}

/** Starts the packet loop on this thread. It takes nothing from the host until a tunnel needs it. */
export function startConcentrator(options: ConcentratorOptions): Promise<Concentrator> {
  const { name, routing, keyLogFile, rawSockets = "addon", log } = options;
  const services = new Services(name, routing, log, optionalNative(), keyLogFile);
  services.sockets.rawSockets = rawSockets;
  return Promise.resolve(new Tunnels(services));
}

const WARNING_PAUSE_MS = 10_000;

const shapeOf = (config: TunnelConfig): string => (config.routes ? config.kind : "relay");

class Tunnels implements Concentrator {
  private readonly tunnels = new Map<string, Tunnel>();
  private lastChange: Promise<unknown> = Promise.resolve();
  private nextWarningAt = 0;
  private closing: Promise<void> | undefined;

  constructor(private readonly services: Services) {}

  apply(config: TunnelConfig): Promise<void> {
    return this.inTurn(async () => {
      const tunnel = this.tunnels.get(config.name);
      this.warnOfHostSettings(config);
      if (tunnel === undefined) return this.open(config);
      if (shapeOf(tunnel.config) === shapeOf(config)) return tunnel.update(config);
      // Should the new shape fail, the old one comes back with no gap in its guard.
      if (!tunnel.drained) await this.guard(tunnel.config);
      await tunnel.close();
      try {
        await this.open(config);
      } catch (error) {
        this.tunnels.delete(config.name);
        await this.open(tunnel.config);
        throw error;
      }
    });
  }

  remove(name: string): Promise<void> {
    return this.inTurn(async () => {
      const tunnel = this.tunnels.get(name);
      this.tunnels.delete(name);
      await tunnel?.close();
      await this.services.routes.unguard(name);
    });
  }

  restart(name: string): Promise<void> {
    return this.inTurn(() => this.named(name).restart());
  }

  setDrained(name: string, drained: boolean): Promise<void> {
    return this.inTurn(() => this.named(name).setDrained(drained));
  }

  removeLeftovers(unstarted: readonly TunnelConfig[] = []): Promise<void> {
    const keep = async (): Promise<void> => {
      for (const config of unstarted) await this.guard(config);
    };
    return this.inTurn(() => this.services.routes.removeLeftovers(keep));
  }

  host(): HostSnapshot {
    const { exchange, sockets, tun } = this.services;
    const drops = { ...this.services.drops };
    for (const reason of Object.keys(drops) as DropReason[]) drops[reason] += exchange.drops[reason];
    drops.overload += tun.overflows + sockets.overflows;
    return { drops, tunnelCount: this.tunnels.size, repairs: { ...this.services.repairs.counts } };
  }

  eventsAfter(serial: number): JournalPage {
    return this.services.journal.after(serial);
  }

  tunnelNames(): string[] {
    return [...this.tunnels.keys()];
  }

  tunnel(name: string): TunnelSnapshot | undefined {
    return this.tunnels.get(name)?.snapshot(performance.now());
  }

  flows(name: string, query: FlowQuery): FlowPage | undefined {
    return this.tunnels.get(name)?.flows(query, performance.now());
  }

  close(): Promise<void> {
    return (this.closing ??= this.lastChange.then(async () => {
      const { routes } = this.services;
      await routes.stopRepairing();
      const close = async (tunnel: Tunnel): Promise<void> => {
        if (routes.started && !tunnel.drained) await this.guard(tunnel.config);
        await tunnel.close();
      };
      await Promise.all([...this.tunnels.values()].map(close));
      this.tunnels.clear();
      await this.services.close();
    }));
  }

  private async open(config: TunnelConfig): Promise<void> {
    const opening =
      config.kind === "tmux" ? TmuxTunnel.open(config, this.services) : TcrtpTunnel.open(config, this.services);
    this.tunnels.set(config.name, await opening);
    await this.services.routes.unguard(config.name);
  }

  /** Keeps the promise of `onDown: drop` while the tunnel does not run. */
  private async guard(config: TunnelConfig): Promise<void> {
    if (config.kind !== "tcrtp" || config.onDown !== "drop" || !config.routes) return;
    const ports = config.match?.udpPorts && portRanges(config.match.udpPorts);
    await this.services.routes.guard(config.name, { prefixes: prefixesOf(config), ports }).catch((error: Error) => {
      this.services.logger.error({ tunnel: config.name, cause: error.message }, "the tunnel's routes are not guarded");
    });
  }

  private warnOfHostSettings(config: TunnelConfig): void {
    // Once is enough for the many tunnels of one start.
    if (!config.routes || performance.now() < this.nextWarningAt) return;
    this.nextWarningAt = performance.now() + WARNING_PAUSE_MS;
    for (const { level, subject, message, remedy } of [
      ...checkForwarding([config]),
      ...checkReversePathFilter([config]),
    ]) {
      if (level !== "ok") this.services.logger.warn({ remedy }, `${subject}: ${message}`);
    }
  }

  private named(name: string): Tunnel {
    const tunnel = this.tunnels.get(name);
    if (tunnel === undefined) throw new HostError(`there is no tunnel named ${name}`);
    return tunnel;
  }

  /** Changes are made one at a time. Those still waiting when we close are refused. */
  private inTurn(change: () => Promise<void> | void): Promise<void> {
    const done = this.lastChange.then(async () => {
      if (this.closing) throw new HostError("the concentrator is stopping");
      try {
        await change();
      } finally {
        await this.services.routes.closeIfUnused();
      }
    });
    // Changes that need no I/O would otherwise follow each other with no turn for the packets.
    this.lastChange = done.catch(() => {}).then(() => nextTurn());
    return done;
  }
}
