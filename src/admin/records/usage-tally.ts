import type { TunnelSnapshot } from "../../concentrator/control.js";
import type { Reading } from "../metrics/monitor.js";
import type { Tally } from "../rates/rate-meter.js";
import { ALL_TUNNELS, type Minute, MINUTE_MS } from "./batch.js";

/** Adds up the tunnels' readings by the minute, until they are taken away to be stored. */
export class UsageTally {
  private minutes = new Map<string, Minute>();
  private readonly latest = new Map<string, { at: number; hasFlows: boolean }>();

  get tunnelsWithFlows(): string[] {
    return [...this.latest].filter(([, { hasFlows }]) => hasFlows).map(([name]) => name);
  }

  add({ snapshot, at }: Pick<Reading, "snapshot" | "at">, gain: Tally | undefined, now: number): void {
    const { name, sent, received } = snapshot;
    const elapsedMs = at - (this.latest.get(name)?.at ?? at);
    const flows = sent.flows + received.flows;
    this.latest.set(name, { at, hasFlows: flows > 0 });

    const own = this.minuteOf(name, now);
    own.calls = Math.max(own.calls, callsOf(snapshot));
    own.flows = Math.max(own.flows, flows);
    own.sentLoss = higher(own.sentLoss, sent.wanLoss);
    own.receivedLoss = higher(own.receivedLoss, received.wanLoss);
    own.rttMs = higher(own.rttMs, snapshot.rttMs);
    for (const minute of [own, this.minuteOf(ALL_TUNNELS, now)]) {
      minute.recordedMs += elapsedMs;
      // Whatever of the time since the last reading it has not been up for.
      minute.downMs +=
        snapshot.state === "up" ? Math.max(0, elapsedMs - 1000 * (snapshot.uptimeSeconds ?? Infinity)) : elapsedMs;
      if (!gain) continue;
      minute.sentPlain += gain.sent.plainBytes;
      minute.sentTrunk += gain.sent.trunkBytes;
      minute.sentPayloadSaved += gain.sent.payloadSavedBytes;
      minute.receivedPlain += gain.received.plainBytes;
      minute.receivedTrunk += gain.received.trunkBytes;
      minute.receivedPayloadSaved += gain.received.payloadSavedBytes;
    }
  }

  /** Takes one reading of every tunnel, since their peaks come at different times and cannot be added up later. */
  addPeak(readings: readonly Pick<Reading, "snapshot">[], now: number): void {
    const names = new Set(readings.map(({ snapshot }) => snapshot.name));
    for (const name of this.latest.keys()) if (!names.has(name)) this.latest.delete(name);
    if (readings.length === 0) return;
    const all = this.minuteOf(ALL_TUNNELS, now);
    all.calls = Math.max(
      all.calls,
      readings.reduce((sum, { snapshot }) => sum + callsOf(snapshot), 0),
    );
  }

  take(): Minute[] {
    const minutes = [...this.minutes.values()];
    this.minutes = new Map();
    return minutes;
  }

  private minuteOf(tunnel: string, now: number): Minute {
    const start = now - (now % MINUTE_MS);
    const key = `${start} ${tunnel}`;
    let minute = this.minutes.get(key);
    if (!minute) this.minutes.set(key, (minute = { tunnel, start, ...NOTHING_YET }));
    return minute;
  }
}

const NOTHING_YET: Omit<Minute, "tunnel" | "start"> = {
  sentPlain: 0,
  sentTrunk: 0,
  sentPayloadSaved: 0,
  receivedPlain: 0,
  receivedTrunk: 0,
  receivedPayloadSaved: 0,
  recordedMs: 0,
  downMs: 0,
  calls: 0,
  flows: 0,
  sentLoss: null,
  receivedLoss: null,
  rttMs: null,
};

function callsOf({ sent, received }: TunnelSnapshot): number {
  return Math.max(sent.calls, received.calls);
}

function higher(a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : Math.max(a, b);
}
