import { type ControlMessage, MessageType } from "./messages/message.js";

const REPORT_INTERVAL_MS = 5000;
/** Longer than the peer's pause between two attempts. */
const CALLER_MEMORY_MS = 20_000;
/** A router that keeps one connection for each address is deaf to us until the one that it answered has timed out. */
const ANSWERER_MEMORY_MS = 60_000;

const UNSIGNED_CURE = "If it has no secret, set l2tp.digest: none";
const SIGNED_CURE = "Set the same secret here, and take out l2tp.digest: none";

/**
 * What is known of a peer that is there and does not fit, which says more than "no answer". Nothing vouches for the
 * messages that show it, so they end no attempt: they only change what is reported.
 */
export class Misfits {
  private reason = "";
  private heldUntil = -Infinity;
  private reportedAt = -Infinity;

  constructor(private readonly report: (reason: string, now: number) => void) {}

  current(now: number): string | null {
    return now < this.heldUntil ? this.reason : null;
  }

  forget(): void {
    this.heldUntil = this.reportedAt = -Infinity;
  }

  /** For a cause that the caller reports by itself. */
  remember(reason: string, now: number, forMs = CALLER_MEMORY_MS): void {
    this.reason = reason;
    this.heldUntil = now + forMs;
  }

  /** A message failed the check of its digest. `signing` says whether this end authenticates. */
  unauthentic(message: ControlMessage, host: string, signing: boolean, now: number): void {
    const dials = message.type === MessageType.SCCRQ;
    const [verb, memoryMs] = dials ? ["dials", CALLER_MEMORY_MS] : ["answered", ANSWERER_MEMORY_MS];
    const signed = message.value("messageDigest") !== undefined;
    if (!signing) this.note(`${host} ${verb} with control authentication. ${SIGNED_CURE}`, now, memoryMs);
    else if (signed) this.note(`${host} ${verb} with another secret`, now, memoryMs);
    else if (dials) this.note(`${host} dials without authentication. ${UNSIGNED_CURE}, and peer`, now, memoryMs);
    else this.note(`${host} answered, but does not sign its messages. ${UNSIGNED_CURE}`, now, memoryMs);
  }

  speaksL2tpv2(host: string, now: number): void {
    this.note(`${host} speaks only L2TPv2, and tcrtp only L2TPv3. Set the peer to version 3`, now, CALLER_MEMORY_MS);
  }

  /** Its SCCRQ acknowledges ours, so it has taken that for a part of its own connection. */
  confusedByOurCall(host: string, now: number): void {
    this.note(`${host} dials too, and cannot be called while it does. Set l2tp.dial: false`, now, ANSWERER_MEMORY_MS);
  }

  private note(reason: string, now: number, memoryMs: number): void {
    if (now - this.reportedAt < REPORT_INTERVAL_MS) return;
    this.reportedAt = now;
    this.remember(reason, now, memoryMs);
    this.report(reason, now);
  }
}
