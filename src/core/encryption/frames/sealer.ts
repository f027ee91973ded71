import type { FrameBuffer, SendStep } from "../../packet/frame-buffer.js";
import { encrypt, TAG_BYTES } from "../aead.js";
import type { KeyChain } from "../kdf.js";
import * as Format from "./format.js";

/** A key is replaced once it has sealed so many frames, or so long after its first. */
export interface KeyLimits {
  readonly frames: number;
  readonly ms: number;
}

export const KEY_LIMITS: KeyLimits = { frames: 2 ** 20, ms: 120_000 };

/** Seals the frames of one direction of one session. An unused key is never replaced, so idling skips no epoch. */
export class Sealer implements SendStep {
  /** When the present key must go. */
  deadline = Infinity;
  private readonly chain: KeyChain;
  /** Null once erased. */
  private key: Buffer | null;
  private epoch = 0;
  private framesUnderKey = 0;
  private newest = -1;
  /** The newest frame that the peer is known to have opened, and the last frame of each epoch that has ended since. */
  private confirmed = -1;
  private readonly epochEnds: number[] = [];

  constructor(
    sessionKey: Buffer,
    private readonly sessionId: number,
    private readonly next: SendStep,
    private readonly limits: KeyLimits,
    private readonly counters: { keyChanges: number },
  ) {
    this.chain = Format.frameKeysOf(sessionKey);
    this.key = this.chain.next();
  }

  get addedBytes(): number {
    return Format.SEAL_BYTES + this.next.addedBytes;
  }

  /** So much has gone unconfirmed that the peer may be unable to follow. Only a new session is sure to work. */
  get outOfReach(): boolean {
    return this.epochEnds.length >= Format.MAX_EPOCHS_AHEAD || this.newest - this.confirmed >= Format.MAX_FRAMES_AHEAD;
  }

  send(frame: FrameBuffer, dscp: number, packets: number, now: number): void {
    this.tick(now);
    const { key } = this;
    const { number, start } = frame;
    // PPP may have a last word after its session has ended.
    if (key === null) return frame.advance();
    if (number <= this.newest) throw new Error(`frame ${number} would use a nonce again`);
    this.newest = number;

    const header = Format.headerOf(this.epoch, number);
    const end = frame.extend(TAG_BYTES);
    encrypt(key, number, Format.associatedData(this.sessionId, header), frame.bytes, start, end);
    frame.view.setInt32((frame.start -= Format.SEAL_HEADER_BYTES), header);
    if (this.framesUnderKey++ === 0) this.deadline = now + this.limits.ms;
    if (this.framesUnderKey >= this.limits.frames) this.changeKey();
    this.next.send(frame, dscp, packets, now);
  }

  tick(now: number): void {
    if (now >= this.deadline) this.changeKey();
  }

  /** The peer has opened the frame of that number. */
  confirm(number: number): void {
    this.confirmed = Math.max(this.confirmed, Math.min(number, this.newest));
    while (this.epochEnds.length > 0 && this.epochEnds[0]! < this.confirmed) this.epochEnds.shift();
  }

  erase(): void {
    this.chain.erase();
    this.key?.fill(0);
    this.key = null;
    this.deadline = Infinity;
  }

  private changeKey(): void {
    this.key?.fill(0);
    this.key = this.chain.next();
    this.epoch++;
    this.epochEnds.push(this.newest);
    this.framesUnderKey = 0;
    this.deadline = Infinity;
    this.counters.keyChanges++;
  }
}
