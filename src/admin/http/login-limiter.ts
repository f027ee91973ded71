import { parseAddress } from "../../core/packet/address.js";

export const MAX_FAILURES = 10;
const WINDOW_MS = 60_000;
const MAX_CLIENTS = 10_000;

/** Counts wrong tokens, and shuts a client out for the rest of the minute in which it sent too many. */
export class LoginLimiter {
  total = 0;
  /** Oldest first. */
  private readonly windows = new Map<string, { failures: number; endsAt: number }>();

  /** Zero for a client that may try. */
  secondsToWait(address: string, now: number): number {
    const window = this.windows.get(clientOf(address));
    return window && window.failures >= MAX_FAILURES ? Math.max(0, Math.ceil((window.endsAt - now) / 1000)) : 0;
  }

  /** Gives the client's failures in its present minute. */
  fail(address: string, now: number): number {
    this.total++;
    for (const [client, { endsAt }] of this.windows) {
      if (endsAt > now && this.windows.size <= MAX_CLIENTS) break;
      this.windows.delete(client);
    }
    const client = clientOf(address);
    const window = this.windows.get(client) ?? { failures: 0, endsAt: now + WINDOW_MS };
    this.windows.set(client, window);
    return ++window.failures;
  }
}

/** One IPv6 host has a whole /64 to send from. */
function clientOf(address: string): string {
  const bytes = address.includes(".") ? null : parseAddress(address.split("%")[0]!);
  return bytes ? bytes.subarray(0, 8).join() : address;
}
