import { constants } from "node:os";
import { PROTOCOL_L2TP, PROTOCOL_UDP } from "../../core/packet/ip.js";
import type { Family, Native } from "../addon/native.js";
import { checked, privilegeRemedy } from "../host-error.js";
import { DatagramTable, Field } from "./datagram-table.js";
import { SendQueue } from "./send-queue.js";
import { SenderCache } from "./sender-cache.js";
import * as Option from "./socket-options.js";
import {
  BIND_FAILURES,
  describeBinding,
  type Path,
  type SocketEvents,
  type SocketName,
  type WanSocket,
} from "./wan-socket.js";

/** About 900 full frames: enough for a stall, and little enough to be read in well under a second. */
const BUFFER_BYTES = 1 << 20;
const RECEIVE_ROWS = 32;
/** Room for any datagram. The odd size keeps the slots' first bytes from competing for the same cache lines. */
const SLOT_BYTES = 0x10000 + 1600;

export function openDescriptor(native: Native, family: Family, protocol: number): number {
  const kind = protocol === PROTOCOL_UDP ? "a UDP socket" : `a raw socket for IP protocol ${protocol}`;
  return checked(native.openSocket(family, protocol), `open ${kind}`, {
    EPERM: privilegeRemedy("CAP_NET_RAW"),
    EAFNOSUPPORT: `this kernel has no IPv${family}. Use addresses of the other version`,
  });
}

/** Without CAP_NET_ADMIN this fails, but then there are no routes of ours to be exempt from. */
export function exemptFromOurRoutes(native: Native, fd: number, mark: number): void {
  native.setOption(fd, Option.SOL_SOCKET, Option.SO_MARK, mark);
}

export function enlargeBuffers(native: Native, fd: number): void {
  const set = (name: number): boolean => native.setOption(fd, Option.SOL_SOCKET, name, BUFFER_BYTES) === 0;
  if (!set(Option.SO_RCVBUFFORCE)) set(Option.SO_RCVBUF);
  if (!set(Option.SO_SNDBUFFORCE)) set(Option.SO_SNDBUF);
}

/** Every socket reads into the same memory, since one batch is done with before the next is read. */
let inbox: { bytes: Buffer; table: DatagramTable } | undefined;

/** A raw or UDP socket that moves a batch with each system call. */
export class NativeSocket implements WanSocket {
  private readonly fd: number;
  private readonly queue: SendQueue;
  private readonly paths: Path[] = [];
  private readonly senders = new SenderCache();
  private closed = false;
  /** Nothing that waits came before this, which bounds the harm of a step in the calendar that stamps go by. */
  private emptiedAt = performance.now();
  /** Of raw sockets, only IPv4's deliver the IP header. TMux needs it, and L2TP does not. */
  private readonly skipsIpHeader: boolean;

  /** `siblings` are our other sockets, which may hold the same port on the wildcard or on one address. */
  constructor(
    private readonly native: Native,
    private readonly name: SocketName,
    mark: number,
    private readonly events: SocketEvents,
    siblings: readonly NativeSocket[] = [],
  ) {
    const { family, protocol } = name;
    this.fd = openDescriptor(native, family, protocol);
    this.skipsIpHeader = family === 4 && protocol === PROTOCOL_L2TP;
    this.queue = new SendQueue(native, this.fd, (row, code, { length }) => this.paths[row]!.failed(code, length));
    const options = Option.IP_OPTIONS[family];
    exemptFromOurRoutes(native, this.fd, mark);
    enlargeBuffers(native, this.fd);
    native.setOption(this.fd, Option.SOL_SOCKET, Option.SO_TIMESTAMPNS, 1);
    this.setIpOption(options.mtuDiscover, Option.PMTUDISC_PROBE);
    this.setIpOption(options.receiveErrors, 1);
    this.setIpOption(options.receivePacketInfo, 1);
    try {
      if (protocol === PROTOCOL_UDP) this.bind(siblings);
      checked(native.watch(this.fd, this.read), "watch a socket");
    } catch (error) {
      native.close(this.fd);
      throw error;
    }
  }

  get overflows(): number {
    const memory = new Uint32Array(Option.SK_MEMINFO_DROPS + 1);
    this.native.getOption(this.fd, Option.SOL_SOCKET, Option.SO_MEMINFO, memory);
    return memory[Option.SK_MEMINFO_DROPS]!;
  }

  send(bytes: Buffer, start: number, end: number, path: Path, dscp: number): void {
    const row = this.queue.add(bytes, start, end);
    this.queue.address(row, path, dscp);
    this.paths[row] = path;
  }

  sendFragmented(bytes: Buffer, start: number, end: number, path: Path, dscp: number, mtu: number): void {
    const { mtuDiscover } = Option.IP_OPTIONS[this.name.family];
    this.flush();
    this.setIpOption(mtuDiscover, Option.PMTUDISC_DONT);
    if (path.family === 6) this.setIpOption(Option.IP_OPTIONS[6].mtu, mtu);
    this.send(bytes, start, end, path, dscp);
    this.flush();
    if (path.family === 6) this.setIpOption(Option.IP_OPTIONS[6].mtu, 0);
    this.setIpOption(mtuDiscover, Option.PMTUDISC_PROBE);
  }

  flush(): void {
    this.queue.flush();
  }

  setReading(on: boolean): void {
    // Once we have closed it, the descriptor may be another socket's.
    if (!this.closed) this.native.setWatching(this.fd, on ? 1 : 0);
  }

  close(): Promise<void> {
    this.closed = true;
    this.flush();
    this.native.close(this.fd);
    return Promise.resolve();
  }

  private bind(siblings: readonly NativeSocket[]): void {
    const { native, name } = this;
    const { freeBind } = Option.IP_OPTIONS[name.family];
    const sharing = siblings.filter((other) => other.name.family === name.family && other.name.port === name.port);
    // Both options last for the bind alone. Left on, one would hide a busy port from another process, and the
    // other would let a standby send from the shared address before it holds it.
    const relax = (on: 0 | 1): void => {
      this.setIpOption(freeBind, on);
      if (sharing.length === 0) return;
      for (const { fd } of [this, ...sharing]) native.setOption(fd, Option.SOL_SOCKET, Option.SO_REUSEADDR, on);
    };
    if (name.family === 6) this.setIpOption(Option.IPV6_V6ONLY, 1);
    relax(1);
    const result = native.bind(this.fd, DatagramTable.naming(name.family, name.address, name.port).words);
    relax(0);
    checked(result, describeBinding(name), BIND_FAILURES);
  }

  private readonly read = (hasError: boolean): void => {
    const { bytes, table } = (inbox ??= {
      bytes: Buffer.alloc(RECEIVE_ROWS * SLOT_BYTES),
      table: new DatagramTable(RECEIVE_ROWS),
    });
    const now = performance.now();
    if (hasError) this.readErrors(bytes, table, now);
    const count = this.native.receiveDatagrams(this.fd, bytes, table.words, 0);
    const longestWaitMs = Math.ceil(performance.now() - this.emptiedAt);
    const isUdp = this.name.protocol === PROTOCOL_UDP;
    for (let row = 0; row < count; row++) {
      const start = table.get(row, Field.start);
      const payload = this.skipsIpHeader ? start + 4 * (bytes[start]! & 15) : start;
      const sender = this.senders.senderOf(table, row, isUdp ? table.get(row, Field.port) : 0);
      const waitedMs = Math.min(table.get(row, Field.waitedMs), longestWaitMs);
      this.events.datagram(bytes, payload, table.get(row, Field.end), sender, now, waitedMs);
    }
    if (count < RECEIVE_ROWS) this.emptiedAt = now;
    this.events.batchEnded(count < RECEIVE_ROWS ? this : undefined, now);
  };

  /** Other errors, such as "port unreachable", are not believed: the trunk notices a dead peer by itself. */
  private readErrors(bytes: Buffer, table: DatagramTable, now: number): void {
    const count = this.native.receiveDatagrams(this.fd, bytes, table.words, 1);
    for (let row = 0; row < count; row++) {
      if (table.get(row, Field.error) !== constants.errno.EMSGSIZE) continue;
      this.events.tooBig(table.host(row, Field.remote), table.get(row, Field.mtu), now);
    }
  }

  private setIpOption(name: number, value: number): void {
    this.native.setOption(this.fd, Option.IP_OPTIONS[this.name.family].level, name, value);
  }
}
