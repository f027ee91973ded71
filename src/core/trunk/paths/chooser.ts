import type { Health, Path } from "./path.js";

/** For how long a path must have been well before calls go back to it. It doubles each time that it fails them. */
const FIRST_HOLD_MS = 5000;
const LONGEST_HOLD_MS = 160_000;
const FORGIVEN_AFTER_MS = 300_000;
/** A path is slow once its round trip stands so far above its best, and half as far above that of another. */
const SLOW_BY_MS = 200;
/** Calls leave one lossy path for another only if that is far better. */
const FAR_LESS_LOSS = 4;

export interface Move {
  readonly to: Path;
  readonly reason: string;
}

class History {
  health: Health = { state: "down", reason: "" };
  since = 0;
  /** How often calls have had to leave the path. */
  strikes = 0;
}

/** Keeps each path's record, and picks the path for calls. */
export class Chooser {
  private readonly records = new WeakMap<Path, History>();
  private movedAt = -Infinity;

  constructor(private readonly changed: (path: Path, health: Health) => void) {}

  judge(paths: readonly Path[], now: number): void {
    for (const path of paths) {
      path.slow = isSlow(path, paths);
      const record = this.recordOf(path);
      const { health } = path;
      if (health.state === "up" && record.health.state === "up" && now - record.since > FORGIVEN_AFTER_MS) {
        record.strikes = 0;
      }
      if (health.state === record.health.state) continue;
      record.health = health;
      record.since = now;
      this.changed(path, health);
    }
  }

  /** The first healthy path, if that is worth a move. */
  choose(paths: readonly Path[], current: Path, now: number): Move | null {
    const { state, reason } = current.health;
    const others = paths.filter((path) => path !== current && path.wanted && path.theirs !== null && !path.inDoubt);
    const healthy = others.filter((path) => this.recordOf(path).health.state === "up");
    const steady = healthy.filter((path) => this.hasServedItsHold(path, now));
    const leastLossy = others.filter(({ proven }) => proven).sort((a, b) => lossOf(a) - lossOf(b))[0];
    const move = (to: Path | undefined, why: string): Move | null => (to ? { to, reason: why } : null);

    if (state === "down" || !current.wanted) {
      return move(steady[0] ?? healthy[0] ?? leastLossy, state === "down" ? reason : "it is no longer listed");
    }
    if (state === "degraded") {
      const trusted = healthy.find((path) => steady.includes(path) || this.recordOf(path).strikes === 0);
      const rested = now - this.movedAt >= this.holdOf(leastLossy ?? current);
      const farBetter = leastLossy && !leastLossy.slow && FAR_LESS_LOSS * lossOf(leastLossy) < lossOf(current) - 0.05;
      return move(trusted ?? (rested && farBetter ? leastLossy : undefined), reason);
    }
    const preferred = steady.find((path) => paths.indexOf(path) < paths.indexOf(current));
    return move(preferred, "a path earlier in the list is healthy");
  }

  moved(from: Path, now: number): void {
    this.movedAt = now;
    if (from.health.state !== "up") this.recordOf(from).strikes++;
  }

  private hasServedItsHold(path: Path, now: number): boolean {
    return now - this.recordOf(path).since >= this.holdOf(path);
  }

  private holdOf(path: Path): number {
    return Math.min(LONGEST_HOLD_MS, FIRST_HOLD_MS * 2 ** Math.max(0, this.recordOf(path).strikes - 1));
  }

  private recordOf(path: Path): History {
    let record = this.records.get(path);
    if (record === undefined) this.records.set(path, (record = new History()));
    return record;
  }
}

function lossOf({ loss, sentLoss }: Path): number {
  return Math.max(loss.share ?? 0, sentLoss ?? 0);
}

/** A path that was always far, as a satellite is, is the operator's choice. */
function isSlow(path: Path, paths: readonly Path[]): boolean {
  const { standingMs, bestMs } = path.roundTrip;
  const marginMs = path.slow ? SLOW_BY_MS / 2 : SLOW_BY_MS;
  const isQuicker = (other: Path): boolean =>
    other.reachesPeer && other.hearing !== "silent" && other.roundTrip.standingMs + marginMs / 2 < standingMs;
  return standingMs - bestMs > marginMs && paths.some(isQuicker);
}
