import type { PathAddress } from "../../core/trunk/paths/path-address.js";
import type { Family } from "../addon/native.js";
import { addressWords, familyOf } from "./datagram-table.js";

export interface Sender {
  /** Its `localAddress` is `calledAddress`. */
  readonly from: PathAddress;
  /** Which of this host's addresses it sent to, where that is known. */
  readonly calledAddress: string | undefined;
}

/** Where datagrams go, with the addresses read once and for all. */
export class Path {
  readonly family: Family;
  readonly remote: Int32Array;
  readonly local: Int32Array;

  /** With no `source` or `deviceIndex`, the kernel chooses. `failed` is told of each datagram that it refuses. */
  constructor(
    readonly to: PathAddress,
    readonly source: string | undefined,
    readonly failed: (code: string, payloadBytes: number) => void,
    readonly deviceIndex = 0,
  ) {
    this.family = familyOf(to.host);
    this.remote = addressWords(to.host);
    this.local = addressWords(source);
  }
}

export interface SocketEvents {
  /** The IP or UDP payload. Its bytes are reused. `waitedMs` is how long it lay unread. */
  datagram(bytes: Buffer, start: number, end: number, sender: Sender, now: number, waitedMs: number): void;
  /** A router or this host found a datagram to `host` too large. */
  tooBig(host: string, mtu: number, now: number): void;
  /** Ends each batch of the above. It is given the socket if nothing more waits there. */
  batchEnded(emptied: WanSocket | undefined, now: number): void;
}

/** A socket that tunnels share. */
export interface WanSocket {
  /** Datagrams that the kernel dropped because we read too slowly. */
  readonly overflows: number;
  /** Takes a copy, and sends it with DF by the next `flush`. */
  send(bytes: Buffer, start: number, end: number, path: Path, dscp: number): void;
  /** Sends at once, in fragments of at most `mtu` bytes where the kernel can be told so. */
  sendFragmented(bytes: Buffer, start: number, end: number, path: Path, dscp: number, mtu: number): void;
  flush(): void;
  /** While it is off, what arrives waits in the kernel. */
  setReading(on: boolean): void;
  close(): Promise<void>;
}

export interface SocketName {
  family: Family;
  /** An IP protocol number. */
  protocol: number;
  /** For UDP only. With no address, it is the wildcard. */
  address?: string | undefined;
  port: number;
}

export function describeBinding({ address, port }: SocketName): string {
  return `listen on UDP port ${port}${address === undefined ? "" : ` of ${address}`}`;
}

export const BIND_FAILURES: Record<string, string> = {
  EADDRINUSE: "it is in use. Stop what holds it (ss -ulpn shows it), or change localPort",
  EADDRNOTAVAIL: "this host does not have that address. Change localAddress",
  EACCES: "low ports need privileges. Set localPort to 1024 or above",
};
