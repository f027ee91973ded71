// The link sequence cannot see a loss of sixteen packets, but the L2TP sequence can, given a bound on how
// closely a context's packets follow each other. Our compressor keeps to such a bound, its pace, and names
// it in the top four bits of the generation. docs/judge/bad-wan.md has the argument.

/** The mean number of frames from one packet of a context to the next is at least this, by pace. */
const SPACING = [0.05, 0.1, 0.2, 0.4, 0.8, 1.3, 2, 3.2, 5, 8, 13, 20, 32, 50, 80, 130];
/** Packets can be spread over more frame numbers, but each is still in just one frame. */
const MAX_FRAMES_PER_PACKET = 0.8;
/** How many packets a context may run ahead of its pace. */
const BURST = 5;
/** The steps from a packet to the first one whose link sequence makes it look like the next. */
const LAP = 17;
/** A context is given a pace that it beats by this margin, so that it rarely has to be held back. */
const MARGIN = 1.25;
const RUN_BITS = 2;

export function generationOf(pace: number, run: number): number {
  return (pace << RUN_BITS) | (run & ((1 << RUN_BITS) - 1));
}

export function paceOf(generation: number): number {
  return generation >> RUN_BITS;
}

/** The most lost FULL_HEADERs between two of one generation that cannot hide a whole cycle of generations. */
export const MAX_GAP_IN_RUN = (1 << RUN_BITS) - 2;

/** The strongest pace for a context whose packets are `stride` frames apart. */
export function paceFor(stride: number): number {
  let pace = 0;
  while (pace + 1 < SPACING.length && SPACING[pace + 1]! * MARGIN <= stride) pace++;
  return pace;
}

/** Two packets of a context that are fewer frames apart than this have fewer than sixteen between them. */
export function safeDistance(pace: number): number {
  return Math.floor((LAP - BURST) * SPACING[pace]!);
}

/** Sixteen packets between two others take up at least this many frames, not counting those two's own. */
export function framesForALap(pace: number): number {
  return Math.max(0, Math.ceil((LAP - BURST) * Math.min(SPACING[pace]!, MAX_FRAMES_PER_PACKET)) - 1);
}

/** Holds one CID to its pace, with two leaky buckets that count packets. It outlives the flows that use the CID. */
export class Pacer {
  /** The pace that the current generation names. */
  pace = 0;
  private spacing = SPACING[0]!;
  /** A weaker pace takes effect only a lap after it is named, since the peer may not have heard of it. */
  private holdPackets = 0;
  private lastFrame = -Infinity;
  /** One drains as frame numbers pass, and the other once for each frame that the CID is in. */
  private distanceDebt = 0;
  private frameDebt = 0;

  get holding(): boolean {
    return this.holdPackets > 0;
  }

  touch(): number {
    return this.spacing ^ this.lastFrame ^ this.distanceDebt ^ this.frameDebt;
  }

  distanceTo(frame: number): number {
    return frame - this.lastFrame;
  }

  announce(pace: number): void {
    if (pace === this.pace) return;
    this.pace = pace;
    this.holdPackets = SPACING[pace]! < this.spacing ? LAP : 0;
    if (!this.holding) this.spacing = SPACING[pace]!;
  }

  admits(frame: number): boolean {
    return this.distanceDebtAt(frame) <= BURST && this.frameDebtAt(frame) <= BURST;
  }

  record(frame: number): void {
    this.distanceDebt = this.distanceDebtAt(frame) + 1;
    this.frameDebt = this.frameDebtAt(frame) + 1;
    this.lastFrame = frame;
    if (this.holdPackets > 0 && --this.holdPackets === 0) this.spacing = SPACING[this.pace]!;
  }

  private distanceDebtAt(frame: number): number {
    return Math.max(0, this.distanceDebt - (frame - this.lastFrame) / this.spacing);
  }

  private frameDebtAt(frame: number): number {
    if (frame === this.lastFrame) return this.frameDebt;
    return Math.max(0, this.frameDebt - 1 / Math.min(this.spacing, MAX_FRAMES_PER_PACKET));
  }
}
