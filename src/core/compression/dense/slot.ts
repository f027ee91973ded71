import type { IdPool } from "../flows/id-pool.js";
import type { Receipts } from "./receipts.js";

/** Wasted bits that pay for a new reference. It doubles each time that one proves no better than the last. */
const MIN_REGRET = 24;
const MAX_REGRET = 3072;
/** A replaced reference stays with the peer for this long, for the sake of frames that are late. */
const MIN_REST_MS = 200;

/**
 * One slot at the encoder. The peer has two banks for it. One holds the reference in use, which the peer has
 * acknowledged, so no lost or late frame can put the two ends out of step. The next is defined in the other.
 */
export class Slot<Reference extends { frame: number }> {
  /** The reference in use, and its bank. */
  reference: Reference | null = null;
  bank = 1;
  /** The other bank's reference. While `awaited`, it has been sent and not acknowledged. */
  spare: Reference;
  awaited = false;
  /** Bits that a fresh reference would have saved since this one came into use. */
  regret = 0;

  private patience = MIN_REGRET;
  private usedSinceChange = false;
  /** Until then the spare bank is left alone. */
  restsUntil = -Infinity;
  private polledAt = Infinity;
  private attempts = 0;

  constructor(
    readonly number: number,
    private readonly pool: IdPool,
    public epoch: number,
    private readonly Kind: new () => Reference,
  ) {
    this.spare = new Kind();
  }

  release(): void {
    this.pool.release(this.number);
  }

  forget(epoch: number): void {
    this.epoch = epoch;
    this.reference = null;
    this.awaited = false;
  }

  /** Takes the awaited reference into use, if its frame has been acknowledged. */
  review(receipts: Receipts, now: number): void {
    const { spare } = this;
    if (!receipts.has(spare.frame)) {
      if (this.polledAt === Infinity && receipts.polledFrame >= spare.frame) this.polledAt = receipts.polledAt;
      return;
    }
    this.restsUntil = this.reference === null ? now : now + Math.max(MIN_REST_MS, 2 * receipts.roundTripMs);
    this.spare = this.reference ?? new this.Kind();
    this.reference = spare;
    this.bank ^= 1;
    this.awaited = false;
    this.regret = this.attempts = 0;
    this.usedSinceChange = false;
  }

  /** Notes what a compressed packet wasted, and says whether it should become the next reference. */
  wantsReference(avoidableBits: number, receipts: Receipts, now: number): boolean {
    this.regret = Math.min(MAX_REGRET, this.regret + avoidableBits);
    if (this.awaited) return this.isOverdue(receipts, now);
    return this.regret >= this.patience && now >= this.restsUntil;
  }

  /** Whether the awaited definition, or its acknowledgement, must have been lost. */
  isOverdue(receipts: Receipts, now: number): boolean {
    return now - this.polledAt > receipts.timeoutMs * 1.5 ** this.attempts;
  }

  notePacket(avoidableBits: number): void {
    if (this.usedSinceChange) return;
    this.usedSinceChange = true;
    this.patience = avoidableBits > 0 ? Math.min(MAX_REGRET, 2 * this.patience) : MIN_REGRET;
  }

  /** `spare` has been defined anew. */
  noteDefinition(): void {
    this.attempts = this.awaited ? Math.min(this.attempts + 1, 8) : 0;
    this.awaited = true;
    this.polledAt = Infinity;
  }
}
