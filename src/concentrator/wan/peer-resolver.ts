import { formatAddress, parseAddress } from "../../core/packet/address.js";
import type { Family } from "../../host/addon/native.js";
import { lookUpName } from "../../host/names.js";

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** The one spelling of an address that the trunk compares, or undefined for a name. */
export function canonicalAddress(text: string): string | undefined {
  const bytes = parseAddress(text);
  return bytes ? formatAddress(bytes) : undefined;
}

export interface ResolverIo {
  found(address: string): void;
  failed(code: string): void;
}

type LookUp = (name: string, family: Family | 0, signal?: AbortSignal) => Promise<string[]>;

export const lookUpPeer: LookUp = async (name, family, signal) =>
  (await lookUpName(name, family, signal)).flatMap((address) => canonicalAddress(address) ?? []);

/** Resolves a peer's name again and again while its tunnel is not up, and tries each of its addresses in turn. */
export class PeerResolver {
  private timer: NodeJS.Timeout | undefined;
  private delayMs = FIRST_RETRY_MS;
  private last: string | undefined;
  private running: AbortController | undefined;

  constructor(
    private readonly name: string,
    private readonly family: Family | 0,
    private readonly io: ResolverIo,
    private readonly lookUp: LookUp = lookUpPeer,
  ) {}

  start(): void {
    this.stop();
    this.delayMs = FIRST_RETRY_MS;
    this.running = new AbortController();
    void this.resolve(this.running.signal, false);
  }

  stop(): void {
    this.running?.abort();
    clearTimeout(this.timer);
  }

  private async resolve(signal: AbortSignal, moveOn: boolean): Promise<void> {
    const answer = await this.lookUp(this.name, this.family, signal).catch(
      (error: NodeJS.ErrnoException) => error.code ?? error.message,
    );
    if (signal.aborted) return;
    this.timer = setTimeout(() => void this.resolve(signal, true), this.delayMs);
    this.delayMs = Math.min(2 * this.delayMs, LONGEST_RETRY_MS);
    if (typeof answer === "string") return this.io.failed(answer);
    if (answer.length === 0) return this.io.failed("ENODATA");

    // Name servers shuffle their answers, so the next address is found in an order of our own.
    const sorted = answer.toSorted();
    const index = sorted.indexOf(this.last ?? "");
    this.last = index < 0 ? answer[0]! : sorted[(index + Number(moveOn)) % sorted.length]!;
    this.io.found(this.last);
  }
}
