import { randomInt } from "node:crypto";
import type { TcrtpTunnelConfig } from "../../config/schema/config-schema.js";
import { sameAddress } from "../../core/l2tp/peer-locator.js";
import type { PeerAddress } from "../../core/l2tp/types.js";
import { ViewCache } from "../../core/packet/bytes.js";
import { PROTOCOL_L2TP, PROTOCOL_UDP } from "../../core/packet/ip.js";
import type { WanFrame } from "../../core/trunk/io.js";
import { isIpv6, outerHeaderBytes } from "../../core/trunk/send/wan.js";
import { MIN_PATH_MTU } from "../../core/trunk/settings.js";
import type { Family } from "../../host/addon/native.js";
import { readSysctl } from "../../host/interfaces.js";
import { familyOf } from "../../host/sockets/datagram-table.js";
import { Path, type WanSocket } from "../../host/sockets/wan-socket.js";
import type { PacketLoop } from "../loop/packet-loop.js";
import { wrapInIpv4 } from "../plain/fragments.js";
import type { PlainSide } from "../plain/plain-side.js";
import type { L2tpExchange } from "./l2tp-exchange.js";
import { canonicalAddress } from "./peer-resolver.js";
import type { SocketPool } from "./socket-pool.js";

/** What the tunnels share on the WAN side. */
export interface WanServices {
  readonly loop: PacketLoop;
  readonly sockets: SocketPool;
  readonly exchange: L2tpExchange;
  readonly plain: PlainSide;
}

export interface WanListener {
  /** The kernel refused a frame or a fragment, for the reason that this errno name gives. */
  failed(code: string): void;
  /** So much of what the trunk counted did not leave. */
  unsent(packets: number, ipBytes: number): void;
}

type WanSettings = Pick<TcrtpTunnelConfig, "transport" | "peer" | "port" | "localAddress" | "localPort">;

const SOURCE_FRESH_MS = 1000;
const IPV6_FRAGMENT_HEADER_BYTES = 8;

/** Shared by all tunnels, since two of them may join the same pair of addresses. */
let fragmentId = randomInt(0xffff);

export function sameWanSettings(a: WanSettings, b: WanSettings): boolean {
  const samePorts = a.transport === "ip" || (a.port === b.port && a.localPort === b.localPort);
  return a.transport === b.transport && a.peer === b.peer && a.localAddress === b.localAddress && samePorts;
}

/** A tunnel that is called, or that has a name to resolve, cannot know which IP version it will use. */
export function familiesOf({ peer, localAddress }: WanSettings): Family[] {
  const known = canonicalAddress(localAddress ?? peer ?? "");
  if (known !== undefined) return [familyOf(known)];
  return process.platform === "linux" && readSysctl("net/ipv6/bindv6only") === undefined ? [4] : [4, 6];
}

/** One tunnel's way onto the WAN: its sockets, and the addresses that its frames bear. */
export class WanPort {
  readonly localAddress: string | undefined;
  private ipv4: WanSocket | undefined = undefined;
  private ipv6: WanSocket | undefined = undefined;
  private path: Path | undefined = undefined;
  /** `path` with the source that the kernel would choose, for headers that we write ourselves. */
  private spelledOut: Path | undefined = undefined;
  private spelledOutUntil = 0;
  private readonly views = new ViewCache();

  private constructor(
    private readonly settings: WanSettings,
    private readonly services: WanServices,
    private readonly listener: WanListener,
  ) {
    this.localAddress = canonicalAddress(settings.localAddress ?? "");
  }

  static async open(settings: WanSettings, services: WanServices, listener: WanListener): Promise<WanPort> {
    const wan = new WanPort(settings, services, listener);
    try {
      for (const family of familiesOf(settings)) wan[`ipv${family}`] = await wan.acquire(family);
    } catch (error) {
      await wan.close();
      throw error;
    }
    services.plain.openIfAllowed(4);
    return wan;
  }

  /** Where the last frame went. */
  get peerHost(): string | undefined {
    return this.path?.to.host;
  }

  transmit(frame: WanFrame): void {
    const { bytes, start, end, dscp, fragmentAt } = frame;
    const path = this.pathTo(frame.to);
    const socket = path.family === 4 ? this.ipv4 : this.ipv6;
    if (socket === undefined) return this.refuse(frame, "EAFNOSUPPORT");
    if (fragmentAt === 0) {
      const isProbe = frame.packets === 0 && end - start > MIN_PATH_MTU;
      socket.send(bytes, start, end, isProbe ? this.probing(path) : path, dscp);
      this.services.loop.flushLater(socket);
    } else if (path.family === 4 && this.services.plain.canFragment) {
      // The fragments take another socket, and must keep their place among the frames.
      socket.flush();
      this.sendOwnFragments(frame, path);
    } else {
      const whole = { ...frame };
      const failed = (code: string): void => this.refuse(whole, code);
      socket.sendFragmented(bytes, start, end, new Path(path.to, path.source, failed), dscp, fragmentAt);
    }
  }

  /** Takes back what the trunk counted for a frame. */
  withhold({ to, start, end, fragmentAt }: WanFrame): void {
    const ipBytes = outerHeaderBytes(this.settings.transport, to) + end - start;
    if (fragmentAt === 0) return this.listener.unsent(1, ipBytes);
    const dataBytes = ipBytes - outerHeaderBytes("ip", to);
    const headerBytes = outerHeaderBytes("ip", to) + (isIpv6(to) ? IPV6_FRAGMENT_HEADER_BYTES : 0);
    const fragments = Math.ceil(dataBytes / ((fragmentAt - headerBytes) & ~7));
    this.listener.unsent(fragments, dataBytes + fragments * headerBytes);
  }

  async close(): Promise<void> {
    const sockets = [this.ipv4, this.ipv6];
    this.ipv4 = this.ipv6 = undefined;
    for (const socket of sockets) if (socket) await this.services.sockets.release(socket);
  }

  private refuse(frame: WanFrame, code: string): void {
    this.withhold(frame);
    this.listener.failed(code);
  }

  private readonly fragmentRefused = (code: string, { length }: Buffer): void => {
    this.listener.unsent(1, length);
    this.listener.failed(code);
  };

  private newPath(to: PeerAddress, source: string | undefined, expected?: string): Path {
    return new Path(to, source, (code, payloadBytes) => {
      this.listener.unsent(1, outerHeaderBytes(this.settings.transport, to) + payloadBytes);
      if (code !== expected) this.listener.failed(code);
    });
  }

  /** A probe of the path MTU that is too large has done its job. */
  private probing({ to, source }: Path): Path {
    return this.newPath(to, source, "EMSGSIZE");
  }

  private acquire(family: Family): Promise<WanSocket> {
    const { transport, localPort } = this.settings;
    // Raw sockets each get a copy of every datagram, so there is only one, and each frame names its source.
    const name =
      transport === "ip"
        ? { family, protocol: PROTOCOL_L2TP, port: 0 }
        : { family, protocol: PROTOCOL_UDP, address: this.localAddress, port: localPort };
    return this.services.sockets.acquire(name, this.services.exchange.events[transport]);
  }

  private pathTo(to: PeerAddress): Path {
    const { path, localAddress } = this;
    const { caller } = this.services.exchange;
    const answers = caller !== undefined && this.settings.peer === undefined && sameAddress(caller.from, to);
    const unchanged = path !== undefined && sameAddress(path.to, to);
    if (unchanged && !answers) return path;
    const kept = path?.family === familyOf(to.host) ? path.source : undefined;
    const source = localAddress ?? (answers ? caller.calledAddress : kept);
    if (unchanged && path.source === source) return path;
    this.spelledOut = undefined;
    return (this.path = this.newPath({ host: to.host, port: to.port }, source));
  }

  private sendOwnFragments(frame: WanFrame, path: Path): void {
    const { plain } = this.services;
    if (this.spelledOut === undefined || performance.now() > this.spelledOutUntil) {
      const source = path.source ?? plain.lookUp(path.to.host)?.source;
      if (source === undefined) return this.refuse(frame, "ENETUNREACH");
      this.spelledOut = this.newPath(path.to, source);
      this.spelledOutUntil = performance.now() + SOURCE_FRESH_MS;
    }
    // The kernel would replace an ID of zero, and differently in each fragment.
    fragmentId = (fragmentId % 0xffff) + 1;
    const start = wrapInIpv4(this.views.of(frame.bytes), frame, this.spelledOut, this.settings.localPort, fragmentId);
    plain.sendInFragments(frame.bytes, start, frame.end, frame.fragmentAt, this.fragmentRefused);
    plain.flush();
  }
}
