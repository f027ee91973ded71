import {
  DELAY_BOUNDS_MS,
  type DirectionStatus,
  FILL_BOUNDS,
  type HistogramStatus,
  type TrunkStatus,
} from "../trunk/status.js";
import type { Departure } from "./multiplexer.js";

type Figures = Pick<TrunkStatus, "sent" | "received" | "framesLeft" | "delayMs" | "frameFill">;

function newDirection(): DirectionStatus {
  const counts = { plainPackets: 0, plainBytes: 0, trunkPackets: 0, trunkBytes: 0, dataFrames: 0 };
  return { ...counts, calls: 0, flows: 0, wanLoss: null };
}

function newHistogram(bounds: readonly number[]): HistogramStatus {
  return { counts: new Array<number>(bounds.length + 1).fill(0), sum: 0 };
}

function record(histogram: HistogramStatus, bounds: readonly number[], value: number): void {
  let bucket = 0;
  while (bucket < bounds.length && value > bounds[bucket]!) bucket++;
  histogram.counts[bucket]!++;
  histogram.sum += value;
}

/** A TMux tunnel's counters. */
export class TmuxMeter {
  private readonly figures: Figures = {
    sent: newDirection(),
    received: newDirection(),
    framesLeft: { size: 0, timer: 0, order: 0 },
    delayMs: newHistogram(DELAY_BOUNDS_MS),
    frameFill: newHistogram(FILL_BOUNDS),
  };

  taken(bytes: number): void {
    this.figures.sent.plainPackets++;
    this.figures.sent.plainBytes += bytes;
  }

  left(bytes: number): void {
    this.figures.sent.trunkPackets++;
    this.figures.sent.trunkBytes += bytes;
  }

  messageLeft(why: Departure, waitedMs: number, fill: number): void {
    this.figures.sent.dataFrames++;
    this.figures.framesLeft[why]++;
    record(this.figures.delayMs, DELAY_BOUNDS_MS, waitedMs);
    record(this.figures.frameFill, FILL_BOUNDS, fill);
  }

  arrived(bytes: number): void {
    this.figures.received.trunkPackets++;
    this.figures.received.trunkBytes += bytes;
  }

  messageArrived(): void {
    this.figures.received.dataFrames++;
  }

  restored(bytes: number): void {
    this.figures.received.plainPackets++;
    this.figures.received.plainBytes += bytes;
  }

  status(): Figures {
    return structuredClone(this.figures);
  }
}
