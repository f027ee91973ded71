import { isLoopback } from "../../config/schema/listen.js";
import { type RelayConfig, relayPorts } from "../../config/schema/relay-schema.js";
import { formatAddress, parseAddress } from "../../core/packet/address.js";
import { viewOf } from "../../core/packet/bytes.js";
import { parsePrefix, PrefixTable } from "../../core/packet/prefix.js";
import { type Endpoint, plainAddress } from "./envelope.js";

const canonical = (address: string): string => formatAddress(parseAddress(address)!);

/** A relay's settings, in the form that its ports ask for them. */
export class RelayTerms {
  readonly ports: readonly number[];
  readonly address: string;
  readonly gateway: string | undefined;
  readonly idleMs: number;
  readonly dscp: number;
  private readonly anyLocalPort: boolean;
  private readonly gatewayShift: number;
  private readonly callers: PrefixTable<true> | undefined;

  constructor(settings: RelayConfig) {
    const { first, count } = relayPorts(settings.ports)!;
    this.ports = Array.from({ length: count }, (_, index) => first + index);
    this.gateway = settings.gateway && plainAddress(canonical(settings.gateway));
    this.anyLocalPort = settings.address === undefined;
    this.address = settings.address === undefined ? addressTowards(this.gateway!) : canonical(settings.address);
    this.gatewayShift = (settings.gatewayPort ?? first) - first;
    this.idleMs = 1000 * settings.idleSeconds;
    this.dscp = settings.dscp;
    if (settings.callers) {
      this.callers = new PrefixTable();
      for (const prefix of settings.callers) this.callers.set(parsePrefix(prefix)!, true);
    }
  }

  /** What the socket for a relayed port binds to. */
  localEnd(port: number): Endpoint {
    return { address: this.address, port: this.anyLocalPort ? 0 : port };
  }

  gatewayPort(port: number): number {
    return port + this.gatewayShift;
  }

  /** A gateway on this host needs its own ports, and a socket that took one would relay to itself. */
  isGatewayPort(port: number): boolean {
    const index = port - this.gatewayPort(this.ports[0]!);
    return index >= 0 && index < this.ports.length;
  }

  admits(senderAddress: string): boolean {
    const address = plainAddress(senderAddress);
    if (this.gateway !== undefined) return address === this.gateway;
    if (!this.callers) return true;
    const bytes = parseAddress(address)!;
    return this.callers.lookup(viewOf(bytes), 0, bytes.length === 4 ? 4 : 16) === true;
  }
}

/** A gateway on loopback is no reason to listen on the network. */
function addressTowards(gateway: string): string {
  if (gateway.includes(":")) return isLoopback(gateway) ? "::1" : "::";
  return isLoopback(gateway) ? "127.0.0.1" : "0.0.0.0";
}
