import type { Motion } from "./motion.js";

export const NO_RTP_KIND = -1;
export const NO_SLOT = -1;

/** How one packet differs from what its reference predicts, and whether it becomes a reference itself. */
export class Descriptor {
  /** Where its part is, and how long. */
  at = 0;
  length = 0;
  slot = 0;
  bank = 0;
  /** Steps beyond those that the clock predicts, and how many steps had no packet. */
  step = 0;
  skip = 0;
  timestampResidual = 0;
  /** A residual, or in an anchored group the ID itself. */
  id = 0;
  /** The residuals of the reference's counters. */
  readonly counters: number[] = [];

  // The extras.
  marker = false;
  /** RTP's P, X, CC and payload type, where the reference's do not hold. The prefix then travels in the part. */
  rtpKind = NO_RTP_KIND;
  /** Bits that differ from the reference's: the traffic class, the hop limit, and IPv6's flow label or IPv4's flags. */
  classFlips = 0;
  hopLimitFlips = 0;
  labelFlips = 0;
  checksumFlips = false;
  /** The slot and bank that it defines. Without a motion, the reference's goes on. */
  definedSlot = NO_SLOT;
  definedBank = 0;
  motion: Motion | null = null;
  /** In a whole packet that defines: whether the UDP data is to be taken for RTP. */
  rtp = false;

  get flipsBits(): boolean {
    return (this.classFlips | this.hopLimitFlips | this.labelFlips) !== 0 || this.checksumFlips;
  }

  clearExtras(): void {
    this.marker = this.checksumFlips = false;
    this.rtpKind = NO_RTP_KIND;
    this.classFlips = this.hopLimitFlips = this.labelFlips = 0;
    this.definedSlot = NO_SLOT;
    this.motion = null;
  }
}
