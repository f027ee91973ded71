import type { History } from "../api/schemas.js";

/** A time on the monotonic clock, and the byte counters then. */
export type HistoryRow = [ms: number, sentPlain: number, sentTrunk: number, plain: number, trunk: number];

const ROW_LENGTH = 5;
const HOUR_MS = 3_600_000;
const COARSE_STEP_MS = 15_000;
const FINE_ROWS = 61;

class Ring {
  private readonly cells: Float64Array;
  private added = 0;

  constructor(private readonly capacity: number) {
    this.cells = new Float64Array(capacity * ROW_LENGTH);
  }

  add(row: HistoryRow): void {
    this.cells.set(row, (this.added++ % this.capacity) * ROW_LENGTH);
  }

  /** Oldest first. */
  rows(): Float64Array[] {
    const count = Math.min(this.added, this.capacity);
    return Array.from({ length: count }, (_, index) => {
      const start = ((this.added - count + index) % this.capacity) * ROW_LENGTH;
      return this.cells.subarray(start, start + ROW_LENGTH);
    });
  }
}

/** The last hour's bandwidth in 12 kB: every recent sample, and one in 15 seconds before those. */
export class BandwidthHistory {
  private readonly fine = new Ring(FINE_ROWS);
  private readonly coarse = new Ring(HOUR_MS / COARSE_STEP_MS + 1);
  private lastCoarseStep = -1;

  add(row: HistoryRow): void {
    this.fine.add(row);
    const step = Math.floor(row[0] / COARSE_STEP_MS);
    if (step !== this.lastCoarseStep) this.coarse.add(row);
    this.lastCoarseStep = step;
  }

  /** The calendar comes in only here, so that setting the clock puts no gap or fold in the chart. */
  read(unixMsAtZero: number): History {
    const fine = this.fine.rows();
    const rows = [...this.coarse.rows().filter(([ms]) => ms! < fine[0]![0]!), ...fine];
    const kbps = (column: number): number[] =>
      rows.slice(1).map((row, index) => {
        const before = rows[index]!;
        return Math.round((800 * (row[column]! - before[column]!)) / (row[0]! - before[0]!)) / 100;
      });
    return {
      times: rows.slice(1).map(([ms]) => Math.round(unixMsAtZero + ms!) / 1000),
      sent: { plainKbps: kbps(1), trunkKbps: kbps(2) },
      received: { plainKbps: kbps(3), trunkKbps: kbps(4) },
    };
  }
}
