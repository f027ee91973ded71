import { setTimeout as sleep } from "node:timers/promises";
import type { TunnelView } from "../../admin/api/schemas.js";
import { CliError } from "../common/cli-error.js";
import { LOOPBACK } from "./free-ports.js";
import { type DemoResult, faultOf, resultOf } from "./outcome.js";
import { Screen } from "./screen.js";
import type { DemoCodec } from "./sounds.js";
import { Stage } from "./stage.js";

export interface DemoOptions {
  seconds?: number;
  calls: number;
  codec: DemoCodec;
  json?: boolean;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const REFRESH_MS = 500;
/** A packet that has not arrived after this long is lost. */
const GRACE_MS = 3000;
const POLL_MS = 50;

export async function runDemo(options: DemoOptions): Promise<void> {
  const stopper = new AbortController();
  const stop = (): void => stopper.abort();
  // They stay for good: npm passes Ctrl-C on a second time, and that must not cut the clearing up short.
  for (const signal of SIGNALS) process.on(signal, stop);
  for (const stream of [process.stdout, process.stderr]) stream.on("error", stop);

  const screen = new Screen(options.json ? process.stderr : process.stdout);
  screen.starting(options.calls, options.codec);
  const stage = await Stage.open(options.calls, options.codec, stopper.signal);
  if (!stage) throw new CliError("the demo was stopped before its calls began", 1);
  try {
    const dashboards = stage.sites.map((site) => site.url!);
    screen.ready(dashboards, `udp://${LOOPBACK}:${stage.calls.guestPort}`, options.seconds);
    if (options.seconds !== undefined) setTimeout(stop, 1000 * options.seconds).unref();
    const result = await carryCalls(stage, screen, stopper.signal);
    screen.finished(result);
    if (options.json) process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
    const fault = faultOf(result);
    if (fault) throw new CliError(fault, 1);
  } finally {
    await stage.close();
  }
}

async function carryCalls(stage: Stage, screen: Screen, stop: AbortSignal): Promise<DemoResult> {
  const { calls } = stage;
  const startedAt = performance.now();
  const elapsed = (): number => (performance.now() - startedAt) / 1000;
  let seconds = 0;
  stop.addEventListener("abort", () => {
    calls.hangUp();
    seconds = elapsed();
  });
  if (!stop.aborted) calls.start();

  while (!stop.aborted) {
    const [near, far] = await stage.tunnels();
    if (near && far) screen.live(resultOf(calls, [near, far], elapsed(), GRACE_MS), near);
    await sleep(REFRESH_MS, undefined, { signal: stop }).catch(() => {});
  }
  return resultOf(calls, await settle(stage), seconds, 0);
}

/** Waits for the last packets, and for the concentrators' counters to take them in. */
async function settle(stage: Stage): Promise<TunnelView[]> {
  const deadline = performance.now() + GRACE_MS;
  for (;;) {
    await sleep(POLL_MS);
    const [near, far] = await stage.tunnels();
    const overdue = performance.now() > deadline;
    if (near && far) {
      const { sent, delivered } = stage.calls.tally;
      const counted = near.sent.plainPackets + far.sent.plainPackets;
      if (overdue || (delivered === sent && counted >= sent)) return [near, far];
    } else if (overdue) {
      throw new CliError("a concentrator stopped answering, so the demo has no figures", 1);
    }
  }
}
