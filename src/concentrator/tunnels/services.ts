import { randomBytes } from "node:crypto";
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import { newDropCounters } from "../../core/packet/drops.js";
import type { Native } from "../../host/addon/native.js";
import { TunPort } from "../lan/tun-port.js";
import { CpuRoom } from "../loop/cpu-room.js";
import { Journal } from "../loop/journal.js";
import { LimitedLog, type Logger } from "../loop/limited-log.js";
import { PacketLoop } from "../loop/packet-loop.js";
import { PlainSide } from "../plain/plain-side.js";
import { Repairs } from "../routes/repairs.js";
import { TunRoutes } from "../routes/tun-routes.js";
import { AddressWatch } from "../wan/address-watch.js";
import { L2tpExchange } from "../wan/l2tp-exchange.js";
import { SocketPool } from "../wan/socket-pool.js";
import { KeyLogFile } from "./key-log-file.js";

/** What the tunnels of one concentrator share. */
export class Services {
  /** Drops that belong to no tunnel. */
  readonly drops = newDropCounters();
  readonly addresses = new AddressWatch();
  readonly journal = new Journal();
  readonly coderRoom = new CpuRoom();
  readonly keyLog: KeyLogFile | undefined;
  readonly repairs: Repairs;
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
    readonly native: Native | undefined,
    keyLogFile?: string,
  ) {
    this.keyLog = keyLogFile === undefined ? undefined : new KeyLogFile(keyLogFile, logger);
    this.log = new LimitedLog(logger);
    this.loop = new PacketLoop(native);
    this.sockets = new SocketPool(native, routing.mark, this.log);
    this.exchange = new L2tpExchange(this.loop, randomBytes);
    this.plain = new PlainSide(native, routing.mark, this.loop);
    this.tun = new TunPort(this.loop, this.drops);
    this.repairs = new Repairs(this.log, this.journal);
    this.routes = new TunRoutes(native, routing, this.tun, this.plain, this.repairs, this.log);
  }

  async close(): Promise<void> {
    await this.routes.close();
    this.plain.close();
    this.loop.close();
    this.keyLog?.close();
  }
}
