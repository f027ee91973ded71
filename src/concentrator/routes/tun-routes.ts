import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { formatPrefix, type Prefix } from "../../core/packet/prefix.js";
import { type Native, requireNative } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { deviceExists, readSysctl } from "../../host/interfaces.js";
import { Routing } from "../../host/routing/installer.js";
import { findIp, findProgram } from "../../host/routing/iproute.js";
import { leftoversIn, routeOfAnotherOwner } from "../../host/routing/survey.js";
import type { Destination, TunPort } from "../lan/tun-port.js";
import type { LimitedLog } from "../loop/limited-log.js";
import type { PlainSide } from "../plain/plain-side.js";
import { type Claimant, Reconciler } from "./reconciler.js";
import type { Repairs } from "./repairs.js";
import { guardOf, type RouteWish } from "./route-plan.js";

const ETHERNET_MTU = 1500;
/** Owns what an earlier run left, until this one has started. A start that fails thus leaves it as it was. */
const EARLIER_RUN = {};

/** Steers each tunnel's prefixes into the TUN device, which exists while a tunnel has routes. */
export class TunRoutes {
  /** Whether the start is complete. Until then, a stop leaves the host as it was found. */
  started = false;
  private readonly routing = new Routing();
  private reconciler: Reconciler | undefined = undefined;
  private readonly claims = new Map<Destination, readonly Prefix[]>();
  private readonly holders = new Map<string, Destination>();
  /** For tunnels with `onDown: drop` that are not running, by name. */
  private readonly guards = new Map<string, Claimant>();
  /** Whether the table has been found to be ours. */
  private hasTable = false;

  constructor(
    private readonly native: Native | undefined,
    private readonly config: RoutingConfig,
    private readonly port: TunPort,
    private readonly plain: PlainSide,
    private readonly repairs: Repairs,
    private readonly log: LimitedLog,
  ) {}

  /** Does all that can fail for want of something on the host. Follow it with `steer` or `closeIfUnused`. */
  async prepare(prefixes: readonly Prefix[], mtu: number): Promise<void> {
    const native = this.native ?? requireNative("a tunnel with routes");
    const { device, rounds } = this.reconcilerFor(native);
    if (!device.isWanted) {
      findIp();
      await rounds.between(async () => {
        device.open(native);
        await this.takeTable(native);
      });
    }
    this.plain.open(native, 4);
    if (prefixes.some(({ bytes }) => bytes.length === 16)) {
      if (this.port.isOpen && readSysctl(`net/ipv6/conf/${this.config.device}/disable_ipv6`) !== 0) {
        throw new HostError(
          "IPv6 routes need IPv6, which is turned off. Run sysctl -w net.ipv6.conf.default.disable_ipv6=0 and restart",
        );
      }
      this.plain.open(native, 6);
    }
    const needed = Math.max(mtu, ETHERNET_MTU);
    if (needed > device.mtu) await rounds.between(() => device.setMtu(needed));
  }

  /** Loses no packet: the device knows a prefix before the kernel sends it there, and until the kernel has stopped. */
  async steer(tunnel: Destination & Claimant, wish: RouteWish | undefined): Promise<void> {
    const old = this.claims.get(tunnel) ?? [];
    const prefixes = wish?.prefixes ?? [];
    if (wish) this.claims.set(tunnel, prefixes);
    else this.claims.delete(tunnel);
    for (const prefix of prefixes) {
      this.holders.set(formatPrefix(prefix), tunnel);
      this.port.destinations.set(prefix, tunnel);
    }
    try {
      await this.reconciler!.grant(tunnel, wish);
    } finally {
      if (old !== prefixes) this.forget(tunnel, old);
    }
  }

  /** Has the kernel drop a tunnel's traffic while nothing runs it, until `unguard`. It outlasts the process. */
  async guard(name: string, wish: Pick<RouteWish, "prefixes" | "ports">): Promise<void> {
    if (!this.hasTable) return;
    const guard = this.guards.get(name) ?? { calls: () => [], judged: () => {} };
    this.guards.set(name, guard);
    await this.reconciler!.grant(guard, guardOf(wish));
  }

  async unguard(name: string): Promise<void> {
    const guard = this.guards.get(name);
    if (this.guards.delete(name)) await this.reconciler!.grant(guard!, undefined);
  }

  async closeIfUnused(): Promise<void> {
    const { reconciler } = this;
    if (this.claims.size === 0 && (this.port.isOpen || reconciler?.device.isWanted))
      await reconciler!.rounds.between(() => reconciler!.device.close());
  }

  /** Ends the start. `keep` may `guard` some of what an earlier run left, and the rest is deleted. */
  async removeLeftovers(keep: () => Promise<void>): Promise<void> {
    // A device of that name that is not ours belongs to a concentrator that is alive.
    if (!this.hasTable && this.native && findProgram("ip") && !deviceExists(this.config.device)) {
      await this.takeTable(this.native).catch((error: Error) => {
        this.log.write("debug", "the routing table is left alone", { cause: error.message });
      });
    }
    await keep();
    this.started = true;
    await this.routing.set(EARLIER_RUN, []);
  }

  /** Call it before the tunnels close, so that nothing that they take away is put back. */
  async stopRepairing(): Promise<void> {
    await this.reconciler?.rounds.stop();
  }

  async close(): Promise<void> {
    await this.reconciler?.close();
    this.routing.close();
  }

  private reconcilerFor(native: Native): Reconciler {
    const { config, routing, port, plain, repairs, log } = this;
    return (this.reconciler ??= new Reconciler({ native, config, routing, port, plain, repairs, log }));
  }

  private async takeTable(native: Native): Promise<void> {
    const survey = await this.reconcilerFor(native).survey();
    const foreign = routeOfAnotherOwner(survey);
    if (foreign !== undefined) {
      const route = formatPrefix(foreign.to);
      throw new HostError(
        `routing table ${this.config.table} is in use: it has a route to ${route}. Change routing.table`,
      );
    }
    if (!this.hasTable && !this.started) this.routing.adopt(EARLIER_RUN, leftoversIn(survey));
    this.hasTable = true;
  }

  private forget(tunnel: Destination, old: readonly Prefix[]): void {
    this.port.poll();
    const kept = new Set(this.claims.get(tunnel)?.map(formatPrefix));
    for (const prefix of old) {
      const text = formatPrefix(prefix);
      if (kept.has(text) || this.holders.get(text) !== tunnel) continue;
      this.holders.delete(text);
      this.port.destinations.delete(prefix);
    }
  }
}
