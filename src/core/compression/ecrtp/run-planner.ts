import type { CostCause } from "../flows/cost.js";
import type { Flow } from "../flows/flow.js";
import type { PathState } from "../scheme.js";
import type { CompressorContext } from "./compressor-context.js";
import { framesForALap, paceFor, safeDistance } from "./pace.js";

/** A flow keeps a needlessly high N for this long, since lowering it costs FULL_HEADERs too. */
const LOWER_REPEAT_AFTER_MS = 60_000;
/** A stronger pace is worth a run once the flow's stride has outgrown the old one this many times. */
const OUTGROWN_ON_LOSSY_LINK = 0.25;
const OUTGROWN_ON_CLEAN_LINK = 1.5;
const LOSSY = 0.002;
const MAX_OVERRUNS = 3;
const CEILING_MS = 30_000;
/** The shortest packet time that a new flow is assumed to have, against the usual one. */
const SHORT_PACKET_TIME_MS = 10;
const USUAL_PACKET_TIME_MS = 20;

/** Decides when a context needs a run of FULL_HEADERs, and at what pace. */
export class RunPlanner {
  timerMs = 0;
  /** The stride of this session's flows, as a first guess for a new one. */
  private usualStride = 1;

  /** Without sequencing there are no frame numbers, so pace means nothing. */
  constructor(
    private readonly path: PathState,
    private readonly sequenced: boolean,
  ) {}

  /** Readies a context for a new flow. */
  adopt(context: CompressorContext): void {
    const fromTimer = Math.min(1, SHORT_PACKET_TIME_MS / this.timerMs);
    context.stride = Math.max(fromTimer, (this.usualStride * SHORT_PACKET_TIME_MS) / USUAL_PACKET_TIME_MS);
    context.ceilingUntil = 0;
  }

  /** Starts a run if one is needed. False if the packet must go uncompressed, to keep the context's pace. */
  prepare(context: CompressorContext, flow: Flow, repeat: number, frame: number, now: number): boolean {
    const cause = this.causeForRun(context, flow, repeat, frame, now);
    if (cause !== null) context.startRun(flow.fixed, repeat, this.bestPace(context, now), cause, now);
    return !this.sequenced || context.pacer.admits(frame);
  }

  /** A packet went uncompressed to keep the pace. If that goes on, the flow needs a weaker one. */
  noteOverrun(context: CompressorContext, now: number): void {
    const { pacer } = context;
    if (pacer.holding || pacer.pace === 0 || ++context.overruns < MAX_OVERRUNS) return;
    context.ceiling = pacer.pace - 1;
    context.ceilingUntil = now + CEILING_MS;
  }

  noteSent(context: CompressorContext, frame: number): void {
    if (!this.sequenced) return;
    const distance = context.pacer.distanceTo(frame);
    context.pacer.record(frame);
    if (distance === Infinity) return;
    // A silence says nothing of the stride, so long distances are clipped.
    context.stride += (Math.min(distance, 2 * context.stride + 2) - context.stride) / 16;
    this.usualStride += (context.stride - this.usualStride) / 256;
  }

  private causeForRun(
    context: CompressorContext,
    flow: Flow,
    repeat: number,
    frame: number,
    now: number,
  ): CostCause | null {
    if (context.fixed === null) return "new_flow";
    if (!context.fixed.equals(flow.fixed)) return "header_changes";
    if (context.fullHeadersLeft > 0) return null;
    if (context.guard > 0) return context.runCause;
    if (context.refreshWanted || repeat > context.repeat) return "wan_loss";
    if (repeat < context.repeat && now - context.runStartedAt > LOWER_REPEAT_AFTER_MS) return "wan_loss";
    if (!this.sequenced) return null;
    if (context.overruns >= MAX_OVERRUNS) return "uneven_timing";

    const { pace } = context.pacer;
    const { loss } = this.path;
    const safe = safeDistance(pace);
    const outgrown = context.stride > safe * (loss > LOSSY ? OUTGROWN_ON_LOSSY_LINK : OUTGROWN_ON_CLEAN_LINK);
    if (outgrown && this.bestPace(context, now) > pace + 1) return loss > LOSSY ? "wan_loss" : "new_flow";
    // After a silence, the peer can vouch for the context only if few frames went missing in the meantime.
    const distance = context.pacer.distanceTo(frame);
    if (loss === 0 || 4 * distance < 3 * safe) return null;
    const missing = loss * distance;
    return missing + 4 * Math.sqrt(missing) > Math.max(1, framesForALap(pace) - 1) ? "wan_loss" : null;
  }

  private bestPace(context: CompressorContext, now: number): number {
    const pace = paceFor(context.stride);
    return now < context.ceilingUntil ? Math.min(pace, context.ceiling) : pace;
  }
}
