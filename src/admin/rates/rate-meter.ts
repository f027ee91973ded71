import type { TrunkStatus } from "../../core/trunk/status.js";
import type { Rates } from "../api/schemas.js";
import { BandwidthHistory } from "./history.js";

const COUNTERS = [
  "plainPackets",
  "plainBytes",
  "trunkPackets",
  "trunkBytes",
  "dataFrames",
  "codedPackets",
  "payloadSavedBytes",
  "sparedPackets",
] as const;
export const DIRECTIONS = ["sent", "received"] as const;
const RATE_WINDOW_MS = 4000;
const SHORTEST_SPAN_MS = 500;

export type Direction = (typeof DIRECTIONS)[number];
export type Counts = Record<(typeof COUNTERS)[number], number>;

export interface Tally extends Record<Direction, Counts> {
  /** The waits of all data frames sent, added up. */
  waitedMs: number;
}

function combine(a: Tally, b: Tally, sign: 1 | -1): Tally {
  const counts = (direction: Direction): Counts => {
    const result = {} as Counts;
    for (const counter of COUNTERS) result[counter] = a[direction][counter] + sign * b[direction][counter];
    return result;
  };
  return { sent: counts("sent"), received: counts("received"), waitedMs: a.waitedMs + sign * b.waitedMs };
}

export const NO_COUNTS: Counts = Object.fromEntries(COUNTERS.map((counter) => [counter, 0])) as Counts;
const NOTHING: Tally = { sent: NO_COUNTS, received: NO_COUNTS, waitedMs: 0 };

export function ratio(part: number, whole: number): number | null {
  return whole > 0 ? part / whole : null;
}

export function savingsOf({ plainBytes, trunkBytes }: Counts): number | null {
  return ratio(plainBytes - trunkBytes, plainBytes);
}

/** The part of `savingsOf` that is owed to coding G.711, and the rest. */
export function savingsParts(counts: Counts): { payloadSavings: number | null; headerSavings: number | null } {
  const { plainBytes, trunkBytes, payloadSavedBytes } = counts;
  return {
    payloadSavings: ratio(payloadSavedBytes, plainBytes),
    headerSavings: ratio(plainBytes - trunkBytes - payloadSavedBytes, plainBytes),
  };
}

/** Turns counters into totals, present rates and a history. */
export class RateMeter {
  readonly history = new BandwidthHistory();
  total = NOTHING;
  private lastRead = NOTHING;
  /** Oldest first. The first is the last one that is older than the window. */
  private readonly samples: { at: number; total: Tally }[] = [];

  /** Takes a tunnel's counters, and gives what they have gained. They start again if its kind changes. */
  read({ sent, received, delayMs }: TrunkStatus): Tally {
    const tally = { sent, received, waitedMs: delayMs.sum };
    const difference = combine(tally, this.lastRead, -1);
    const restarted = DIRECTIONS.some((direction) => COUNTERS.some((counter) => difference[direction][counter] < 0));
    const gain = restarted ? tally : difference;
    this.lastRead = tally;
    this.add(gain);
    return gain;
  }

  add(gain: Tally): void {
    this.total = combine(this.total, gain, 1);
  }

  /** Notes the totals as a point of the history, and as a start for rates. */
  sample(now: number): void {
    const { total, samples } = this;
    samples.push({ at: now, total });
    while (samples.length > 1 && now - samples[1]!.at >= RATE_WINDOW_MS) samples.shift();
    const { sent, received } = total;
    this.history.add([now, sent.plainBytes, sent.trunkBytes, received.plainBytes, received.trunkBytes]);
  }

  rates(direction: Direction, now: number): Rates | null {
    const recent = this.recent(now);
    if (!recent) return null;
    const counts = recent.gain[direction];
    return {
      plainKbps: (8 * counts.plainBytes) / recent.ms,
      trunkKbps: (8 * counts.trunkBytes) / recent.ms,
      packetsPerSecond: (1000 * counts.plainPackets) / recent.ms,
      savings: savingsOf(counts),
      ...savingsParts(counts),
      packetsPerFrame: ratio(counts.plainPackets, counts.dataFrames),
    };
  }

  recentDelayMs(now: number): number | null {
    const gain = this.recent(now)?.gain;
    return gain ? ratio(gain.waitedMs, gain.sent.dataFrames) : null;
  }

  private recent(now: number): { gain: Tally; ms: number } | undefined {
    const [first] = this.samples;
    if (!first || now - first.at < SHORTEST_SPAN_MS) return undefined;
    return { gain: combine(this.total, first.total, -1), ms: now - first.at };
  }
}
