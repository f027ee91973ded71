import { type Departure, DepartureLog } from "./departure-log.js";
import { type Report, TICKS_PER_MS } from "../messages.js";
import type { Reading } from "./readings.js";

/** A floor rises by this share of the time, as fast as two clocks may part. */
const DRIFT = 0.0002;
/** A class speaks for itself with so many samples in a report. With fewer, its least may be mere jitter. */
const ENOUGH_SAMPLES = 4;
/** Twice the sessions that can be open at once. */
const MAX_LOGS = 32;
/** Reports overtake each other by less. A clock that seems further back has wrapped while the tunnel was idle. */
const MAX_REORDER_MS = 10_000;

/** The least delay of one class, which includes the difference between the clocks, and the frame that had it. */
interface Floor {
  delayMs: number;
  bytes: number;
  /** The least delay in the last report. */
  latestMs: number;
}

interface Transit extends Departure {
  delayMs: number;
}

/** Sets the peer's reports against what was sent, and so reads the queue on the path. */
export class PathGauge {
  /** How much one frame's delay typically differs from the next one's. */
  jitterMs = 0;
  /** What a frame gains on the WAN, which the peer does not count. */
  frameOverhead = 0;
  private readonly logs = new Map<number, DepartureLog>();
  /** By DSCP, since a WAN may give each class a way of its own. */
  private readonly floors = new Map<number, Floor>();
  private previous: Report | null = null;
  private previousAt = 0;
  private readonly totals = { arrivedAt: 0, bytes: 0, frames: 0, lost: 0, holes: 0, idleHoles: 0 };
  private pathSince = -Infinity;
  private jitterReports = 0;

  logFor(sessionId: number): DepartureLog {
    if (this.logs.size >= MAX_LOGS) {
      const [stalest] = [...this.logs].reduce((a, b) => (b[1].activeAt < a[1].activeAt ? b : a));
      this.logs.delete(stalest);
    }
    const log = new DepartureLog();
    this.logs.set(sessionId, log);
    return log;
  }

  /** Frames that left before now say nothing of the new path. */
  pathChanged(now: number): void {
    this.pathSince = now;
    this.floors.clear();
    this.jitterMs = this.jitterReports = 0;
  }

  disconnected(): void {
    this.logs.clear();
    this.previous = null;
  }

  /** Takes the present delay to be that of the empty path. */
  raiseFloors(byMs: number): void {
    for (const floor of this.floors.values())
      floor.delayMs += Math.min(byMs, Math.max(0, floor.latestMs - floor.delayMs));
  }

  /** Null if the report is out of date, or names no frame that is remembered. */
  read(report: Report, mayDrift: boolean, now: number): Reading | null {
    const before = { ...this.totals };
    const elapsedMs = now - this.previousAt;
    if (!this.advance(report, now)) return null;
    if (mayDrift) for (const floor of this.floors.values()) floor.delayMs += DRIFT * elapsedMs;

    const classes = this.transitsByClass(report);
    if (classes.size === 0) return null;
    const { totals } = this;
    const msPerByte = Math.min(totals.arrivedAt - before.arrivedAt, 500) / Math.max(1, totals.bytes - before.bytes);
    let [leastMs, worstClassMs] = [Infinity, -Infinity];
    for (const [dscp, transits] of classes) {
      const queueMs = this.queueOf(dscp, transits, msPerByte);
      leastMs = Math.min(leastMs, queueMs);
      if (transits.length >= ENOUGH_SAMPLES) worstClassMs = Math.max(worstClassMs, queueMs);
    }
    this.noteJitter([...classes.values()]);
    const sentAt = Math.max(...[...classes.values()].flat().map(({ at }) => at));
    return { ...totals, sentAt, queueMs: Math.max(leastMs, worstClassMs) };
  }

  /** Unwraps the report's counters into the totals. */
  private advance(report: Report, now: number): boolean {
    const { totals } = this;
    const previous = this.previous ?? report;
    const stepMs = ((report.clock - previous.clock) | 0) / TICKS_PER_MS;
    if (previous !== report && stepMs <= 0 && now - this.previousAt < MAX_REORDER_MS) return false;
    // After a long pause, the clock's step is in doubt, and drift has made the floors worthless.
    if (Math.abs(stepMs - (now - this.previousAt)) > MAX_REORDER_MS) this.floors.clear();
    const frames = (report.frames - previous.frames) >>> 0;
    totals.arrivedAt += Math.max(0, stepMs);
    totals.bytes += ((report.octets - previous.octets) >>> 0) + frames * this.frameOverhead;
    totals.frames += frames;
    totals.lost += (report.lost - previous.lost) | 0;
    totals.holes += (report.holes - previous.holes) & 0xffff;
    totals.idleHoles += (report.idleHoles - previous.idleHoles) & 0xffff;
    this.previous = report;
    this.previousAt = now;
    return true;
  }

  private transitsByClass({ sessions }: Report): Map<number, Transit[]> {
    const classes = new Map<number, Transit[]>();
    for (const { id, samples } of sessions) {
      for (const { sequence, ageTicks } of samples) {
        const departure = this.logs.get(id)?.find(sequence);
        if (!departure || departure.at < this.pathSince) continue;
        const delayMs = this.totals.arrivedAt - ageTicks / TICKS_PER_MS - departure.at;
        classes.set(departure.dscp, [...(classes.get(departure.dscp) ?? []), { ...departure, delayMs }]);
      }
    }
    return classes;
  }

  /** The least that a class's frames waited: jitter and a busy CPU delay some frames, but a queue delays them all. */
  private queueOf(dscp: number, transits: Transit[], msPerByte: number): number {
    const { delayMs, bytes } = transits.reduce((a, b) => (b.delayMs < a.delayMs ? b : a));
    const floor = this.floors.get(dscp) ?? { delayMs, bytes, latestMs: delayMs };
    this.floors.set(dscp, floor);
    floor.latestMs = delayMs;
    const aboveMs = delayMs - floor.delayMs;
    if (aboveMs < 0) {
      floor.delayMs = delayMs;
      floor.bytes = bytes;
      return aboveMs;
    }
    // A longer frame takes longer to cross, even alone.
    return Math.max(0, aboveMs - Math.max(0, bytes - floor.bytes) * msPerByte);
  }

  /** A queue that fills or empties moves the delay one way. Only what goes both ways is jitter. */
  private noteJitter(classes: Transit[][]): void {
    let [upMs, downMs, steps] = [0, 0, 0];
    for (const transits of classes) {
      for (let index = 1; index < transits.length; index++, steps++) {
        const stepMs = transits[index]!.delayMs - transits[index - 1]!.delayMs;
        if (stepMs > 0) upMs += stepMs;
        else downMs -= stepMs;
      }
    }
    if (steps < 2) return;
    this.jitterMs += ((2 * Math.min(upMs, downMs)) / steps - this.jitterMs) / Math.min(++this.jitterReports, 16);
  }
}
