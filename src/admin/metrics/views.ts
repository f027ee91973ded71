import { FAULT_CAUSES, type FaultCause } from "../../concentrator/routes/host-fault.js";
import { secretsSetIn, withoutSecrets } from "../../config/secrets.js";
import type { TrunkState } from "../../core/trunk/status.js";
import type { Savings, ShownConfig, Traffic, TunnelView } from "../api/schemas.js";
import { type Counts, type Direction, type RateMeter, ratio, savingsOf, savingsParts } from "../rates/rate-meter.js";
import type { Reading, Sweep } from "./monitor.js";

export function tunnelView({ entry, snapshot, at }: Reading): TunnelView {
  const { config, source, etag, meter } = entry;
  const traffic = (direction: Direction): TunnelView["sent"] => ({
    ...snapshot[direction],
    ...derived(snapshot[direction], meter, direction, at),
  });
  const { name, ...figures } = snapshot;
  return {
    name,
    kind: config.kind,
    source,
    etag,
    config: withoutSecrets(config) as ShownConfig,
    secretsSet: secretsSetIn(config),
    hasSecondSecret: config.kind === "tcrtp" && config.secondSecret !== undefined,
    ...figures,
    sent: traffic("sent"),
    received: traffic("received"),
    addedDelayMs: { mean: ratio(snapshot.delayMs.sum, snapshot.sent.dataFrames), now: meter.recentDelayMs(at) },
  };
}

export function savingsView(meter: RateMeter, { readings, at }: Sweep): Savings {
  const traffic = (direction: Direction): Traffic => {
    const counts = meter.total[direction];
    const calls = readings.reduce((sum, { snapshot }) => sum + snapshot[direction].calls, 0);
    return { ...counts, calls, ...derived(counts, meter, direction, at) };
  };
  return { ...traffic("sent"), received: traffic("received") };
}

export function countStates(readings: readonly Reading[]): Record<TrunkState, number> {
  const counts = { up: 0, connecting: 0, down: 0 };
  for (const { snapshot } of readings) counts[snapshot.state]++;
  return counts;
}

/** The tunnels that the host keeps from carrying calls. */
export function countFaults(readings: readonly Reading[]): Record<FaultCause, number> {
  const counts = Object.fromEntries(Object.keys(FAULT_CAUSES).map((cause) => [cause, 0])) as Record<FaultCause, number>;
  for (const { snapshot } of readings) if (snapshot.hostFault) counts[snapshot.hostFault]++;
  return counts;
}

/** It names no tunnel and no address, since a probe needs no token. */
export function hostProblemOf(readings: readonly Reading[]): string | null {
  const problems = Object.entries(countFaults(readings))
    .filter(([, tunnels]) => tunnels > 0)
    .map(
      ([cause, tunnels]) => `${FAULT_CAUSES[cause as FaultCause]} (${tunnels} ${tunnels === 1 ? "tunnel" : "tunnels"})`,
    );
  return problems.join(", and ") || null;
}

function derived(
  counts: Counts,
  meter: RateMeter,
  direction: Direction,
  at: number,
): Omit<Traffic, keyof Counts | "calls"> {
  return {
    savings: savingsOf(counts),
    ...savingsParts(counts),
    packetsPerFrame: ratio(counts.plainPackets, counts.dataFrames),
    now: meter.rates(direction, at),
  };
}
