import { LinkQualityMonitor, REPORT_BYTES } from "../../ppp/link-quality.js";
import type { PppLink } from "../../ppp/link.js";
import { PID_LQR } from "../../ppp/protocols.js";
import type { LaneSender } from "../send/lane-sender.js";

const BUSY_PERIOD_MS = 1000;
/** An idle session that had loss goes on reporting, or that figure would stand for ever. */
const LOSSY_PERIOD_MS = 10_000;
const NEGLIGIBLE_LOSS = 1e-4;
/** A peer that has sent this many frames between two reports is busy, even if none of its data reached us. */
const BUSY_FRAMES = 8;
const PATIENCE_MS = 100;
const LAST_OUT_PACKETS_AT = 8;

/** Exchanges one session's Link-Quality-Reports: each second while it carries data, and else as rarely as agreed. */
export class LaneReports {
  readonly monitor = new LinkQualityMonitor();
  /** The peer's Reporting-Period, or null while no report is to be sent. */
  periodMs: number | null = null;
  /** Frames in each direction, fading with each report. */
  recentlySent = 1;
  recentlyReceived = 1;
  private reportedAt: number;
  private reportedFrames = 0;
  private inFrames = 0;
  private inOctets = 0;
  private peerIsBusy = false;
  private lossy = false;
  private reportedDataFrames = 0;
  /** The large frames that had been sent at each of the peer's last two reports, which lag by up to one period. */
  private largeFramesThen = 0;
  private largeFramesBefore = 0;

  constructor(
    private readonly link: PppLink,
    private readonly sender: LaneSender,
    now: number,
  ) {
    this.reportedAt = now;
  }

  get deadline(): number {
    if (this.periodMs === null) return Infinity;
    const busy = this.peerIsBusy || this.sender.dataFrames !== this.reportedDataFrames;
    return this.reportedAt + Math.min(this.periodMs, busy ? BUSY_PERIOD_MS : this.lossy ? LOSSY_PERIOD_MS : Infinity);
  }

  /** How many frames have left since the last one that the peer's report says it has had (RFC 1989 §2.6). */
  framesAfter(report: Buffer): number {
    if (report.length < REPORT_BYTES) return Infinity;
    return (this.sender.frames - report.readUInt32BE(LAST_OUT_PACKETS_AT)) >>> 0;
  }

  frameArrived(octets: number): void {
    this.inFrames++;
    this.inOctets += octets;
  }

  dataArrived(): void {
    this.peerIsBusy = true;
  }

  /** Takes the peer's report, before `frameArrived` has counted it. True if it may mean that large frames are lost. */
  receive(report: Buffer, now: number): boolean {
    const { monitor } = this;
    const { outboundLost, peerOutPackets } = monitor;
    monitor.receive(report, this.inFrames + 1, this.inOctets + report.length, now);
    this.lossy = Math.max(monitor.outboundLoss ?? 0, monitor.inboundLoss ?? 0) > NEGLIGIBLE_LOSS;
    const sentByPeer = Math.max(0, (monitor.peerOutPackets - peerOutPackets) | 0);
    if (peerOutPackets > 0 && sentByPeer >= BUSY_FRAMES) this.peerIsBusy = true;
    this.recentlyReceived = this.recentlyReceived / 2 + sentByPeer;
    const sentLargeFrames = this.sender.largeFrames > this.largeFramesBefore;
    this.largeFramesBefore = this.largeFramesThen;
    this.largeFramesThen = this.sender.largeFrames;
    return sentLargeFrames && monitor.outboundLost > outboundLost;
  }

  /** A report waits for a gap between frames, unless none comes. */
  tick(now: number): void {
    const { sender } = this;
    if (now < this.deadline + (sender.flushAt === Infinity ? 0 : PATIENCE_MS)) return;
    sender.flush("order", now);
    this.reportedAt = now;
    this.peerIsBusy = false;
    this.reportedDataFrames = sender.dataFrames;
    this.recentlySent = this.recentlySent / 2 + sender.frames - this.reportedFrames;
    this.reportedFrames = sender.frames;
    const report = this.monitor.report(this.link.magic, sender.frames + 1, sender.octets + REPORT_BYTES);
    sender.sendControl(PID_LQR, report, now);
  }
}
