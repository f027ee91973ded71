import { z } from "zod";
import { formatAddress, parseAddress } from "../../core/packet/address.js";
import { DSCP_EF } from "../../core/packet/ip.js";
import { parsePrefix } from "../../core/packet/prefix.js";
import { isLoopback } from "./listen.js";

/** Each port is a socket. This is room for a thousand calls with their RTCP. */
export const MAX_RELAY_PORTS = 2048;
const MAX_PORT = 65_535;

export interface RelayPorts {
  first: number;
  count: number;
}

/** Reads "20000-20099", or a single port. Null if it is neither. */
export function relayPorts(ports: string | number): RelayPorts | null {
  const match = /^(\d{1,5})(?:-(\d{1,5}))?$/.exec(String(ports));
  if (!match) return null;
  const first = Number(match[1]);
  const last = Number(match[2] ?? first);
  return first >= 1 && first <= last && last <= MAX_PORT ? { first, count: last - first + 1 } : null;
}

function isOneHost(text: string): boolean {
  const bytes = parseAddress(text);
  if (!bytes) return true;
  return bytes.some((byte) => byte !== 0) && (bytes.length === 4 ? bytes[0]! < 224 : bytes[0] !== 0xff);
}

const address = z
  .string()
  .max(45)
  .refine((text) => parseAddress(text) !== null, "must be an IPv4 or IPv6 address");

export const relaySchema = z
  .strictObject({
    ports: z
      .union([z.string(), z.number()], 'must be a range of ports, such as "20000-20099"')
      .refine((ports) => relayPorts(ports) !== null, 'must be a range of ports, such as "20000-20099"')
      .refine((ports) => (relayPorts(ports)?.count ?? 0) <= MAX_RELAY_PORTS, `must be ${MAX_RELAY_PORTS} ports at most`)
      .describe("The UDP ports that are relayed. Both ends name the same range."),
    address: address
      .optional()
      .describe("The local address of those ports. Without it, the gateway's end sends from ports of any number."),
    gateway: address
      .refine(isOneHost, "must be the address of one host")
      .optional()
      .describe("Where this end sends the calls, and the only host that it takes replies from."),
    gatewayPort: z
      .int()
      .min(1)
      .max(MAX_PORT)
      .optional()
      .describe("The gateway's port for the first of `ports`, where its numbers differ."),
    callers: z
      .array(z.string().refine((text) => parsePrefix(text) !== null, "must be a prefix, such as 10.1.0.0/16"))
      .min(1)
      .max(256)
      .optional()
      .describe("The only addresses that calls are taken from. Without it, any are."),
    idleSeconds: z.number().min(1).max(3600).default(10).describe("How long a call keeps its port once it is quiet."),
    dscp: z.int().min(0).max(63).default(DSCP_EF).describe("The DSCP under which the calls cross the WAN."),
  })
  .superRefine((relay, context) => {
    const refuse = (field: keyof typeof relay, message: string): void =>
      context.addIssue({ code: "custom", path: [field], message });

    if (relay.gateway === undefined) {
      if (relay.address === undefined) refuse("address", "is needed where calls arrive; the other end has a gateway");
      if (relay.gatewayPort !== undefined) refuse("gatewayPort", "needs a gateway");
      return;
    }
    if (relay.callers) refuse("callers", "does not apply with a gateway, which is the only sender accepted");

    const ports = relayPorts(relay.ports);
    const gateway = parseAddress(relay.gateway);
    if (!ports || !gateway) return;
    const gatewayPort = relay.gatewayPort ?? ports.first;
    if (gatewayPort + ports.count - 1 > MAX_PORT) refuse("gatewayPort", `leaves no room for ${ports.count} ports`);

    const local = parseAddress(relay.address ?? "");
    if (!local) return;
    if (local.length !== gateway.length) refuse("gateway", "must be of the same IP version as address");
    const listensEverywhere = local.every((byte) => byte === 0);
    const isOwn = formatAddress(local) === formatAddress(gateway) || (listensEverywhere && isLoopback(relay.gateway));
    if (isOwn && Math.abs(gatewayPort - ports.first) < ports.count) {
      refuse("gateway", "is the relay's own address and ports; leave out address, or set gatewayPort");
    }
  })
  .describe("Takes calls from UDP ports instead of routes, which needs no privileges.");

export type RelayConfig = z.output<typeof relaySchema>;
