import type { Socket } from "node:dgram";
import type { RelayConfig } from "../../config/schema/relay-schema.js";
import type { PacketBatch } from "../../core/packet/batch.js";
import { UDP_HEADER_BYTES } from "../../core/packet/ip.js";
import type { LanIo, LanSide } from "../lan/lan-side.js";
import { findUdp } from "./envelope.js";
import { RelayPort } from "./port.js";
import { RelayTerms } from "./relay-terms.js";
import { closeSocket, openSocket } from "./sockets.js";

/** A LAN side made of UDP sockets, which needs no privileges. It throws a HostError if a port cannot be had. */
export async function openRelay(
  settings: RelayConfig,
  io: LanIo,
  clock: () => number = () => performance.now(),
): Promise<LanSide<RelayConfig>> {
  const relay = new Relay(io, clock);
  await relay.update(settings);
  return relay;
}

const isWildcard = (address: string): boolean => address === "0.0.0.0" || address === "::";

class Relay implements LanSide<RelayConfig> {
  private terms: RelayTerms | undefined;
  private ports = new Map<number, RelayPort>();

  constructor(
    private readonly io: LanIo,
    private readonly clock: () => number,
  ) {}

  deliver(batch: PacketBatch): void {
    for (let index = 0; index < batch.count; index++) {
      const end = batch.end(index);
      const udpAt = findUdp(batch.view, batch.start(index), end);
      if (typeof udpAt === "string") {
        this.io.drop(udpAt);
        continue;
      }
      const port = this.ports.get(batch.view.getUint16(udpAt + 2));
      // A copy, since the socket may queue it and the batch is reused.
      if (port) port.deliver(Buffer.from(batch.bytes.subarray(udpAt + UDP_HEADER_BYTES, end)));
      else this.io.drop("no_route");
    }
  }

  async update(settings: RelayConfig): Promise<void> {
    const [old, next] = [this.terms, new RelayTerms(settings)];
    const clash = old && old.address !== next.address && (isWildcard(old.address) || isWildcard(next.address));
    if (!clash) return this.moveTo(next);

    // The wildcard and one address cannot hold a port at the same time.
    await this.close();
    try {
      await this.moveTo(next);
    } catch (error) {
      await this.moveTo(old);
      throw error;
    }
  }

  async close(): Promise<void> {
    const ports = [...this.ports.values()];
    this.ports = new Map();
    await Promise.all(ports.map((port) => port.close()));
  }

  /** Opens all that is new before it touches what runs, and keeps the sockets that both terms have. */
  private async moveTo(terms: RelayTerms): Promise<void> {
    const sockets = await openSockets(
      terms,
      terms.ports.filter((port) => !this.keeps(port, terms)),
    );
    const old = this.ports;
    this.ports = new Map();
    this.terms = terms;
    for (const number of terms.ports) {
      const socket = sockets.get(number);
      const port = socket ? new RelayPort(number, socket, terms, this.io, this.clock) : old.get(number)!;
      port.adopt(terms);
      this.ports.set(number, port);
    }
    const retired = [...old].filter(([number, port]) => this.ports.get(number) !== port);
    await Promise.all(retired.map(([, port]) => port.close()));
  }

  private keeps(port: number, terms: RelayTerms): boolean {
    const bound = this.ports.get(port)?.boundPort;
    if (bound === undefined || this.terms?.address !== terms.address) return false;
    const wanted = terms.localEnd(port).port;
    return wanted === 0 ? this.terms.localEnd(port).port === 0 && !terms.isGatewayPort(bound) : wanted === bound;
  }
}

async function openSockets(terms: RelayTerms, ports: readonly number[]): Promise<Map<number, Socket>> {
  const sockets = new Map<number, Socket>();
  try {
    for (const port of ports) {
      sockets.set(port, await openSocket(terms.localEnd(port), (taken) => terms.isGatewayPort(taken)));
    }
    return sockets;
  } catch (error) {
    await Promise.all([...sockets.values()].map(closeSocket));
    throw error;
  }
}
