import { RepairCounters } from "../../repair/repair-counters.js";
import { DELAY_BOUNDS_MS, FILL_BOUNDS, type HistogramStatus, type TrunkStatus } from "../status.js";

export type LeaveReason = keyof TrunkStatus["framesLeft"];

/** The counters of one direction. They only ever rise. */
export class Traffic {
  plainPackets = 0;
  plainBytes = 0;
  trunkPackets = 0;
  trunkBytes = 0;
  dataFrames = 0;
  codedPackets = 0;
  payloadSavedBytes = 0;
  sparedPackets = 0;
}

class Histogram {
  private readonly counts: Float64Array;
  private sum = 0;

  constructor(private readonly bounds: readonly number[]) {
    this.counts = new Float64Array(bounds.length + 1);
  }

  add(value: number): void {
    let bucket = 0;
    while (bucket < this.bounds.length && value > this.bounds[bucket]!) bucket++;
    this.counts[bucket]!++;
    this.sum += value;
  }

  status(): HistogramStatus {
    return { counts: Array.from(this.counts), sum: this.sum };
  }
}

/** What a tunnel has carried, over all its connections. */
export class TrafficCounters {
  readonly sent = new Traffic();
  readonly received = new Traffic();
  readonly repair = new RepairCounters();
  keyChanges = 0;
  private readonly framesLeft = { size: 0, timer: 0, order: 0 };
  private readonly delayMs = new Histogram(DELAY_BOUNDS_MS);
  private readonly frameFill = new Histogram(FILL_BOUNDS);

  dataFrameLeft(reason: LeaveReason, waitedMs: number, fill: number): void {
    this.sent.dataFrames++;
    this.framesLeft[reason]++;
    this.delayMs.add(waitedMs);
    this.frameFill.add(Math.min(fill, 1));
  }

  frames(): Pick<TrunkStatus, "framesLeft" | "delayMs" | "frameFill"> {
    return { framesLeft: { ...this.framesLeft }, delayMs: this.delayMs.status(), frameFill: this.frameFill.status() };
  }
}
