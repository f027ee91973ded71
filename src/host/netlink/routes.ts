// Rules, routes, and where a packet would go. The numbers are from linux/rtnetlink.h and linux/fib_rules.h.
import type { PortRange } from "../../config/schema/port-ranges.js";
import { formatAddress } from "../../core/packet/address.js";
import { PROTOCOL_UDP } from "../../core/packet/ip.js";
import type { Prefix } from "../../core/packet/prefix.js";
import type { Family } from "../addon/native.js";
import { ADDRESS_FAMILY, familyHeader } from "./links.js";
import { Attributes, word } from "./messages.js";
import type { NetlinkSocket } from "./socket.js";

const RTM_GETROUTE = 26;
const RTM_GETRULE = 34;

// Rules and routes have headers of one shape.
// | family | destination length | source length | TOS | table | protocol | scope | type or action | flags (32) |
const At = { destinationLength: 1, sourceLength: 2, tos: 3, table: 4, protocol: 5, type: 7, flags: 8 };
const HEADER_BYTES = 12;

const RTA = { to: 1, from: 2, iif: 3, oif: 4, gateway: 5, metric: 6, source: 7, table: 15 };
const RTA_FLOW = { protocol: 27, sourcePort: 28, destinationPort: 29 };
const RTM_F_CLONED = 0x200;
const ROUTE_TYPES: Record<number, KernelRoute["type"]> = { 1: "unicast", 6: "blackhole", 9: "throw" };

const FRA = { to: 1, from: 2, iif: 3, goto: 4, priority: 6, mark: 10, table: 15, mask: 16, origin: 21 };
const FRA_FLOW = { protocol: 22, sourcePorts: 23, destinationPorts: 24 };
/** The output device, a VRF and a range of users. None of them picks out a packet that is being forwarded. */
const FRA_NOT_FORWARDED = [17, 19, 20];
const FIB_RULE_INVERT = 0x2;
const FR_ACT_NOP = 3;
const RTPROT_KERNEL = 2;

/** What our own rules can say. */
export interface RuleTerms {
  family: Family;
  priority: number;
  table: number;
  inverted?: boolean;
  from?: Prefix | undefined;
  mark?: { value: number; mask: number } | undefined;
  protocol?: number | undefined;
  sourcePorts?: PortRange | undefined;
  destinationPorts?: PortRange | undefined;
  /** In place of looking at the table: the priority to go on from, or nothing at all. */
  action?: number | "nop" | undefined;
}

export interface KernelRule extends RuleTerms {
  to: Prefix;
  markedAsKernels: boolean;
  /** Whether it asks for a destination, a device or a user, as none of ours does. */
  hasOtherTerms: boolean;
  sparesForwarded: boolean;
}

export interface KernelRoute {
  family: Family;
  table: number;
  to: Prefix;
  type: "unicast" | "blackhole" | "throw" | "other";
  metric: number;
  /** Undefined if it leads through a gateway, or to several devices. */
  device: number | undefined;
  source: string | undefined;
  markedAsKernels: boolean;
}

function prefixOf(bytes: Uint8Array | undefined, length: number, family: Family): Prefix {
  return { bytes: bytes ?? new Uint8Array(family === 4 ? 4 : 16), length };
}

/** In the order in which the kernel tries them. */
export function listRules(socket: NetlinkSocket, family: Family): Promise<KernelRule[]> {
  return socket.list({ type: RTM_GETRULE, header: familyHeader(family, HEADER_BYTES) }, (body) => {
    if (body[0] !== ADDRESS_FAMILY[family]) return undefined;
    const found = new Attributes(body, HEADER_BYTES);
    const ports = (type: number): PortRange | undefined => {
      const both = found.number(type);
      return both === undefined ? undefined : [both & 0xffff, both >>> 16];
    };
    const mask = found.number(FRA.mask);
    const sparesForwarded = FRA_NOT_FORWARDED.some((type) => found.has(type));
    return {
      family,
      priority: found.number(FRA.priority) ?? 0,
      table: found.number(FRA.table) ?? body[At.table]!,
      inverted: (body.readUInt32LE(At.flags) & FIB_RULE_INVERT) !== 0,
      from: prefixOf(found.bytes(FRA.from), body[At.sourceLength]!, family),
      to: prefixOf(found.bytes(FRA.to), body[At.destinationLength]!, family),
      mark: mask === undefined ? undefined : { value: found.number(FRA.mark) ?? 0, mask },
      protocol: found.number(FRA_FLOW.protocol),
      sourcePorts: ports(FRA_FLOW.sourcePorts),
      destinationPorts: ports(FRA_FLOW.destinationPorts),
      action: body[At.type] === FR_ACT_NOP ? "nop" : found.number(FRA.goto),
      markedAsKernels: found.number(FRA.origin) === RTPROT_KERNEL,
      hasOtherTerms: sparesForwarded || found.has(FRA.to) || found.has(FRA.iif),
      sparesForwarded,
    };
  });
}

export function listRoutes(socket: NetlinkSocket, family: Family, table: number): Promise<KernelRoute[]> {
  const attributes = [[RTA.table, word(table)]] as const;
  return socket.list({ type: RTM_GETROUTE, header: familyHeader(family, HEADER_BYTES), attributes }, (body) => {
    if (body[0] !== ADDRESS_FAMILY[family] || body.readUInt32LE(At.flags) & RTM_F_CLONED) return undefined;
    const found = new Attributes(body, HEADER_BYTES);
    if (found.number(RTA.table) !== table) return undefined;
    const source = found.bytes(RTA.source);
    return {
      family,
      table,
      to: prefixOf(found.bytes(RTA.to), body[At.destinationLength]!, family),
      type: ROUTE_TYPES[body[At.type]!] ?? "other",
      metric: found.number(RTA.metric) ?? 0,
      device: found.has(RTA.gateway) ? undefined : found.number(RTA.oif),
      source: source && formatAddress(source),
      markedAsKernels: body[At.protocol] === RTPROT_KERNEL,
    };
  });
}

/** A UDP packet to ask about. Without `arrival`, it is the host's own. */
export interface Probe {
  arrival?: { device: number; from: Uint8Array } | undefined;
  to: Uint8Array;
  sourcePort: number;
  destinationPort: number;
  dscp: number;
}

/** The device by which the packet would leave, as `ip route get` tells it. Undefined if it would be dropped. */
export function deviceTaking(socket: NetlinkSocket, probe: Probe): number | undefined {
  const { arrival, to } = probe;
  const port = (value: number): Uint8Array => Uint8Array.of(value >> 8, value);
  const header = familyHeader(to.length === 4 ? 4 : 6, HEADER_BYTES);
  header[At.destinationLength] = 8 * to.length;
  header[At.sourceLength] = arrival ? 8 * to.length : 0;
  header[At.tos] = probe.dscp << 2;
  const attributes: [number, Uint8Array][] = [
    [RTA.to, to],
    [RTA_FLOW.protocol, Uint8Array.of(PROTOCOL_UDP)],
    [RTA_FLOW.sourcePort, port(probe.sourcePort)],
    [RTA_FLOW.destinationPort, port(probe.destinationPort)],
  ];
  if (arrival) attributes.push([RTA.from, arrival.from], [RTA.iif, word(arrival.device)]);
  const answer = socket.ask({ type: RTM_GETROUTE, header, attributes });
  return answer && new Attributes(answer, HEADER_BYTES).number(RTA.oif);
}
