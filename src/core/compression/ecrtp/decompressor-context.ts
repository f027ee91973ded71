import type { Complaint } from "./context-state.js";
import { DecompressorState } from "./decompressor-state.js";

/** How many gaps of one context can be filled in by late packets at once. */
const MAX_OPEN_GAPS = 6;

/** The state before a gap. It restores the packets of that gap if they were only late. */
interface Gap {
  readonly state: DecompressorState;
  readonly afterFrame: number;
  readonly beforeFrame: number;
  /** How many packets after the state it is known to restore. */
  readonly packets: number;
}

/** One CID at the decompressor. It lasts until a FULL_HEADER replaces it, however long that takes. */
export class DecompressorContext implements Complaint {
  readonly state = new DecompressorState();
  generation = 0;
  /** N, as counted from the FULL_HEADERs of one run (RFC 3545 §2.3). It may be too low, never too high. */
  repeat = 0;
  inRun = false;
  /** The number of the frame that the state came from. */
  frame = -1;
  /** At least as many as the later packets that arrived and were not restored, and the newest frame that had one. */
  refused = 0;
  refusedInFrame = -1;
  complainedAt = -Infinity;
  copiesLeft = 0;
  private gaps: Gap[] | null = null;

  constructor(readonly cid: number) {}

  get link(): number {
    return this.state.link;
  }

  /** Takes a packet's state. `reachable` of the packets that it skipped can be restored from the old one. */
  commit(next: DecompressorState, frame: number, reachable: number): void {
    if (reachable > 0 && frame > this.frame + 1) {
      const gaps = (this.gaps ??= []);
      const state = gaps.length === MAX_OPEN_GAPS ? gaps.shift()!.state : new DecompressorState();
      gaps.push({ state: state.copyFrom(this.state), afterFrame: this.frame, beforeFrame: frame, packets: reachable });
    }
    this.state.copyFrom(next);
    this.frame = frame;
    // Packets that overtook this one and were refused still lie ahead of it.
    if (frame >= this.refusedInFrame) this.refused = 0;
  }

  /** The state for a packet from before the current one, if it is still known. */
  stateForLate(frame: number, link: number): DecompressorState | null {
    const gap = this.gaps?.find(({ afterFrame, beforeFrame }) => frame > afterFrame && frame < beforeFrame);
    return gap !== undefined && gap.state.gapTo(link) < gap.packets ? gap.state : null;
  }
}
