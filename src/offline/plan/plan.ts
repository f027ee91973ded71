/** The planner. The dashboard bundles it, so nothing that it imports may need Node.js. */
import { MAX_FLOWS } from "../../core/trunk/settings.js";
import { productCosts } from "./product-model.js";
import { rfc4170Costs } from "./rfc4170-model.js";
import { scenarioOf } from "./scenario.js";
import type { Fit, Plan, PlanInput, Rates, Scenario } from "./types.js";

const TIMERS_MS = [0, 2, 5, 10, 20, 30, 40, 60];
const CHART_POINTS = 60;
/** By this many calls frames are full, and more calls bring no more savings. */
const MAX_BREAK_EVEN = 500;

/** Throws a PlanError for input that makes no sense. */
export function plan(input: PlanInput = {}): Plan {
  const scenario = scenarioOf(input);
  const rates = ratesOf(scenario);
  return {
    ...rates,
    meanKbps: rates.kbps * scenario.activity,
    breakEven: { plain: breakEven(scenario, "plainKbps"), crtp: breakEven(scenario, "crtpKbps") },
    fit: input.linkKbps === undefined ? null : fit(scenario, input.linkKbps),
    scenario,
    byTimer: byTimer(scenario),
    byCalls: byCalls(scenario),
  };
}

function ratesOf(scenario: Scenario): Rates {
  const { calls, periodMs, payloadBytes } = scenario;
  const { plain, crtp, trunk, repair, packetsPerFrame } = (scenario.model === "rfc4170" ? rfc4170Costs : productCosts)(
    scenario,
  );
  const payloadSaved = payloadBytes * (1 - scenario.codedShare);
  const kbps = (bytesPerPacket: number): number => (8 * bytesPerPacket) / periodMs;
  return {
    calls,
    kbpsPerCall: kbps(trunk),
    kbps: kbps(calls * trunk),
    repairKbps: kbps(calls * repair),
    plainKbps: kbps(calls * plain),
    crtpKbps: kbps(calls * crtp),
    savings: 1 - trunk / plain,
    payloadSavings: payloadSaved / plain,
    headerSavings: 1 - (trunk + payloadSaved) / plain,
    overheadBytes: trunk - payloadBytes + payloadSaved,
    packetsPerFrame,
  };
}

function breakEven(scenario: Scenario, rival: "plainKbps" | "crtpKbps"): number | null {
  for (let calls = 1; calls <= MAX_BREAK_EVEN; calls++) {
    const rates = ratesOf({ ...scenario, calls, muxSize: null });
    if (rates.kbps <= rates[rival]) return calls;
  }
  return null;
}

function fit(scenario: Scenario, linkKbps: number): Fit {
  const one = ratesOf({ ...scenario, calls: 1 });
  let trunk = 0;
  for (let step = MAX_FLOWS; step >= 1; step /= 2) {
    const calls = trunk + step;
    if (calls <= MAX_FLOWS && ratesOf({ ...scenario, calls }).kbps <= linkKbps) trunk = calls;
  }
  return { linkKbps, plain: Math.floor(linkKbps / one.plainKbps), crtp: Math.floor(linkKbps / one.crtpKbps), trunk };
}

function byTimer(scenario: Scenario): Plan["byTimer"] {
  if (scenario.model === "rfc4170" || scenario.muxSize !== null) return [];
  const { settings } = scenario;
  return [...new Set([...TIMERS_MS, settings.mux.timerMs])]
    .sort((a, b) => a - b)
    .map((timerMs) => ({
      timerMs,
      ...ratesOf({ ...scenario, settings: { ...settings, mux: { ...settings.mux, timerMs } } }),
    }));
}

function byCalls(scenario: Scenario): Rates[] {
  const most = Math.min(Math.max(2 * scenario.calls, 10), MAX_FLOWS);
  const steps = Array.from({ length: CHART_POINTS }, (_, index) => Math.ceil(((index + 1) * most) / CHART_POINTS));
  return [...new Set([1, ...steps])].map((calls) => ratesOf({ ...scenario, calls }));
}
