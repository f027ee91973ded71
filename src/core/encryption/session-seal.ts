import type { SessionSeeds } from "../l2tp/types.js";
import type { SendStep } from "../packet/frame-buffer.js";
import { Opener } from "./frames/opener.js";
import { KEY_LIMITS, type KeyLimits, Sealer } from "./frames/sealer.js";
import { sessionKeyOf } from "./handshake/connection-keys.js";
import { keyLogLine } from "./key-log.js";

const MIN_REPORT_PERIOD_MS = 1000;

export interface SealTerms {
  readonly seeds: SessionSeeds;
  /** The Session ID in the frames that we receive, and in those that we send. */
  readonly inboundId: number;
  readonly outboundId: number;
  readonly limits: KeyLimits | undefined;
  readonly counters: { keyChanges: number };
  readonly log: ((line: string) => void) | undefined;
}

/** Both directions of one encrypted session. */
export class SessionSeal {
  readonly sealer: Sealer;
  readonly opener: Opener;
  /** Even an idle session reports once in a key's life: that confirms the peer's frames, and lets it erase our old key. */
  readonly reportPeriodMs: number;

  constructor({ seeds, inboundId, outboundId, limits, counters, log }: SealTerms, next: SendStep) {
    const sending = sessionKeyOf(seeds.sending, inboundId, outboundId);
    const receiving = sessionKeyOf(seeds.receiving, outboundId, inboundId);
    log?.(keyLogLine(outboundId, sending));
    log?.(keyLogLine(inboundId, receiving));
    this.sealer = new Sealer(sending, outboundId, next, limits ?? KEY_LIMITS, counters);
    this.opener = new Opener(receiving, inboundId);
    this.reportPeriodMs = Math.max(MIN_REPORT_PERIOD_MS, Math.min(KEY_LIMITS.ms, limits?.ms ?? Infinity));
  }

  get deadline(): number {
    return Math.min(this.sealer.deadline, this.opener.keys.deadline);
  }

  tick(now: number): void {
    this.sealer.tick(now);
    this.opener.keys.tick(now);
  }

  erase(): void {
    this.sealer.erase();
    this.opener.keys.erase();
  }
}
