import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { formatPrefix, type Prefix } from "../../core/packet/prefix.js";
import { type Native, requireNative } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { connectedNetworks, deviceExists, readSysctl } from "../../host/interfaces.js";
import { Routing } from "../../host/routing/installer.js";
import { findIp } from "../../host/routing/iproute.js";
import { surveyTable, type TableSurvey } from "../../host/routing/survey.js";
import type { Destination, TunPort } from "../lan/tun-port.js";
import type { LimitedLog } from "../loop/limited-log.js";
import type { PlainSide } from "../plain/plain-side.js";
import { planRoutes, type RouteWish } from "./route-plan.js";

const ETHERNET_MTU = 1500;
/** Asking for the host's addresses is slow beside a start with thousands of tunnels. */
const NETWORKS_FRESH_MS = 1000;

/** Owns the TUN device, which exists while a tunnel has routes, and steers each tunnel's prefixes into it. */
export class TunRoutes {
  private readonly routing: Routing;
  private readonly claims = new Map<Destination, readonly Prefix[]>();
  private readonly holders = new Map<string, Destination>();
  private mtu = 0;
  /** Kept from when the device was made, since another means forking while calls may be running. */
  private survey: TableSurvey | undefined = undefined;
  private networks = { at: -Infinity, prefixes: [] as Prefix[] };

  constructor(
    private readonly native: Native | undefined,
    private readonly config: RoutingConfig,
    private readonly port: TunPort,
    private readonly plain: PlainSide,
    private readonly log: LimitedLog,
  ) {
    this.routing = new Routing(config);
  }

  /** Does all that can fail for want of something on the host. Follow it with `steer` or `closeIfUnused`. */
  async prepare(prefixes: readonly Prefix[], mtu: number): Promise<void> {
    const native = this.native ?? requireNative("a tunnel with routes");
    const { device } = this.config;
    if (!this.port.isOpen) {
      findIp();
      this.openDevice(native);
      await this.refuseForeignTable();
    }
    this.plain.open(native, 4);
    if (prefixes.some(({ bytes }) => bytes.length === 16)) {
      if (readSysctl(`net/ipv6/conf/${device}/disable_ipv6`) !== 0) {
        throw new HostError(
          "IPv6 routes need IPv6, which is turned off. Run sysctl -w net.ipv6.conf.default.disable_ipv6=0 and restart",
        );
      }
      this.plain.open(native, 6);
    }
    const needed = Math.max(mtu, ETHERNET_MTU);
    if (needed > this.mtu) await this.routing.bringDeviceUp(needed);
    this.mtu = Math.max(this.mtu, needed);
  }

  /** Loses no packet: the device knows a prefix before the kernel sends it there, and until the kernel has stopped. */
  async steer(tunnel: Destination, wish: RouteWish | undefined): Promise<void> {
    const old = this.claims.get(tunnel) ?? [];
    const prefixes = wish?.prefixes ?? [];
    if (wish) this.claims.set(tunnel, prefixes);
    else this.claims.delete(tunnel);
    for (const prefix of prefixes) {
      this.holders.set(formatPrefix(prefix), tunnel);
      this.port.destinations.set(prefix, tunnel);
    }
    try {
      await this.routing.set(tunnel, wish ? planRoutes(this.config, wish, this.connectedNetworks()) : []);
    } finally {
      if (old !== prefixes) this.forget(tunnel, old);
    }
  }

  closeIfUnused(): void {
    if (this.claims.size > 0) return;
    this.port.close();
    this.mtu = 0;
  }

  async removeLeftovers(): Promise<void> {
    // A device of that name that is not ours belongs to a concentrator that is alive.
    if (process.platform !== "linux" || (!this.port.isOpen && deviceExists(this.config.device))) return;
    const { lasting, foreign } = this.survey ?? (await surveyTable(this.config));
    if (foreign === undefined) await this.routing.prune(lasting);
  }

  close(): void {
    this.port.close();
    this.routing.close();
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

  private openDevice(native: Native): void {
    this.routing.forgetDevice();
    this.port.open(native, this.config.device, () => {
      this.log.write("error", "the TUN device was deleted, and is being made again");
      this.remake(native).catch((error: Error) =>
        this.log.write("error", "the TUN device is gone", { cause: error.message }),
      );
    });
  }

  private async remake(native: Native): Promise<void> {
    this.openDevice(native);
    await this.routing.bringDeviceUp(this.mtu);
    await this.routing.restore();
  }

  private async refuseForeignTable(): Promise<void> {
    const { foreign } = (this.survey = await surveyTable(this.config));
    if (foreign === undefined) return;
    throw new HostError(
      `routing table ${this.config.table} is in use: it has a route to ${foreign.dst}. Change routing.table`,
    );
  }

  private connectedNetworks(): Prefix[] {
    const now = performance.now();
    if (now - this.networks.at > NETWORKS_FRESH_MS) this.networks = { at: now, prefixes: connectedNetworks() };
    return this.networks.prefixes;
  }
}
