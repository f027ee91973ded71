import { CODING_LIMIT_BITS } from "./wire/layout.js";

/** A share counts in sixteenths. */
export const ALL = 1 << CODING_LIMIT_BITS;
/** A limit that is not repeated lapses, so that a lost frame cannot leave it standing. */
const LIMIT_LIFE_MS = 1000;
const REPEAT_MS = 250;
const LOWER_PAUSE_MS = 5;
const RAISE_PAUSE_MS = 25;

/** How much voice this machine has the CPU to code and decode, from 0 to 1. Its owner keeps it current. */
export interface CoderRoom {
  readonly share: number;
}

/** Which of a session's frames get coded voice: as many as the busier of the two ends has time for. */
export class CodingShare {
  /** When the peer must be told of our limit, even in a frame of its own. */
  due = Infinity;
  private peerLimit = ALL;
  private peerLimitAt = -Infinity;
  private told = ALL;
  private toldAt = -Infinity;
  private credit = 0;

  constructor(private readonly room: CoderRoom) {}

  private get own(): number {
    return Math.floor(this.room.share * ALL);
  }

  /** Asked once for each frame that could hold coded voice. */
  allowsFrame(now: number): boolean {
    this.credit += Math.min(this.own, now - this.peerLimitAt < LIMIT_LIFE_MS ? this.peerLimit : ALL);
    if (this.credit < ALL) return false;
    this.credit -= ALL;
    return true;
  }

  /** The limit for a frame that is leaving. */
  tell(now: number): number {
    this.due = Infinity;
    this.toldAt = now;
    return (this.told = this.own);
  }

  /** A frame came, with the peer's limit. `hasPackets` says that the peer is sending, and so needs to know ours. */
  heard(limit: number, hasPackets: boolean, hasVoice: boolean, now: number): void {
    this.peerLimit = limit;
    this.peerLimitAt = now;
    const { own, told } = this;
    if (own < told && hasVoice) this.due = Math.max(now, this.toldAt + LOWER_PAUSE_MS);
    else if (told < ALL && hasPackets && now >= this.toldAt + (own > told ? RAISE_PAUSE_MS : REPEAT_MS)) this.due = now;
  }
}
