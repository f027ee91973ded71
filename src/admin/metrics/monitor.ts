import type { TunnelSnapshot } from "../../concentrator/control.js";
import { newDropCounters } from "../../core/packet/drops.js";
import { NO_EXTENSIONS } from "../../core/trunk/counters/idle-status.js";
import { DELAY_BOUNDS_MS, FILL_BOUNDS, type HistogramStatus } from "../../core/trunk/status.js";
import type { LoopReader } from "../loop/loop-reader.js";
import { RateMeter, NO_COUNTS, type Tally } from "../rates/rate-meter.js";
import type { Entry, Roster } from "../tunnels/roster.js";

/** A sweep costs the packet loop in proportion to the tunnels, so with more of them it is reused for longer. */
const REUSE_MS_PER_TUNNEL = 1;
const SAMPLE_MS_PER_TUNNEL = 15;
const SHORTEST_SAMPLE_MS = 1000;
const LONGEST_SAMPLE_MS = 15_000;

export interface Reading {
  entry: Entry;
  snapshot: TunnelSnapshot;
  at: number;
}

export interface Sweep {
  /** In order of name. */
  readings: Reading[];
  at: number;
}

/** Reads the tunnels' snapshots, and feeds their meters. */
export class Monitor {
  /** All tunnels together, deleted ones included. */
  readonly meter = new RateMeter();
  /** Told of each snapshot, with what its counters have gained since the one before. */
  onReading: (reading: Reading, gain: Tally | undefined) => void = () => {};
  private latest: { sweep: Promise<Sweep>; revision: number; freshUntil: number } | undefined;

  constructor(
    private readonly roster: Roster,
    private readonly reader: LoopReader,
  ) {}

  get sampleIntervalMs(): number {
    return Math.min(LONGEST_SAMPLE_MS, Math.max(SHORTEST_SAMPLE_MS, SAMPLE_MS_PER_TUNNEL * this.roster.size));
  }

  async read(entry: Entry): Promise<Reading> {
    return (await this.readEach([entry]))[0]!;
  }

  /** Every tunnel. Requests that come close together share one sweep. */
  sweep(): Promise<Sweep> {
    const { revision, size } = this.roster;
    if (this.latest?.revision === revision && performance.now() < this.latest.freshUntil) return this.latest.sweep;
    const sweep = this.readEach(this.roster.list()).then((readings) => ({ readings, at: performance.now() }));
    const latest = (this.latest = { sweep, revision, freshUntil: Infinity });
    sweep.then(
      ({ at }) => (latest.freshUntil = at + REUSE_MS_PER_TUNNEL * (size - 1)),
      () => (latest.freshUntil = 0),
    );
    return sweep;
  }

  async sample(): Promise<Reading[]> {
    const readings = await this.readEach(this.roster.list());
    for (const { entry, at } of readings) entry.meter.sample(at);
    this.meter.sample(performance.now());
    return readings;
  }

  /** Each snapshot is metered as it arrives, since a meter takes an older one for a restart. */
  private async readEach(entries: readonly Entry[]): Promise<Reading[]> {
    const readings: Reading[] = [];
    await this.reader.tunnels(
      entries.map(({ config }) => config.name),
      (snapshot) => {
        const entry = entries[readings.length]!;
        const gain = snapshot && entry.meter.read(snapshot);
        if (gain) this.meter.add(gain);
        const reading = { entry, snapshot: snapshot ?? absentSnapshot(entry), at: performance.now() };
        readings.push(reading);
        this.onReading(reading, gain);
      },
    );
    return readings;
  }
}

function absentSnapshot({ config, fault }: Entry): TunnelSnapshot {
  const idle = { ...NO_COUNTS, calls: 0, flows: 0, wanLoss: null };
  const empty = (bounds: readonly number[]): HistogramStatus => ({ counts: [0, ...bounds.map(() => 0)], sum: 0 });
  return {
    name: config.name,
    state: "down",
    reason: fault === undefined ? "it is being removed" : `it cannot start: ${fault}`,
    drained: false,
    uptimeSeconds: null,
    downCount: 0,
    remote: null,
    negotiated: null,
    rttMs: null,
    pathMtu: null,
    sent: idle,
    received: idle,
    framesLeft: { size: 0, timer: 0, order: 0 },
    delayMs: empty(DELAY_BOUNDS_MS),
    frameFill: empty(FILL_BOUNDS),
    callsRefused: 0,
    ...NO_EXTENSIONS,
    bypassedPackets: 0,
    hostFault: null,
    drops: newDropCounters(),
  };
}
