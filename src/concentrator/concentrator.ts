import { setImmediate as nextTurn } from "node:timers/promises";
import type { TunnelConfig } from "../config/schema/config-schema.js";
import type { RoutingConfig } from "../config/schema/routing-schema.js";
import type { DropReason } from "../core/packet/drops.js";
import type { FlowPage, FlowQuery } from "../core/trunk/status.js";
import { optionalNative } from "../host/addon/native.js";
import { HostError } from "../host/host-error.js";
import type { Concentrator, HostSnapshot, TunnelSnapshot } from "./control.js";
import { checkForwarding, checkReversePathFilter } from "./host-settings.js";
import type { Logger } from "./loop/limited-log.js";
import { Services } from "./tunnels/services.js";
import { TcrtpTunnel } from "./tunnels/tcrtp-tunnel.js";
import { TmuxTunnel } from "./tunnels/tmux-tunnel.js";
import type { Tunnel } from "./tunnels/tunnel.js";

export interface ConcentratorOptions {
  /** Sent to peers as our Host Name. */
  name: string;
  routing: RoutingConfig;
  log: Logger;
}

/** Starts the packet loop on this thread. It takes nothing from the host until a tunnel needs it. */
export function startConcentrator({ name, routing, log }: ConcentratorOptions): Promise<Concentrator> {
  return Promise.resolve(new Tunnels(new Services(name, routing, log, optionalNative())));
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
    });
  }

  restart(name: string): Promise<void> {
    return this.inTurn(() => this.named(name).restart());
  }

  setDrained(name: string, drained: boolean): Promise<void> {
    return this.inTurn(() => this.named(name).setDrained(drained));
  }

  removeLeftovers(): Promise<void> {
    return this.inTurn(() => this.services.routes.removeLeftovers());
  }

  host(): HostSnapshot {
    const { exchange, sockets, tun } = this.services;
    const drops = { ...this.services.drops };
    for (const reason of Object.keys(drops) as DropReason[]) drops[reason] += exchange.drops[reason];
    drops.overload += tun.overflows + sockets.overflows;
    return { drops, tunnelCount: this.tunnels.size };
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
      await Promise.all([...this.tunnels.values()].map((tunnel) => tunnel.close()));
      this.tunnels.clear();
      this.services.close();
    }));
  }

  private async open(config: TunnelConfig): Promise<void> {
    const opening =
      config.kind === "tmux" ? TmuxTunnel.open(config, this.services) : TcrtpTunnel.open(config, this.services);
    this.tunnels.set(config.name, await opening);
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
        this.services.routes.closeIfUnused();
      }
    });
    // Changes that need no I/O would otherwise follow each other with no turn for the packets.
    this.lastChange = done.catch(() => {}).then(() => nextTurn());
    return done;
  }
}
