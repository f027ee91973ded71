import type { Journal, RepairedObject } from "../loop/journal.js";
import type { LimitedLog } from "../loop/limited-log.js";

/** A repair that lasts this long has held. */
const HELD_MS = 1500;
/** One that is undone sooner than this was hardly worth making. */
const FUTILE_MS = 300;
const PROMPT_REPAIRS = 5;
const FIRST_PAUSE_MS = 125;
const LONGEST_PAUSE_MS = 8000;

interface LastRepair {
  inARow: number;
  at: number;
  pauseMs: number;
  /** Infinite until it is found undone. */
  lastedMs: number;
}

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
    if (last === undefined) return true;
    last.lastedMs = Math.min(last.lastedMs, now - last.at);
    if (last.lastedMs > HELD_MS || last.inARow < PROMPT_REPAIRS) return true;
    this.log.writeIfNew("warn", "something keeps undoing a repair, so we are backing off", { repair: key });
    return now >= last.at + last.pauseMs;
  }

  /** `key` names the thing, and `what` says what was done to it. */
  note(object: RepairedObject, key: string, what: string, now: number): void {
    const { inARow: before = 0, pauseMs: lastPauseMs = 0, lastedMs = Infinity } = this.recent.get(key) ?? {};
    const inARow = lastedMs > HELD_MS ? 1 : before + 1;
    const longerMs = Math.min(lastedMs < FUTILE_MS ? 2 * lastPauseMs : 0, LONGEST_PAUSE_MS);
    const pauseMs = inARow < PROMPT_REPAIRS ? 0 : Math.max(FIRST_PAUSE_MS, longerMs);
    this.recent.set(key, { inARow, at: now, pauseMs, lastedMs: Infinity });
    this.counts[object]++;
    this.journal.add({ type: "repair", object, what });
    this.log.write("warn", `a ${object} was changed under us, and has been repaired`, { repair: what });
  }

  /** Forgets old repairs, and gives when the next one that is put off may be made. */
  nextDue(now: number): number {
    let due = Infinity;
    for (const [key, { at, pauseMs, lastedMs }] of this.recent) {
      if (now > at + pauseMs + HELD_MS) this.recent.delete(key);
      else if (lastedMs < pauseMs && at + pauseMs > now) due = Math.min(due, at + pauseMs);
    }
    return due;
  }
}
