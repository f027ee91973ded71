import type { Family } from "../../host/addon/native.js";
import type { WanSocket } from "../../host/sockets/wan-socket.js";

/** What a path needs of a socket. Without an address, it is the wildcard. */
export interface SocketNeed {
  readonly family: Family;
  readonly address: string | undefined;
}

interface SocketSource {
  acquire(need: SocketNeed): Promise<WanSocket>;
  release(socket: WanSocket): Promise<void>;
}

const keyOf = ({ family, address }: SocketNeed): string => `${family} ${address ?? "*"}`;

/** The sockets of a tunnel's further paths. One that cannot be opened fails only the paths that need it. */
export class FurtherSockets {
  private readonly open = new Map<string, WanSocket>();
  private readonly failures = new Map<string, string>();
  private busy: Promise<void> = Promise.resolve();

  constructor(private readonly source: SocketSource) {}

  get(need: SocketNeed): WanSocket | undefined {
    return this.open.get(keyOf(need));
  }

  failureOf(need: SocketNeed): string | undefined {
    return this.failures.get(keyOf(need));
  }

  /** Opens what is lacking, and then closes the rest. */
  keep(needs: readonly SocketNeed[]): Promise<void> {
    return (this.busy = this.busy.then(() => this.change(needs)));
  }

  private async change(needs: readonly SocketNeed[]): Promise<void> {
    const wanted = new Map(needs.map((need) => [keyOf(need), need]));
    for (const [key, need] of wanted) {
      if (this.open.has(key)) continue;
      try {
        this.open.set(key, await this.source.acquire(need));
        this.failures.delete(key);
      } catch (error) {
        this.failures.set(key, (error as Error).message);
      }
    }
    for (const key of this.failures.keys()) if (!wanted.has(key)) this.failures.delete(key);
    for (const [key, socket] of this.open) {
      if (wanted.has(key)) continue;
      this.open.delete(key);
      await this.source.release(socket);
    }
  }
}
