import { DONT_FRAGMENT, IPV4_HEADER_BYTES, ipVersion } from "../../core/packet/ip.js";
import type { SendResult } from "../../core/trunk/io.js";
import { FingerprintCounts } from "./fingerprints.js";

export type Verdict = "right" | "duplicate" | "wrong";

/** `packets` is the sum of all the rest but `wrong` and `duplicates`, once nothing is on its way. */
export interface Tally {
  packets: number;
  delivered: number;
  /** Restored packets that nobody sent. */
  wrong: number;
  /** Restored more often than they were sent. */
  duplicates: number;
  /** Their frame was lost or damaged, and was not rebuilt. */
  lostOnLink: number;
  /** Their frame arrived intact, and they did not come out of it. */
  lostInDecompressor: number;
  /** Taken in, but never put in a frame: the tunnel went down while they waited. */
  lostInSender: number;
  tunnelDown: number;
  overCapacity: number;
  tooBig: number;
  malformed: number;
}

export interface LedgerOptions {
  /** For `ipId: regenerate`: a packet with DF may come out with any ID, and the header checksum that goes with it. */
  ignoreIpId?: boolean;
  /** The longest that a packet can be on its way. */
  rememberMs?: number;
}

/** However slowly they come, at least so many of the latest packets are remembered. */
const GENERATION_PACKETS = 30_000;

/**
 * Checks what comes out of one direction of a trunk against what went in, knowing nothing of the trunk.
 * Packets are remembered by a 64-bit fingerprint, in two generations that take turns to be forgotten.
 */
export class Ledger {
  private readonly ignoreIpId: boolean;
  private readonly rememberMs: number;
  private current = new FingerprintCounts();
  private previous = new FingerprintCounts();
  private currentSince = 0;
  private high = 0;
  private low = 0;
  private readonly results: Record<SendResult, number> = {
    sent: 0,
    tunnel_down: 0,
    over_capacity: 0,
    policed: 0,
    too_big: 0,
    malformed_packet: 0,
  };
  private readonly verdicts: Record<Verdict, number> = { right: 0, duplicate: 0, wrong: 0 };
  private framed = 0;
  private lostOnLink = 0;
  private arrivedIntact = 0;
  private rescued = 0;
  /** The packets of the frame that arrived last, and those that have come out since. */
  private expected = 0;
  private yielded = 0;
  /** Packets that came out of another frame than their own, less those whose own has arrived since. */
  private ahead = 0;

  constructor({ ignoreIpId = false, rememberMs = 10_000 }: LedgerOptions = {}) {
    this.ignoreIpId = ignoreIpId;
    this.rememberMs = rememberMs;
  }

  /** The packets that were delivered although their own frame never arrived intact, as by repair. */
  get recovered(): number {
    // A frame that yields nothing has been overtaken by its repair or its copy, if there was one.
    return this.yielded === 0 ? Math.max(0, this.ahead - this.expected) : this.ahead;
  }

  /** A packet was given to the trunk, with this result. */
  offered(view: DataView, start: number, end: number, result: SendResult, now: number): void {
    this.results[result]++;
    if (result !== "sent") return;
    if (this.current.size >= GENERATION_PACKETS && now - this.currentSince > this.rememberMs) {
      [this.current, this.previous] = [this.previous, this.current];
      this.current.clear();
      this.currentSince = now;
    }
    this.fingerprint(view, start, end);
    this.current.add(this.high, this.low);
  }

  frameSent(packets: number): void {
    this.framed += packets;
  }

  frameLost(packets: number): void {
    this.lostOnLink += packets;
  }

  frameArrived(packets: number, damaged: boolean): void {
    this.ahead = this.recovered;
    this.expected = damaged ? 0 : packets;
    this.yielded = 0;
    if (damaged) this.lostOnLink += packets;
    else this.arrivedIntact += packets;
  }

  restored(view: DataView, start: number, end: number, fromDamagedFrame = false): Verdict {
    this.fingerprint(view, start, end);
    const { high, low, current, previous } = this;
    let verdict: Verdict = "right";
    if (!current.take(high, low) && !previous.take(high, low)) {
      verdict = current.knows(high, low) || previous.knows(high, low) ? "duplicate" : "wrong";
    }
    this.verdicts[verdict]++;
    if (verdict !== "right") return verdict;
    if (fromDamagedFrame) this.rescued++;
    else if (++this.yielded > this.expected) this.ahead++;
    return verdict;
  }

  tally(): Tally {
    const { results, verdicts } = this;
    const saved = this.rescued + this.recovered;
    return {
      packets: Object.values(results).reduce((sum, count) => sum + count),
      delivered: verdicts.right,
      wrong: verdicts.wrong,
      duplicates: verdicts.duplicate,
      lostOnLink: this.lostOnLink - saved,
      lostInDecompressor: this.arrivedIntact - (verdicts.right - saved),
      lostInSender: results.sent - this.framed,
      tunnelDown: results.tunnel_down,
      overCapacity: results.over_capacity + results.policed,
      tooBig: results.too_big,
      malformed: results.malformed_packet,
    };
  }

  private fingerprint(view: DataView, start: number, end: number): void {
    this.high = end - start;
    this.low = ~this.high;
    let at = start;
    if (this.ignoreIpId && hasDontFragment(view, start, end)) {
      // A new ID with the right checksum leaves the one's complement sum of the two as it was.
      this.mix(view.getInt32(start));
      this.mix((view.getUint16(start + 4) + view.getUint16(start + 10)) % 0xffff);
      this.mix(view.getInt32(start + 6));
      at += 12;
    }
    for (; at + 4 <= end; at += 4) this.mix(view.getInt32(at, true));
    for (; at < end; at++) this.mix(view.getUint8(at));
  }

  /** Each step can be undone, so packets that differ in a single word never share a fingerprint. */
  private mix(word: number): void {
    const high = Math.imul(this.high ^ word, 0x85ebca6b);
    this.high = high ^ (high >>> 15);
    const low = Math.imul(this.low + this.high, 0xc2b2ae35);
    this.low = low ^ (low >>> 13);
    this.high = (this.high + this.low) | 0;
  }
}

function hasDontFragment(view: DataView, start: number, end: number): boolean {
  return (
    end - start >= IPV4_HEADER_BYTES &&
    ipVersion(view, start) === 4 &&
    (view.getUint16(start + 6) & DONT_FRAGMENT) !== 0
  );
}
