import { randomBytes } from "node:crypto";
import type { RoutingConfig } from "../config/routing-schema.js";
import type { Native } from "../host/native.js";
import { newDropCounters } from "../packet/drops.js";
import { AddressWatch } from "./address-watch.js";
import { L2tpExchange } from "./l2tp-exchange.js";
import { LimitedLog, type Logger } from "./log.js";
import { PacketLoop } from "./packet-loop.js";
import { PlainSide } from "./plain-side.js";
import { SocketPool } from "./socket-pool.js";
import { TunPort } from "./tun-port.js";
import { TunRoutes } from "./tun-routes.js";

/** What the tunnels of one concentrator share. */
export class Services {
  /** Drops that belong to no tunnel. */
  readonly drops = newDropCounters();
  readonly addresses = new AddressWatch();
  readonly log: LimitedLog;
  readonly loop: PacketLoop;
  readonly sockets: SocketPool;
  readonly exchange: L2tpExchange;
  readonly plain: PlainSide;
  readonly tun: TunPort;
  readonly routes: TunRoutes;

  constructor(
    readonly hostName: string,
    routing: RoutingConfig,
    readonly logger: Logger,
    native: Native | undefined,
  ) {
    this.log = new LimitedLog(logger);
    this.loop = new PacketLoop(native);
    this.sockets = new SocketPool(native, routing.mark, this.log);
    this.exchange = new L2tpExchange(this.loop, randomBytes);
    this.plain = new PlainSide(native, routing.mark, this.loop);
    this.tun = new TunPort(this.loop, this.drops);
    this.routes = new TunRoutes(native, routing, this.tun, this.plain, this.log);
  }

  close(): void {
    this.routes.close();
    this.plain.close();
    this.loop.close();
  }
}
