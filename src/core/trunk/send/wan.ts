import type { PeerAddress, Transport } from "../../l2tp/types.js";
import { DSCP_CS6, IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, UDP_HEADER_BYTES } from "../../packet/ip.js";
import type { Traffic } from "../counters/traffic-counters.js";
import { type TrunkIo, WAN_HEADROOM, type WanFrame } from "../io.js";

const IPV6_FRAGMENT_HEADER_BYTES = 8;

export function isIpv6(peer: PeerAddress): boolean {
  return peer.host.includes(":");
}

/** The IP header, and the UDP header if there is one. */
export function outerHeaderBytes(transport: Transport, peer: PeerAddress): number {
  return (isIpv6(peer) ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES) + (transport === "udp" ? UDP_HEADER_BYTES : 0);
}

/** A tunnel's way out. Everything that it sends passes here, and is counted as the WAN will see it. */
export class Wan {
  private readonly frame: WanFrame = {
    bytes: Buffer.alloc(0),
    start: 0,
    end: 0,
    to: { host: "", port: 0 },
    dscp: 0,
    fragmentAt: 0,
    packets: 0,
  };

  constructor(
    public transport: Transport,
    private readonly io: TrunkIo,
    private readonly traffic: Traffic,
  ) {}

  sendControl(datagram: Buffer, to: PeerAddress): void {
    const bytes = Buffer.concat([Buffer.alloc(WAN_HEADROOM), datagram]);
    this.send(bytes, WAN_HEADROOM, bytes.length, to, DSCP_CS6, 0, 0);
  }

  send(
    bytes: Buffer,
    start: number,
    end: number,
    to: PeerAddress,
    dscp: number,
    packets: number,
    fragmentAt: number,
  ): void {
    const { frame, traffic } = this;
    const ipBytes = outerHeaderBytes(this.transport, to) + end - start;
    if (fragmentAt === 0) {
      traffic.trunkPackets++;
      traffic.trunkBytes += ipBytes;
    } else {
      const data = ipBytes - outerHeaderBytes("ip", to);
      const headerBytes = outerHeaderBytes("ip", to) + (isIpv6(to) ? IPV6_FRAGMENT_HEADER_BYTES : 0);
      const fragments = Math.ceil(data / ((fragmentAt - headerBytes) & ~7));
      traffic.trunkPackets += fragments;
      traffic.trunkBytes += data + fragments * headerBytes;
    }
    frame.bytes = bytes;
    frame.start = start;
    frame.end = end;
    frame.to = to;
    frame.dscp = dscp;
    frame.packets = packets;
    frame.fragmentAt = fragmentAt;
    this.io.transmit(frame);
  }
}
