import { repairChecksums } from "../../core/packet/build.js";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import { CaptureReader, type CaptureSummary } from "../capture/reader.js";
import type { CaptureRecord } from "../capture/records.js";
import { callSeeker } from "../capture/wrappings/call-seeker.js";
import type { Unwrap } from "../capture/wrappings/unwrapper.js";
import type { Faults } from "../sim/faulty-wan.js";
import { CallSurvey } from "./call-survey.js";
import { Cloner, isCloneSource } from "./cloner.js";
import { FlowLog, type FlowTotals, type ReplayedFlow } from "./flow-log.js";
import { Timeline } from "./timeline.js";
import { type PacketSink, Trial, type TrialResult } from "./trial.js";

/** Takes an IP packet, which is reused, and its time since 1970. */
type CaptureSink = (packet: Buffer, microseconds: number) => void;

export interface ReplayOptions {
  settings?: Partial<TrunkOptions> | undefined;
  faults?: Partial<Faults> | undefined;
  seed?: number | undefined;
  wanIpv6?: boolean | undefined;
  /** Clones the calls up to so many at once. The capture is then read twice. */
  calls?: number | undefined;
  /** Keeps wrong checksums, and the wrappings of mirrors. */
  verbatim?: boolean | undefined;
  /** Takes off every wrapping, those of tunnels too. */
  unwrap?: boolean | undefined;
  onRestored?: CaptureSink | undefined;
  onWan?: CaptureSink | undefined;
  /** Called very often, with the share done if it is known. A promise holds the replay back. */
  onProgress?: ((fraction: number | null) => void | Promise<void>) | undefined;
}

export interface ReplayResult extends TrialResult {
  capture: CaptureSummary & { repairedChecksums: number; shortenedGaps: number; stepsBack: number };
  /** With `calls`: the most that the capture itself has at once, and the clones that were added. */
  cloning: (FlowTotals & { callsInCapture: number; clones: number }) | null;
  /** The capture's own UDP flows: their number, their sums, and the largest of them. */
  flowCount: number;
  flowTotals: FlowTotals;
  flows: ReplayedFlow[];
}

/** Sends every IP packet of a capture through a trunk, in virtual time. Throws a CaptureError for a bad file. */
export async function replay(path: string, options: ReplayOptions = {}): Promise<ReplayResult> {
  const { calls, seed = 1, onProgress } = options;
  const unwrap = wrappingsToTakeOff(options);
  let cloner: Cloner | null = null;
  let callsInCapture = 0;
  if (calls !== undefined) {
    const survey = new CallSurvey();
    await new CaptureReader(path, { unwrap }).read((packet) => {
      survey.observe(packet);
      return onProgress?.(0);
    });
    callsInCapture = survey.finish();
    if (callsInCapture > 0 && callsInCapture < calls) cloner = new Cloner(survey, callsInCapture, calls, seed);
  }

  const run = new ReplayRun(options, cloner);
  const reader = new CaptureReader(path, { unwrap, seek: callSeeker() });
  const summary = await reader.read((packet) => {
    run.send(packet);
    return onProgress?.(reader.fractionRead);
  });
  while (run.sendNextClones()) await onProgress?.(1);

  const { timeline, repairedChecksums, flows, clonedFlows } = run;
  return {
    ...run.finish(),
    capture: { ...summary, repairedChecksums, shortenedGaps: timeline.shortenedGaps, stepsBack: timeline.stepsBack },
    cloning: calls === undefined ? null : { callsInCapture, clones: cloner?.clones ?? 0, ...clonedFlows.totals },
    flowCount: flows.count,
    flowTotals: flows.totals,
    flows: flows.list(),
  };
}

function wrappingsToTakeOff({ unwrap, verbatim }: ReplayOptions): Unwrap {
  if (unwrap) return "all";
  return verbatim ? "none" : "mirrors";
}

/** The last clones outlast the capture, and are sent in steps of so long. */
const TAIL_STEP_MS = 10;

/** Merges a capture's packets and their clones into one trial. */
class ReplayRun {
  readonly timeline = new Timeline();
  readonly flows = new FlowLog();
  readonly clonedFlows = new FlowLog();
  repairedChecksums = 0;
  /** Started by the first packet, whose time the written captures keep. */
  private trial!: Trial;

  constructor(
    private readonly options: ReplayOptions,
    private readonly cloner: Cloner | null,
  ) {}

  send(packet: CaptureRecord): void {
    const { bytes, start, end, microseconds } = packet;
    this.trial ??= this.start(microseconds);
    if (!this.options.verbatim && repairChecksums(bytes.subarray(start, end))) this.repairedChecksums++;
    const time = this.timeline.place(microseconds);
    this.sendClonesUntil(time);
    this.trial.send(time, bytes, start, end);
    this.cloner?.add(packet, time);
  }

  /** False once there are no more. */
  sendNextClones(): boolean {
    const time = this.cloner?.nextTime ?? Infinity;
    if (time < Infinity) this.sendClonesUntil(time + TAIL_STEP_MS);
    return time < Infinity;
  }

  finish(): TrialResult {
    return this.trial.finish();
  }

  private sendClonesUntil(until: number): void {
    const { cloner, trial } = this;
    while (cloner && cloner.nextTime <= until) {
      const time = cloner.nextTime;
      const length = cloner.writeNext();
      trial.send(time, cloner.clone, 0, length);
    }
  }

  private start(microseconds: number): Trial {
    const { settings = {}, faults = {}, seed = 1, wanIpv6 = false, onRestored, onWan } = this.options;
    const dated = (sink?: CaptureSink): PacketSink | undefined =>
      sink && ((packet, time) => sink(packet, microseconds + 1000 * time));
    return new Trial({
      ...{ settings, faults, seed, wanIpv6 },
      onRestored: dated(onRestored),
      onWan: dated(onWan),
      onFlow: (flow) => (this.cloner && isCloneSource(flow.source) ? this.clonedFlows : this.flows).add(flow),
    });
  }
}
