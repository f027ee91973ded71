import { MessageType } from "./messages/message.js";
import { Delivery, type ReliableChannel } from "./reliable-channel.js";
import type { PeerAddress } from "./types.js";

const MIN_PROBE_INTERVAL_MS = 200;
const MAX_PROBE_INTERVAL_MS = 8000;

export function sameAddress(a: PeerAddress, b: PeerAddress): boolean {
  return a.host === b.host && a.port === b.port;
}

/**
 * Follows a peer whose address changes, as when a NAT forgets it. No digest covers a source address, so a message
 * from a new one proves nothing. A Hello that was sent only there, and is acknowledged from there, does.
 */
export class PeerLocator {
  private candidate: PeerAddress | null = null;
  private probe: { hello: Delivery; to: PeerAddress } | null = null;
  private probedAt = -Infinity;
  private probeIntervalMs = MIN_PROBE_INTERVAL_MS;

  constructor(
    public address: PeerAddress,
    private readonly channel: ReliableChannel,
  ) {}

  get deadline(): number {
    return this.candidate !== null && this.probe === null ? this.probedAt + this.probeIntervalMs : Infinity;
  }

  /** While in doubt, messages go to both addresses, so that neither a true nor a false claim stalls the channel. */
  destinations(delivery: Delivery): PeerAddress[] {
    if (delivery === this.probe?.hello && delivery.transmissions === 1) return [this.probe.to];
    return this.candidate === null ? [this.address] : [this.address, this.candidate];
  }

  /** Something of the peer's came from `from`. What may be a replay does not displace another candidate. */
  sighted(from: PeerAddress, fresh: boolean): void {
    if (sameAddress(from, this.address)) return;
    if (this.candidate !== null && (!fresh || sameAddress(from, this.candidate))) return;
    this.candidate = { ...from };
    this.probeIntervalMs = MIN_PROBE_INTERVAL_MS;
  }

  /** Call after the channel has taken a message from `from`. True if the peer has moved there. */
  concludeProbe(from: PeerAddress): boolean {
    if (!this.probe?.hello.acknowledged) return false;
    const { hello, to } = this.probe;
    const proven = hello.transmissions === 1 && sameAddress(from, to);
    this.probe = null;
    if (proven) this.address = to;
    if (sameAddress(from, this.address)) this.candidate = null;
    else this.probeIntervalMs = Math.min(2 * this.probeIntervalMs, MAX_PROBE_INTERVAL_MS);
    return proven;
  }

  tick(now: number): void {
    if (this.candidate === null || now < this.deadline) return;
    this.probedAt = now;
    // A repeat would spoil the proof, and the new path may be much slower, so each probe waits longer for its answer.
    this.probe = { hello: new Delivery(MessageType.Hello, [], this.probeIntervalMs), to: this.candidate };
    // Whatever is in flight went to the old address, and the probe cannot be acknowledged before it.
    this.channel.hurry(0, now);
    this.channel.send(this.probe.hello, now);
  }
}
