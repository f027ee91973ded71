import type { PeerAddress, Transport } from "../../l2tp/types.js";
import { DSCP_CS6, IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, UDP_HEADER_BYTES } from "../../packet/ip.js";
import type { Traffic } from "../counters/traffic-counters.js";
import { type TrunkIo, WAN_HEADROOM, type WanFrame } from "../io.js";
import type { PathAddress } from "../paths/path-address.js";

const IPV6_FRAGMENT_HEADER_BYTES = 8;

export function isIpv6(peer: PeerAddress): boolean {
  return peer.host.includes(":");
}

/** The IP header, and the UDP header if there is one. */
export function outerHeaderBytes(transport: Transport, peer: PeerAddress): number {
  return (isIpv6(peer) ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES) + (transport === "udp" ? UDP_HEADER_BYTES : 0);
}

/** Chooses among several paths for a lane's frame. `cutAt` is a WanFrame's `fragmentAt`. */
export interface FrameRouter {
  route(bytes: Buffer, start: number, end: number, dscp: number, packets: number, cutAt: number, now: number): void;
}

/** A tunnel's way out. Everything that it sends passes here, and is counted as the WAN will see it. */
export class Wan {
  /** Null while there is one path. */
  router: FrameRouter | null = null;
  private readonly frame: WanFrame = {
    bytes: Buffer.alloc(0),
    start: 0,
    end: 0,
    to: { host: "", port: 0 },
    dscp: 0,
    fragmentAt: 0,
    packets: 0,
    copy: false,
  };

  constructor(
    public transport: Transport,
    private readonly io: TrunkIo,
    private readonly traffic: Traffic,
  ) {}

  sendControl(datagram: Buffer, to: PathAddress): number {
    const bytes = Buffer.concat([Buffer.alloc(WAN_HEADROOM), datagram]);
    return this.send(bytes, WAN_HEADROOM, bytes.length, to, DSCP_CS6, 0, 0, false);
  }

  /** Returns the IP bytes that it took. */
  send(
    bytes: Buffer,
    start: number,
    end: number,
    to: PathAddress,
    dscp: number,
    packets: number,
    fragmentAt: number,
    copy: boolean,
  ): number {
    const { frame, traffic } = this;
    let ipBytes = outerHeaderBytes(this.transport, to) + end - start;
    if (fragmentAt === 0) {
      traffic.trunkPackets++;
    } else {
      const data = ipBytes - outerHeaderBytes("ip", to);
      const headerBytes = outerHeaderBytes("ip", to) + (isIpv6(to) ? IPV6_FRAGMENT_HEADER_BYTES : 0);
      const fragments = Math.ceil(data / ((fragmentAt - headerBytes) & ~7));
      traffic.trunkPackets += fragments;
      ipBytes = data + fragments * headerBytes;
    }
    traffic.trunkBytes += ipBytes;
    frame.bytes = bytes;
    frame.start = start;
    frame.end = end;
    frame.to = to;
    frame.dscp = dscp;
    frame.packets = packets;
    frame.fragmentAt = fragmentAt;
    frame.copy = copy;
    this.io.transmit(frame);
    return ipBytes;
  }
}
