import { endianness } from "node:os";
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES } from "../../core/packet/ip.js";
import { UnstampedInbox } from "../backlog/unstamped-inbox.js";
import { HostError, privilegeRemedy } from "../host-error.js";
import { HeldAddresses, PacketWriter } from "./own-headers.js";
import { errnoNameOf, type RawHandle, type RawPackage } from "./raw-package.js";
import * as Option from "./socket-options.js";
import type { Path, Sender, SocketEvents, SocketName, WanSocket } from "./wan-socket.js";

const BUFFER_BYTES = 1 << 20;
const READS_PER_TURN = 32;
const REOPEN_PAUSE_MS = 100;
/** From linux/in.h and linux/in6.h. */
const HEADER_INCLUDED = { 4: 3, 6: 36 };
const UNICAST_IF = { 4: 50, 6: 76 };
const IPV6_TCLASS = 67;
/** Elsewhere options have other numbers, and headers of our own another byte order. */
const ON_LINUX = process.platform === "linux";

const done = (): void => {};

/**
 * L2TP's raw socket through the raw-socket package. It goes past the package's JavaScript, whose send queue neither
 * copies nor has a bound, never gets a turn while packets arrive, and reads one packet in each turn of the loop.
 */
export class RawPackageSocket implements WanSocket {
  /** Null while it is closed. The package would otherwise open another socket, with none of our options. */
  private handle: RawHandle | null;
  private readonly inbox: UnstampedInbox<Sender>;
  /** Room for any datagram, since a longer one is cut without a word. */
  private readonly received = Buffer.alloc(0x10000);
  private readonly writer: PacketWriter;
  private readonly held = new HeldAddresses();
  /** What the socket's options are set to. */
  private dscp = 0;
  private deviceIndex = 0;
  private writesHeaders = false;
  private reading = true;
  private inBatch = false;
  private reopening: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly raw: RawPackage,
    private readonly name: SocketName,
    private readonly mark: number,
    private readonly events: SocketEvents,
  ) {
    this.handle = this.open();
    this.inbox = new UnstampedInbox((bytes, sender, waitedMs) => {
      const now = performance.now();
      events.datagram(bytes, 0, bytes.length, sender, now, waitedMs);
      if (!this.inBatch) events.batchEnded(this, now);
    });
    this.writer = new PacketWriter(name.protocol, (packet, length, path) =>
      this.transmit(packet, 0, length, path, path.family === 4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES),
    );
  }

  get overflows(): number {
    if (!ON_LINUX || this.handle === null) return 0;
    const memory = Buffer.alloc(4 * (Option.SK_MEMINFO_DROPS + 1));
    this.handle.getOption(Option.SOL_SOCKET, Option.SO_MEMINFO, memory, memory.length);
    return memory[`readUInt32${endianness()}`](4 * Option.SK_MEMINFO_DROPS);
  }

  send(bytes: Buffer, start: number, end: number, path: Path, dscp: number): void {
    if (!this.prepare(path, dscp, end - start)) return;
    if (this.writesHeaders) this.writer.whole(bytes, start, end, path, dscp);
    else this.transmit(bytes, start, end - start, path, 0);
  }

  sendFragmented(bytes: Buffer, start: number, end: number, path: Path, dscp: number, mtu: number): void {
    if (!this.prepare(path, dscp, end - start)) return;
    if (this.writesHeaders) return this.writer.fragments(bytes, start, end, path, dscp, mtu);
    const options = Option.IP_OPTIONS[path.family];
    this.setLinuxOption(options.mtuDiscover, Option.PMTUDISC_DONT);
    if (path.family === 6) this.setLinuxOption(options.mtu, mtu);
    this.transmit(bytes, start, end - start, path, 0);
    if (path.family === 6) this.setLinuxOption(options.mtu, 0);
    this.setLinuxOption(options.mtuDiscover, Option.PMTUDISC_PROBE);
  }

  flush(): void {}

  setReading(on: boolean): void {
    this.reading = on;
    if (on) this.handle?.resumeRecv();
    else this.handle?.pauseRecv();
  }

  close(): Promise<void> {
    clearTimeout(this.reopening);
    this.inbox.close();
    this.handle?.close();
    this.handle = null;
    return Promise.resolve();
  }

  private open(): RawHandle {
    const { raw } = this;
    const { family, protocol } = this.name;
    let handle: RawHandle;
    try {
      handle = raw.createSocket({ protocol, addressFamily: raw.AddressFamily[`IPv${family}`] });
    } catch (error) {
      const denied = ["EPERM", "EACCES"].includes(errnoNameOf(error));
      const cause = denied ? privilegeRemedy("CAP_NET_RAW") : (error as Error).message;
      throw new HostError(`cannot open a raw socket for IP protocol ${protocol}: ${cause}`);
    }
    trySetting(handle, raw.SocketLevel.SOL_SOCKET, raw.SocketOption.SO_RCVBUF, BUFFER_BYTES);
    trySetting(handle, raw.SocketLevel.SOL_SOCKET, raw.SocketOption.SO_SNDBUF, BUFFER_BYTES);
    if (ON_LINUX) {
      // These three need CAP_NET_ADMIN, without which there are no routes of ours to be exempt from.
      trySetting(handle, Option.SOL_SOCKET, Option.SO_MARK, this.mark);
      trySetting(handle, Option.SOL_SOCKET, Option.SO_RCVBUFFORCE, BUFFER_BYTES);
      trySetting(handle, Option.SOL_SOCKET, Option.SO_SNDBUFFORCE, BUFFER_BYTES);
      // ICMP errors are not asked for, since the package takes each for a broken socket. The trunk probes its path.
      const { level, mtuDiscover } = Option.IP_OPTIONS[family];
      trySetting(handle, level, mtuDiscover, Option.PMTUDISC_PROBE);
    }
    // The package calls us outside Node's own bookkeeping, where promises would be left waiting.
    handle.wrap.removeAllListeners("recvReady").on("recvReady", () => setImmediate(this.read));
    handle.on("error", () => this.reopenSoon());
    if (!this.reading) handle.pauseRecv();
    return handle;
  }

  /** The package closes a socket whose poll has failed. */
  private reopenSoon(): void {
    this.handle = null;
    this.dscp = this.deviceIndex = 0;
    this.writesHeaders = false;
    this.reopening = setTimeout(() => {
      try {
        this.handle = this.open();
      } catch {
        this.reopenSoon();
      }
    }, REOPEN_PAUSE_MS);
  }

  /** Sets the socket up for this path. False if the datagram cannot leave, and has been reported. */
  private prepare(path: Path, dscp: number, payloadBytes: number): boolean {
    const { handle, raw } = this;
    const { source, family } = path;
    const obstacle = source === undefined ? null : !ON_LINUX ? "ENOTSUP" : this.held.has(source) ? null : "EINVAL";
    if (handle === null || obstacle !== null) {
      path.failed(obstacle ?? "EBADF", payloadBytes);
      return false;
    }
    if (this.writesHeaders !== (source !== undefined)) {
      this.writesHeaders = source !== undefined;
      this.setLinuxOption(HEADER_INCLUDED[family], Number(this.writesHeaders));
    }
    if (path.deviceIndex !== this.deviceIndex) this.leaveBy(path.deviceIndex);
    if (this.writesHeaders || dscp === this.dscp) return true;
    this.dscp = dscp;
    if (family === 4) trySetting(handle, raw.SocketLevel.IPPROTO_IP, raw.SocketOption.IP_TOS, dscp << 2);
    else this.setLinuxOption(IPV6_TCLASS, dscp << 2);
    return true;
  }

  /** Unlike binding to a device, this leaves the socket hearing all of them. The index is in network order. */
  private leaveBy(deviceIndex: number): void {
    this.deviceIndex = deviceIndex;
    const index = Buffer.alloc(4);
    index.writeUInt32BE(deviceIndex);
    this.setLinuxOption(UNICAST_IF[this.name.family], index[`readUInt32${endianness()}`]());
  }

  private transmit(bytes: Buffer, at: number, length: number, path: Path, headerBytes: number): void {
    try {
      this.handle!.wrap.send(bytes, at, length, path.to.host, done);
    } catch (error) {
      path.failed(errnoNameOf(error), length - headerBytes);
    }
  }

  private readonly read = (): void => {
    let count = 0;
    this.inBatch = true;
    while (count < READS_PER_TURN && this.readOne()) count++;
    this.inBatch = false;
    if (this.handle !== null) this.events.batchEnded(count < READS_PER_TURN ? this : undefined, performance.now());
  };

  private readOne(): boolean {
    const { received } = this;
    let [end, host] = [0, ""];
    // The package can say that nothing waits only by throwing, and a stack trace would cost more than the read.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      this.handle?.wrap.recv(received, (_, length, from) => ([end, host] = [length, from]));
    } catch {
      return false;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
    if (host === "") return false;
    // Of raw sockets, only IPv4's deliver the IP header.
    const ipv4 = this.name.family === 4;
    const called = ipv4 && ON_LINUX ? `${received[16]}.${received[17]}.${received[18]}.${received[19]}` : undefined;
    const localAddress = called && this.held.has(called) ? called : undefined;
    const sender = { from: { host, port: 0, localAddress }, calledAddress: localAddress };
    // A copy, since the inbox keeps datagrams after a stall.
    this.inbox.receive(Buffer.from(received.subarray(ipv4 ? 4 * (received[0]! & 15) : 0, end)), sender);
    return true;
  }

  private setLinuxOption(name: number, value: number): void {
    if (ON_LINUX && this.handle) trySetting(this.handle, Option.IP_OPTIONS[this.name.family].level, name, value);
  }
}

function trySetting(handle: RawHandle, level: number, name: number, value: number): void {
  try {
    handle.setOption(level, name, value);
  } catch {
    // The socket works without any of its options, only less well.
  }
}
