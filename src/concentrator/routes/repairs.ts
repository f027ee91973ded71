import type { Journal, RepairedObject } from "../loop/journal.js";
import type { LimitedLog } from "../loop/limited-log.js";

/** A repair that lasts this long has held. */
const HELD_MS = 1500;
const PROMPT_REPAIRS = 5;
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 8000;

interface LastRepair {
  inARow: number;
  at: number;
  nextAt: number;
  /** Whether it was soon undone, and the next waits for `nextAt`. */
  putOff: boolean;
}

const hasHeld = ({ at, putOff }: LastRepair, now: number): boolean => !putOff && now - at > HELD_MS;

/** Logs and counts each repair, and slows down those that something keeps undoing. */
export class Repairs {
  readonly counts: Record<RepairedObject, number> = { device: 0, rule: 0, route: 0 };
  private readonly recent = new Map<string, LastRepair>();

  constructor(
    private readonly log: LimitedLog,
    private readonly journal: Journal,
  ) {}

  /** Call it on finding `key` broken. */
  mayRepair(key: string, now: number): boolean {
    const last = this.recent.get(key);
    if (last === undefined || now >= last.nextAt || hasHeld(last, now)) return true;
    last.putOff = true;
    this.log.writeIfNew("warn", "something keeps undoing a repair, so it is tried less often", { repair: key });
    return false;
  }

  /** `key` names the thing, and `what` says what was done to it. */
  note(object: RepairedObject, key: string, what: string, now: number): void {
    const last = this.recent.get(key);
    const inARow = last === undefined || hasHeld(last, now) ? 1 : last.inARow + 1;
    const pauseMs = inARow < PROMPT_REPAIRS ? 0 : FIRST_PAUSE_MS * 2 ** (inARow - PROMPT_REPAIRS);
    this.recent.set(key, { inARow, at: now, nextAt: now + Math.min(pauseMs, LONGEST_PAUSE_MS), putOff: false });
    this.counts[object]++;
    this.journal.add({ type: "repair", object, what });
    this.log.write("warn", `a ${object} was changed under us, and has been repaired`, { repair: what });
  }

  /** Forgets old repairs, and gives when the next one that is put off may be made. */
  nextDue(now: number): number {
    let due = Infinity;
    for (const [key, { putOff, nextAt }] of this.recent) {
      if (now > nextAt + HELD_MS) this.recent.delete(key);
      else if (putOff && nextAt > now) due = Math.min(due, nextAt);
    }
    return due;
  }
}
