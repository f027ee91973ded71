import { randomInt } from "node:crypto";
import type { TcrtpTunnelConfig } from "../../config/schema/config-schema.js";
import type { PathConfig } from "../../config/schema/paths-schema.js";
import { sameAddress } from "../../core/l2tp/peer-locator.js";
import { ViewCache } from "../../core/packet/bytes.js";
import { PROTOCOL_L2TP, PROTOCOL_UDP } from "../../core/packet/ip.js";
import type { WanFrame } from "../../core/trunk/io.js";
import type { PathAddress } from "../../core/trunk/paths/path-address.js";
import { isIpv6, outerHeaderBytes } from "../../core/trunk/send/wan.js";
import { MIN_PATH_MTU } from "../../core/trunk/settings.js";
import type { Family, Native } from "../../host/addon/native.js";
import { readSysctl } from "../../host/interfaces.js";
import { familyOf } from "../../host/sockets/datagram-table.js";
import { Path, type WanSocket } from "../../host/sockets/wan-socket.js";
import type { PacketLoop } from "../loop/packet-loop.js";
import { wrapInIpv4 } from "../plain/fragments.js";
import type { PlainSide } from "../plain/plain-side.js";
import { FurtherSockets, type SocketNeed } from "./further-sockets.js";
import type { L2tpExchange } from "./l2tp-exchange.js";
import { canonicalAddress } from "./peer-resolver.js";
import type { SocketPool } from "./socket-pool.js";

/** What the tunnels share on the WAN side. */
export interface WanServices {
  readonly native: Native | undefined;
  readonly loop: PacketLoop;
  readonly sockets: SocketPool;
  readonly exchange: L2tpExchange;
  readonly plain: PlainSide;
}

export interface WanListener {
  /** The kernel refused a frame or a fragment, for the reason that this errno name gives. */
  failed(code: string, to: PathAddress): void;
  /** So much of what the trunk counted did not leave. */
  unsent(packets: number, ipBytes: number): void;
}

type WanSettings = Pick<TcrtpTunnelConfig, "transport" | "peer" | "port" | "localAddress" | "localPort">;

/** How frames for one address leave, or the errno name of why they cannot. */
type Exit = { socket: WanSocket; path: Path } | string;

const SOURCE_FRESH_MS = 1000;
const IPV6_FRAGMENT_HEADER_BYTES = 8;

/** Shared by all tunnels, since two of them may join the same pair of addresses. */
let fragmentId = randomInt(0xffff);

export function sameWanSettings(a: WanSettings, b: WanSettings): boolean {
  const samePorts = a.transport === "ip" || (a.port === b.port && a.localPort === b.localPort);
  return a.transport === b.transport && a.peer === b.peer && a.localAddress === b.localAddress && samePorts;
}

/** A tunnel that is called, or that has a name to resolve, cannot know which IP version it will use. */
export function familiesOf({ peer, localAddress }: Pick<WanSettings, "peer" | "localAddress">): Family[] {
  const known = canonicalAddress(localAddress ?? peer ?? "");
  if (known !== undefined) return [familyOf(known)];
  return process.platform === "linux" && readSysctl("net/ipv6/bindv6only") === undefined ? [4] : [4, 6];
}

/** One tunnel's way onto the WAN: its sockets, and the addresses that its frames bear. */
export class WanPort {
  readonly localAddress: string | undefined;
  /** Where the last frame went. */
  peerHost: string | undefined = undefined;
  private ipv4: WanSocket | undefined = undefined;
  private ipv6: WanSocket | undefined = undefined;
  /** For frames that do not say where they are to leave from, as none does while a tunnel has one path. */
  private path: Path | undefined = undefined;
  private paths: readonly PathConfig[] = [];
  private readonly further = new FurtherSockets({
    acquire: (need) => this.acquire(need),
    release: (socket) => this.services.sockets.release(socket),
  });
  /** For frames that do say. */
  private exits = new WeakMap<PathAddress, Exit>();
  /** A path with the source that the kernel would choose, for headers that we write ourselves. */
  private readonly spelledOut = new WeakMap<Path, { path: Path; until: number }>();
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
      for (const family of familiesOf(settings))
        wan[`ipv${family}`] = await wan.acquire({ family, address: wan.localAddress });
    } catch (error) {
      await wan.close();
      throw error;
    }
    services.plain.openIfAllowed(4);
    return wan;
  }

  /** It does not throw: `obstacleTo` tells what could not be had. */
  setPaths(paths: readonly PathConfig[] = []): Promise<void> {
    this.paths = paths;
    return this.refresh();
  }

  /** Tries again for what the further paths lack, and follows a device that has been made anew. */
  async refresh(): Promise<void> {
    const needsOf = (path: PathConfig): SocketNeed[] =>
      familiesOf(path).map((family) => ({ family, address: canonicalAddress(path.localAddress ?? "") }));
    await this.further.keep(this.paths.flatMap(needsOf));
    this.exits = new WeakMap();
  }

  obstacleTo(host: string, localAddress: string | undefined, device: string | undefined): string | undefined {
    if (device !== undefined && this.services.native === undefined) return "a device needs the native addon";
    if (this.indexOf(device) < 0) return `this host has no device ${device}`;
    return this.further.failureOf({ family: familyOf(host), address: localAddress });
  }

  transmit(frame: WanFrame): void {
    const { to } = frame;
    this.peerHost = to.host;
    if (to.localAddress === undefined && to.device === undefined) {
      const path = this.pathTo(to);
      const socket = path.family === 4 ? this.ipv4 : this.ipv6;
      return socket === undefined ? this.refuse(frame, "EAFNOSUPPORT") : this.send(frame, socket, path);
    }
    let exit = this.exits.get(to);
    if (exit === undefined) this.exits.set(to, (exit = this.exitFor(to)));
    if (typeof exit === "string") this.refuse(frame, exit);
    else this.send(frame, exit.socket, exit.path);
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
    this.exits = new WeakMap();
    await this.setPaths([]);
    for (const socket of sockets) if (socket) await this.services.sockets.release(socket);
  }

  private send(frame: WanFrame, socket: WanSocket, path: Path): void {
    const { bytes, start, end, dscp, fragmentAt } = frame;
    if (fragmentAt === 0) {
      const isProbe = frame.packets === 0 && end - start > MIN_PATH_MTU;
      // A probe of the path MTU that is too large has done its job.
      socket.send(bytes, start, end, isProbe ? this.newPath(path.to, path.source, "EMSGSIZE") : path, dscp);
      this.services.loop.flushLater(socket);
    } else if (path.family === 4 && path.deviceIndex === 0 && this.services.plain.canFragment) {
      // The fragments take another socket, and must keep their place among the frames.
      socket.flush();
      this.sendOwnFragments(frame, path);
    } else {
      const whole = { ...frame };
      const failed = (code: string): void => this.refuse(whole, code);
      socket.sendFragmented(
        bytes,
        start,
        end,
        new Path(path.to, path.source, failed, path.deviceIndex),
        dscp,
        fragmentAt,
      );
    }
  }

  private exitFor(to: PathAddress): Exit {
    const { further } = this;
    const [family, address] = [familyOf(to.host), to.localAddress ?? undefined];
    const own = family === 4 ? this.ipv4 : this.ipv6;
    const isOwn = address === this.localAddress;
    const socket =
      (isOwn ? own : undefined) ??
      further.get({ family, address }) ??
      further.get({ family, address: undefined }) ??
      own;
    if (socket === undefined) return "EAFNOSUPPORT";
    return this.indexOf(to.device) < 0 ? "ENODEV" : { socket, path: this.newPath(to, address) };
  }

  /** Zero for any device, and negative for one that is not there. */
  private indexOf(device: string | undefined): number {
    return device === undefined ? 0 : (this.services.native?.deviceIndex(Buffer.from(device)) ?? -1);
  }

  private refuse(frame: WanFrame, code: string): void {
    this.withhold(frame);
    this.listener.failed(code, frame.to);
  }

  private newPath(to: PathAddress, source: string | undefined, expected?: string): Path {
    const failed = (code: string, payloadBytes: number): void => {
      this.listener.unsent(1, outerHeaderBytes(this.settings.transport, to) + payloadBytes);
      if (code !== expected) this.listener.failed(code, to);
    };
    return new Path(to, source, failed, this.indexOf(to.device));
  }

  private acquire({ family, address }: SocketNeed): Promise<WanSocket> {
    const { transport, localPort } = this.settings;
    // Raw sockets each get a copy of every datagram, so there is only one, and each frame names its source.
    const name =
      transport === "ip"
        ? { family, protocol: PROTOCOL_L2TP, port: 0 }
        : { family, protocol: PROTOCOL_UDP, address, port: localPort };
    return this.services.sockets.acquire(name, this.services.exchange.events[transport]);
  }

  private pathTo(to: PathAddress): Path {
    const { path, localAddress } = this;
    const { caller } = this.services.exchange;
    const answers = caller !== undefined && this.settings.peer === undefined && sameAddress(caller.from, to);
    const unchanged = path !== undefined && sameAddress(path.to, to);
    if (unchanged && !answers) return path;
    const kept = path?.family === familyOf(to.host) ? path.source : undefined;
    const source = localAddress ?? (answers ? caller.calledAddress : kept);
    if (unchanged && path.source === source) return path;
    return (this.path = this.newPath({ host: to.host, port: to.port }, source));
  }

  private sendOwnFragments(frame: WanFrame, path: Path): void {
    const { plain } = this.services;
    let spelledOut = this.spelledOut.get(path);
    if (spelledOut === undefined || performance.now() > spelledOut.until) {
      const source = path.source ?? plain.lookUp(path.to.host)?.source;
      if (source === undefined) return this.refuse(frame, "ENETUNREACH");
      spelledOut = { path: this.newPath(path.to, source), until: performance.now() + SOURCE_FRESH_MS };
      this.spelledOut.set(path, spelledOut);
    }
    // The kernel would replace an ID of zero, and differently in each fragment.
    fragmentId = (fragmentId % 0xffff) + 1;
    const start = wrapInIpv4(this.views.of(frame.bytes), frame, spelledOut.path, this.settings.localPort, fragmentId);
    plain.sendInFragments(frame.bytes, start, frame.end, frame.fragmentAt, (code, { length }) => {
      this.listener.unsent(1, length);
      this.listener.failed(code, path.to);
    });
    plain.flush();
  }
}
