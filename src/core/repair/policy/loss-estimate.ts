import { distance } from "../code/repair-frame.js";
import type { Gap } from "../gaps.js";
import type { LossCounts, RepairReport } from "../repair-report.js";

/** A memory fades over so much time or so many frames, whichever takes longer. */
const LONG = { ms: 10_000, frames: 1000 };
const SHORT = { ms: 1000, frames: 120 };
/** How many standard deviations between the two memories show that the link has changed. */
const CHANGE = 3;
/** A quiet in which so many runs would have been expected shows that the loss has ended. */
const MISSED_RUNS = 10;
/** Until runs have been seen, losses are taken to be independent, with the weight of so many. */
const ASSUMED_RUNS = 2;

class Tally implements LossCounts {
  frames = 0;
  lost = 0;
  runs = 0;
  dataFrames = 0;
  unrepaired = 0;

  fadeAndAdd(kept: number, more: Tally): void {
    this.frames = kept * this.frames + more.frames;
    this.lost = kept * this.lost + more.lost;
    this.runs = kept * this.runs + more.runs;
    this.dataFrames = kept * this.dataFrames + more.dataFrames;
    this.unrepaired = kept * this.unrepaired + more.unrepaired;
  }
}

const NOTHING = new Tally();

/** The receiver's measure of loss and burstiness. A long memory keeps it steady, and a short one spots a change. */
export class LossEstimate {
  private readonly fresh = new Tally();
  private readonly short = new Tally();
  private readonly long = new Tally();
  private readonly total = new Tally();
  private updatedAt = -Infinity;
  /** What has come since the last loss, and the runs for each frame as they stood then. */
  private readonly quiet = new Tally();
  private runRate = 0;
  private lastLost = -1;

  /** These two are null until frames have been counted. */
  get loss(): number | null {
    const { long } = this;
    return long.frames > 0 ? long.lost / long.frames : null;
  }

  get residual(): number | null {
    const { long } = this;
    return long.dataFrames > 0 ? long.unrepaired / long.dataFrames : this.loss;
  }

  get report(): RepairReport {
    const { long } = this;
    const { frames, lost, dataFrames, unrepaired } = this.total;
    const loss = this.loss ?? 0;
    const burst = (long.lost + ASSUMED_RUNS / Math.max(0.1, 1 - loss)) / (long.runs + ASSUMED_RUNS);
    return { loss, residual: this.residual ?? 0, burst, frames, lost, dataFrames, unrepaired };
  }

  arrived(hasPackets: boolean): void {
    this.fresh.frames++;
    if (hasPackets) this.fresh.dataFrames++;
  }

  lost({ number, role, rebuilt }: Gap): void {
    const { fresh, long } = this;
    // A frame of which nothing is known is as likely to have held packets as any other.
    const likely = (long.dataFrames + fresh.dataFrames + 1) / (long.frames + fresh.frames + 1);
    const hadPackets = role === "unknown" ? likely : Number(role === "source");
    fresh.frames++;
    fresh.lost++;
    if (this.lastLost < 0 || distance(number, this.lastLost) !== 1) fresh.runs++;
    this.lastLost = number;
    fresh.dataFrames += hadPackets;
    if (!rebuilt) fresh.unrepaired += hadPackets;
  }

  /** Takes in what has been counted since the last call. */
  update(now: number): void {
    const { fresh, short, long, quiet } = this;
    const lossless = fresh.lost === 0;
    const kept = (memory: typeof LONG): number =>
      Math.exp(-Math.min((now - this.updatedAt) / memory.ms, fresh.frames / memory.frames));
    short.fadeAndAdd(kept(SHORT), fresh);
    long.fadeAndAdd(kept(LONG), fresh);
    this.total.fadeAndAdd(1, fresh);
    quiet.fadeAndAdd(Number(lossless), lossless ? fresh : NOTHING);
    fresh.fadeAndAdd(0, NOTHING);
    this.updatedAt = now;
    const expectedRuns = (long.runs * short.frames) / Math.max(1, long.frames);
    // A fading count varies half as much as a plain one.
    if (Math.abs(short.runs - expectedRuns) > 1 + CHANGE * Math.sqrt(expectedRuns / 2)) long.fadeAndAdd(0, short);
    if (!lossless) this.runRate = long.runs / long.frames;
    if (quiet.frames * this.runRate < MISSED_RUNS) return;
    this.runRate = 0;
    long.fadeAndAdd(0, quiet);
    short.fadeAndAdd(0, NOTHING);
  }
}
