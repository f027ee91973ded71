import { type FrameKind, UNSEQUENCED } from "../../compression/scheme.js";
import { ViewCache } from "../../packet/bytes.js";
import type { DropCounters, DropReason } from "../../packet/drops.js";
import { PID_REPAIR } from "../../ppp/protocols.js";
import { DecodingWindow, type RebuildIo } from "../../repair/code/decoding-window.js";
import { CHECK_BYTES, checkOf, Coverage } from "../../repair/code/repair-frame.js";
import { Gaps } from "../../repair/gaps.js";
import { LossEstimate } from "../../repair/policy/loss-estimate.js";
import { ReportSchedule } from "../../repair/policy/report-schedule.js";
import type { RepairCounters } from "../../repair/repair-counters.js";
import { writeRepairReport } from "../../repair/repair-report.js";
import type { ReceiveStep } from "./entrances.js";
import type { SessionReader } from "./session-reader.js";

const UPDATE_MS = 100;
/** Without repair frames for so long, frames are no longer held. Without packets, the measure is stale. */
const IDLE_MS = 5000;

export interface RepairReaderIo {
  readonly drops: DropCounters;
  readonly counters: RepairCounters;
  readonly sealed: boolean;
  /** `peerRepairs` says that the peer has shown it will understand. */
  report(packet: Buffer, peerRepairs: boolean, now: number): void;
}

/** The step that rebuilds lost frames, and tells the peer of the loss. A frame that arrives goes straight on. */
export class RepairReader implements ReceiveStep, RebuildIo {
  /** Null until the peer sends repair frames. */
  private decoder: { readonly window: DecodingWindow; readonly coverage: Coverage } | null = null;
  private readonly estimate = new LossEstimate();
  private readonly gaps = new Gaps((gap) => this.estimate.lost(gap));
  private readonly schedule = new ReportSchedule();
  private readonly views = new ViewCache();
  private updatedAt = -Infinity;
  private lastDataAt = -Infinity;
  private lastRepairAt = -Infinity;
  private flowing = false;
  private rebuiltData = false;

  constructor(
    private readonly reader: SessionReader,
    private readonly io: RepairReaderIo,
  ) {}

  get deadline(): number {
    const idleAt = this.flowing ? this.lastDataAt + IDLE_MS : Infinity;
    return Math.min(idleAt, this.decoder === null ? Infinity : this.lastRepairAt + IDLE_MS);
  }

  get reportDue(): number {
    return this.schedule.dueAt;
  }

  get measured(): LossEstimate | null {
    return this.flowing ? this.estimate : null;
  }

  readFrame(bytes: Buffer, start: number, end: number, sequence: number, now: number): FrameKind {
    if (sequence === UNSEQUENCED) return this.reader.readFrame(bytes, start, end, sequence, now);
    if (start < end && bytes[start] === PID_REPAIR) return this.readRepair(bytes, start + 1, end, sequence, now);
    // The WAN did not lose this one after all, nor deliver it twice.
    if (this.gaps.find(sequence)?.rebuilt) {
      this.count(sequence, "data", now);
      return "control";
    }
    const kind = this.reader.readFrame(bytes, start, end, sequence, now);
    if (kind === "refused") return kind;
    this.decoder?.window.addSource(bytes, start, end, sequence, now);
    this.count(sequence, kind, now);
    return kind;
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    if (now >= this.lastRepairAt + IDLE_MS) this.decoder = null;
    if (now >= this.lastDataAt + IDLE_MS) this.flowing = false;
    this.gaps.settle(now);
  }

  sendReport(now: number): void {
    const { report } = this.estimate;
    this.schedule.sent(report.loss, now);
    this.io.report(writeRepairReport(report), this.decoder !== null, now);
  }

  missingSince(number: number): number | null {
    const gap = this.gaps.find(number);
    return gap === undefined || gap.rebuilt ? null : gap.noticedAt;
  }

  rebuilt(bytes: Buffer, start: number, end: number, number: number, now: number): void {
    const kind = this.reader.readFrame(bytes, start, end, number, now);
    if (kind === "refused") return;
    const gap = this.gaps.find(number);
    if (gap !== undefined) gap.rebuilt = true;
    this.io.counters.repairedFrames++;
    this.rebuiltData ||= kind === "data";
  }

  discarded(reason: DropReason): void {
    this.io.drops[reason]++;
  }

  private readRepair(bytes: Buffer, start: number, frameEnd: number, sequence: number, now: number): FrameKind {
    const { sealed, counters } = this.io;
    const view = this.views.of(bytes);
    const end = sealed ? frameEnd : frameEnd - CHECK_BYTES;
    if (end <= start) return this.refuse("malformed_frame");
    if (!sealed && view.getInt32(end) !== checkOf(sequence, view, start, end)) return this.refuse("bad_checksum");
    const coverage = this.decoder?.coverage ?? new Coverage();
    const symbolAt = coverage.read(view, start, end, sequence);
    if (symbolAt === null) return this.refuse("malformed_frame");
    if (!this.reader.admit(sequence)) return "refused";

    counters.repairFramesReceived++;
    this.lastRepairAt = now;
    this.count(sequence, "repair", now);
    this.gaps.learn(coverage, sequence);
    this.decoder ??= { window: new DecodingWindow(sequence, this), coverage };
    this.rebuiltData = false;
    this.decoder.window.addRepair(coverage, bytes, symbolAt, end, sequence, now);
    return this.rebuiltData ? "data" : "control";
  }

  private count(sequence: number, kind: "data" | "control" | "repair", now: number): void {
    const { gaps, estimate } = this;
    if (kind === "control") gaps.controlArrived(sequence, now);
    else gaps.arrived(sequence, now);
    estimate.arrived(kind === "data");
    if (kind === "data") {
      this.flowing = true;
      this.lastDataAt = now;
    }
    if (now < this.updatedAt + UPDATE_MS) return;
    this.updatedAt = now;
    gaps.settle(now);
    estimate.update(now);
    if (now < this.lastDataAt + UPDATE_MS) this.schedule.measured(estimate.loss ?? 0, now);
  }

  private refuse(reason: DropReason): FrameKind {
    this.io.drops[reason]++;
    return "refused";
  }
}
