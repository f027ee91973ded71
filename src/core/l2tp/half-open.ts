import { createHash } from "node:crypto";
import type { Connection } from "./connection.js";
import { sameAddress } from "./peer-locator.js";
import type { PeerAddress } from "./types.js";

const MAX_HALF_OPEN = 16;
/** One for the peer, and one for a copy of its SCCRQ that got here first under a false address. */
const MAX_PER_REQUEST = 2;
const MAX_SPENT = 256;

/** Tells one SCCRQ from all others by its nonce, in bounded space. */
export function requestKey(nonce: Buffer): string {
  return createHash("sha256").update(nonce).digest().toString("base64", 0, 12);
}

interface Entry {
  readonly connection: Connection;
  readonly key: string;
  /** Another connection was established after this one was answered. */
  overtaken: boolean;
}

/**
 * The SCCRQs that we have answered and that no SCCCN has yet proved fresh. An SCCRQ's digest covers no nonce of ours
 * (RFC 3931 §5.4.1), so any of them may be a recording.
 */
export class HalfOpenConnections {
  private entries: Entry[] = [];
  private readonly spent = new Set<string>();

  get connections(): Connection[] {
    return this.entries.map(({ connection }) => connection);
  }

  /** The connection that already answers this request at this address. */
  find(key: string, from: PeerAddress): Connection | undefined {
    return this.entries.find((entry) => entry.key === key && sameAddress(entry.connection.peer, from))?.connection;
  }

  isSpent(key: string): boolean {
    return this.spent.has(key) || this.entries.filter((entry) => entry.key === key).length >= MAX_PER_REQUEST;
  }

  /** That request will not be answered again. */
  spend(key: string): void {
    this.spent.add(key);
    if (this.spent.size > MAX_SPENT) this.spent.delete(this.spent.values().next().value!);
  }

  /** True if another had to make room. That is the oldest from the busiest host, so a flood displaces its own. */
  add(connection: Connection, key: string): boolean {
    this.entries.push({ connection, key, overtaken: false });
    if (this.entries.length <= MAX_HALF_OPEN) return false;
    const { connections } = this;
    const shares = connections.map((one) => connections.filter(({ peer }) => peer.host === one.peer.host).length);
    const evicted = connections[shares.indexOf(Math.max(...shares))]!;
    this.remove(evicted);
    evicted.discard();
    return true;
  }

  remove(connection: Connection): void {
    const entry = this.entries.find((each) => each.connection === connection);
    if (entry === undefined) return;
    this.entries = this.entries.filter((each) => each !== entry);
    this.spend(entry.key);
  }

  /** From now on, an SCCCN for any of these is no proof of a restart: it may only have been slow. */
  overtakeAll(): void {
    for (const entry of this.entries) entry.overtaken = true;
  }

  isOvertaken(connection: Connection): boolean {
    return this.entries.some((entry) => entry.connection === connection && entry.overtaken);
  }
}
