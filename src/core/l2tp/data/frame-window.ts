import type { DropCounters } from "../../packet/drops.js";
import { SEQUENCE_MASK } from "./data-header.js";

const WINDOW = 32_768;
/** Without a checksum, a longer jump is believed only when a second frame lands near it. */
const MAX_UNCONFIRMED_JUMP = 1024;
/** Nor is a shorter one, from this length up, that one flipped bit would explain. */
const MIN_SUSPECT_JUMP = 32;
/** Frames in a row from before the window that show it to be in the wrong place (RFC 3931 Appendix C). */
const RESYNC_AFTER = 64;

export const REFUSED = -1;

/**
 * Which of a session's frames have arrived. It stops duplicates, and tells the decompressors what is
 * late and what is missing. It holds nothing back, so it adds no delay.
 */
export class FrameWindow {
  /** Frame numbers are sequence numbers that do not wrap. */
  private newest = REFUSED;
  private readonly arrived = new Int32Array(WINDOW / 32);
  /** The newest frame that did not come in its turn. */
  private newestSkipped = -1;
  private suspect = REFUSED;
  private tooOldRun = 0;
  /** A verified frame has shown the window to be in the right place, so only another may move it far. */
  private anchored = false;

  /** On a `sealed` session a tag has covered every sequence number. */
  constructor(
    private readonly drops: DropCounters,
    private readonly sealed = false,
  ) {}

  /** The frame's number, or REFUSED. `checked` says that a check has covered the sequence number. */
  admit(sequence: number, checked: boolean): number {
    const verified = checked || this.sealed;
    // Numbering starts one lap up, so that a frame which the first one overtook is not negative.
    if (this.newest === REFUSED) this.newestSkipped = this.newest = sequence + SEQUENCE_MASK;
    let ahead = ((sequence - this.newest) << 8) >> 8;
    if (ahead <= -WINDOW) {
      if (verified || this.anchored || ++this.tooOldRun < RESYNC_AFTER) return this.refuse("out_of_window");
      ahead += SEQUENCE_MASK + 1;
    } else if (!verified && ((this.anchored && ahead > WINDOW / 2) || this.isSuspect(sequence, ahead))) {
      return this.refuse("out_of_window");
    }
    this.tooOldRun = 0;
    this.anchored ||= verified;

    const number = this.newest + ahead;
    if (ahead > 0) this.advance(ahead);
    else if (this.hasArrived(number)) return this.refuse("duplicate_frame");
    this.arrived[wordOf(number)]! |= bitOf(number);
    return number;
  }

  /** How many frames strictly between two have not arrived. It stops counting at `enough`. */
  missingBetween(first: number, last: number, enough: number): number {
    if (first >= this.newestSkipped) return 0;
    if (first < this.newest - WINDOW) return enough;
    const stop = Math.min(last, this.newestSkipped + 1);
    let missing = 0;
    for (let number = first + 1; number < stop && missing < enough; number++) {
      if ((number & 31) === 0 && this.arrived[wordOf(number)] === -1) number += 31;
      else if (!this.hasArrived(number)) missing++;
    }
    return missing;
  }

  private isSuspect(sequence: number, ahead: number): boolean {
    if (ahead < MIN_SUSPECT_JUMP) return false;
    const flipped = (sequence ^ (this.newest + 1)) & SEQUENCE_MASK;
    if (ahead <= MAX_UNCONFIRMED_JUMP && (flipped & (flipped - 1)) !== 0) return false;
    const fromSuspect = Math.abs(this.newest + ahead - this.suspect);
    const confirmed = this.suspect !== REFUSED && fromSuspect > 0 && fromSuspect <= MAX_UNCONFIRMED_JUMP;
    this.suspect = this.newest + ahead;
    return !confirmed;
  }

  private advance(ahead: number): void {
    if (ahead > WINDOW) this.arrived.fill(0);
    else
      for (let step = 1; step < ahead; step++) this.arrived[wordOf(this.newest + step)]! &= ~bitOf(this.newest + step);
    this.newest += ahead;
    this.suspect = REFUSED;
    if (ahead > 1) this.newestSkipped = this.newest - 1;
  }

  private hasArrived(number: number): boolean {
    return (this.arrived[wordOf(number)]! & bitOf(number)) !== 0;
  }

  private refuse(reason: "out_of_window" | "duplicate_frame"): number {
    this.drops[reason]++;
    return REFUSED;
  }
}

function wordOf(number: number): number {
  return (number & (WINDOW - 1)) >> 5;
}

function bitOf(number: number): number {
  return 1 << (number & 31);
}
