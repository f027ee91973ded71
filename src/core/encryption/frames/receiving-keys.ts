import type { KeyChain } from "../kdf.js";
import { frameKeysOf, MAX_EPOCHS_AHEAD } from "./format.js";

/** Replaced keys are kept for late frames: this many, for this long after the last change. */
const OLD_KEYS = 8;
const OLD_KEY_MS = 30_000;

/** The keys around the newest epoch in which an authentic frame has come. */
export class ReceivingKeys {
  newest = 0;
  /** When the old keys are to be erased. */
  deadline = Infinity;
  private readonly chain: KeyChain;
  /** From epoch `oldest` on. Those past `newest` are kept, so that forged epochs cost each derivation only once. */
  private readonly keys: Buffer[] = [];
  private oldest = 0;

  constructor(sessionKey: Buffer) {
    this.chain = frameKeysOf(sessionKey);
    this.keys.push(this.chain.next());
  }

  /** Null if that key has been erased, or is too far ahead. */
  of(epoch: number): Buffer | null {
    if (epoch < this.oldest || epoch > this.newest + MAX_EPOCHS_AHEAD) return null;
    while (this.oldest + this.keys.length <= epoch) this.keys.push(this.chain.next());
    return this.keys[epoch - this.oldest]!;
  }

  /** A frame of that epoch was authentic. */
  proven(epoch: number, now: number): void {
    if (epoch <= this.newest) return;
    this.newest = epoch;
    this.deadline = now + OLD_KEY_MS;
    this.eraseBefore(epoch - OLD_KEYS);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    this.deadline = Infinity;
    this.eraseBefore(this.newest);
  }

  erase(): void {
    this.chain.erase();
    this.eraseBefore(this.oldest + this.keys.length);
    this.oldest = this.deadline = Infinity;
  }

  private eraseBefore(epoch: number): void {
    for (; this.oldest < epoch; this.oldest++) this.keys.shift()!.fill(0);
  }
}
