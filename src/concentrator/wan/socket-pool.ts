import type { Config } from "../../config/schema/config-schema.js";
import { PROTOCOL_L2TP, PROTOCOL_UDP } from "../../core/packet/ip.js";
import { type Native, requireNative } from "../../host/addon/native.js";
import { DgramSocket } from "../../host/sockets/dgram-socket.js";
import { NativeSocket } from "../../host/sockets/native-socket.js";
import { RawPackageSocket } from "../../host/sockets/raw-package-socket.js";
import { optionalRawPackage, requireRawPackage } from "../../host/sockets/raw-package.js";
import type { SocketEvents, SocketName, WanSocket } from "../../host/sockets/wan-socket.js";
import type { LimitedLog } from "../loop/limited-log.js";

interface Shared {
  socket: WanSocket;
  users: number;
}

/** For protocol 115. Where Linux has neither, it is the addon that is asked for. */
export function usesRawPackage(setting: Config["rawSockets"], native: Native | undefined): boolean {
  if (setting === "raw-socket") return true;
  return native === undefined && (process.platform !== "linux" || optionalRawPackage() !== undefined);
}

/** The WAN sockets. Tunnels with the same protocol, address and port share one. Acquire one at a time. */
export class SocketPool {
  rawSockets: Config["rawSockets"] = "addon";
  private readonly shared = new Map<string, Shared>();
  private overflowsOfClosed = 0;

  constructor(
    private readonly native: Native | undefined,
    private readonly mark: number,
    private readonly log: LimitedLog,
  ) {}

  get overflows(): number {
    return [...this.shared.values()].reduce((sum, { socket }) => sum + socket.overflows, this.overflowsOfClosed);
  }

  /** Whoever comes first supplies the `events`. */
  async acquire(name: SocketName, events: SocketEvents): Promise<WanSocket> {
    const key = `${name.family} ${name.protocol} ${name.address ?? "*"} ${name.port}`;
    const shared = this.shared.get(key) ?? { socket: await this.open(name, events), users: 0 };
    this.shared.set(key, shared);
    shared.users++;
    return shared.socket;
  }

  async release(socket: WanSocket): Promise<void> {
    for (const [key, shared] of this.shared) {
      if (shared.socket !== socket || --shared.users > 0) continue;
      this.shared.delete(key);
      this.overflowsOfClosed += socket.overflows;
      return socket.close();
    }
  }

  private async open(name: SocketName, events: SocketEvents): Promise<WanSocket> {
    if (this.native === undefined && name.protocol === PROTOCOL_UDP) {
      const socket = await DgramSocket.open(name, events);
      this.log.write("warn", "the native addon is not built, so frames leave without DSCP and DF");
      return socket;
    }
    if (name.protocol === PROTOCOL_L2TP && usesRawPackage(this.rawSockets, this.native)) {
      const socket = new RawPackageSocket(requireRawPackage("IP protocol 115"), name, this.mark, events);
      this.log.write("info", "protocol 115 goes through the raw-socket package", { family: name.family });
      return socket;
    }
    const native = this.native ?? requireNative(`IP protocol ${name.protocol}`);
    const siblings = [...this.shared.values()]
      .map(({ socket }) => socket)
      .filter((socket) => socket instanceof NativeSocket);
    return new NativeSocket(native, name, this.mark, events, siblings);
  }
}
