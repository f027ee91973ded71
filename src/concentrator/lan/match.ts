import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { type PortRange, portRanges } from "../../config/schema/port-ranges.js";
import {
  dscpOf,
  FRAGMENT_BITS,
  ipHeaderLength,
  ipProtocol,
  ipVersion,
  PROTOCOL_UDP,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";

/** A tunnel's `match`. A packet must meet every part that is set. */
export class Match {
  readonly ports: PortRange[] | undefined;
  private readonly dscps: readonly number[] | undefined;

  constructor({ udpPorts, dscp }: NonNullable<TunnelConfig["match"]>) {
    this.ports = udpPorts && portRanges(udpPorts);
    this.dscps = dscp;
  }

  covers(view: DataView, start: number, end: number): boolean {
    if (this.dscps !== undefined && !this.dscps.includes(dscpOf(view, start))) return false;
    if (this.ports === undefined) return true;
    const udpAt = start + ipHeaderLength(view, start);
    if (ipProtocol(view, start) !== PROTOCOL_UDP || udpAt + UDP_HEADER_BYTES > end) return false;
    // Only the first fragment has ports, and the fragments of a datagram should go the same way.
    if (ipVersion(view, start) === 4 && view.getUint16(start + 6) & FRAGMENT_BITS) return false;
    return hasPort(this.ports, view.getUint16(udpAt)) || hasPort(this.ports, view.getUint16(udpAt + 2));
  }
}

function hasPort(ranges: readonly PortRange[], port: number): boolean {
  for (let index = 0; index < ranges.length; index++) {
    if (port >= ranges[index]![0] && port <= ranges[index]![1]) return true;
  }
  return false;
}
