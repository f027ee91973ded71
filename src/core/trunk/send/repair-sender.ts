import type { FrameBuffer, SendStep } from "../../packet/frame-buffer.js";
import { EncodingWindow } from "../../repair/code/encoding-window.js";
import { MAX_REPAIR_OVERHEAD, MAX_SOURCE_BYTES } from "../../repair/code/repair-frame.js";
import { AutoPolicy } from "../../repair/policy/auto-policy.js";
import { PlainCeiling, RateCeiling } from "../../repair/policy/ceilings.js";
import { readRepairReport, type RepairReport } from "../../repair/repair-report.js";
import type { RepairState } from "../../repair/repair-status.js";
import type { TrunkSettings } from "../settings.js";
import type { LaneSender, Outlet } from "./lane-sender.js";

/** Voice that pauses for so long gets a repair frame, while there is still time to use it. */
const TAIL_MS = 35;
/** A session without voice for so long gives its memory back. */
const IDLE_MS = 5000;
/** Repair frames that a ceiling has put off are owed only up to this many. */
const MAX_OWED = 2;
/** The state says "limited" until so many repair frames in a row have gone as planned. */
const LIMITED_FRAMES = 50;

export interface RepairOutlet extends Outlet {
  readonly pacer: { readonly congested: boolean; readonly bytesPerMs: number };
}

/** The step that follows frames of voice with repair frames. While it has none to send, it copies nothing. */
export class RepairSender implements SendStep {
  private setting: TrunkSettings["repair"] = "off";
  private usable = false;
  private window: EncodingWindow | null = null;
  private readonly policy = new AutoPolicy();
  private readonly plainCeiling = new PlainCeiling();
  private readonly rateCeiling = new RateCeiling();
  private readonly spending = { voiceFrames: 0, voiceBytes: 0, repairFrames: 0, repairBytes: 0 };
  /** Repair frames that are due. A fraction is carried over. */
  private owed = 0;
  private limitedFor = 0;
  private dscp = 0;
  /** How many times a frame of voice goes on the WAN, as with several paths. */
  private copies = 1;
  private lastVoiceAt = -Infinity;
  private tailAt = Infinity;
  private silent = true;

  constructor(
    private readonly sender: () => LaneSender,
    private readonly next: SendStep,
    private readonly outlet: RepairOutlet,
    private readonly sealed: boolean,
  ) {}

  get addedBytes(): number {
    return this.next.addedBytes;
  }

  /** A repair frame takes a frame number, so none can go while a frame is open. */
  get deadline(): number {
    if (this.silent || this.sender().flushAt !== Infinity) return Infinity;
    return Math.min(this.tailAt, this.lastVoiceAt + IDLE_MS);
  }

  /** What the peer has told of the voice that is flowing. */
  get measured(): RepairReport | null {
    return this.silent ? null : this.policy.report;
  }

  get state(): RepairState {
    const { setting, policy } = this;
    if (setting === "off") return "off";
    if (!this.usable) return "unavailable";
    if (this.silent) return "idle";
    if (setting === "auto" && (policy.backedOff || (policy.share > 0 && this.outlet.pacer.congested))) {
      return "congested";
    }
    return this.window === null ? "idle" : this.limitedFor > 0 ? "limited" : "repairing";
  }

  private get isWanted(): boolean {
    const { setting } = this;
    if (setting === "off" || !this.usable) return false;
    return setting === "auto" ? this.policy.share > 0 && !this.outlet.pacer.congested : setting > 0;
  }

  /** To be called after the sender's own `configure`. The window goes, as its frames may no longer fit the path. */
  configure(setting: TrunkSettings["repair"], usable: boolean): void {
    this.setting = setting;
    this.usable = usable;
    this.stop();
    this.leaveRoom(this.isWanted);
  }

  send(frame: FrameBuffer, dscp: number, packets: number, now: number): void {
    const { voiceBytes, capacity } = this.sender();
    if (voiceBytes === 0) {
      this.next.send(frame, dscp, packets, now);
      if (packets > 0 && now >= this.tailAt) this.coverTail(now);
      return;
    }
    const { isWanted } = this;
    const { length } = frame;
    if (isWanted !== (this.window !== null)) {
      if (isWanted) this.window = new EncodingWindow(this.sealed);
      else this.stop();
    }
    const covered = this.window !== null && length <= longestSource(capacity);
    if (covered) this.window!.add(frame, now);
    const wanBytes = this.pass(frame, dscp, packets, now);
    this.leaveRoom(isWanted);
    this.spending.voiceFrames++;
    this.spending.voiceBytes += wanBytes;
    this.outlet.counters.repair.voiceBytes += wanBytes;
    this.plainCeiling.account(voiceBytes, wanBytes, now);
    this.policy.voiceFrameLeft(now);
    this.lastVoiceAt = now;
    this.silent = false;
    if (!covered) return;

    this.dscp = dscp;
    this.copies = Math.max(1, wanBytes / (this.addedBytes + length));
    this.tailAt = now + TAIL_MS;
    const { setting } = this;
    this.owed += typeof setting === "number" ? ((setting / 100) * wanBytes) / this.prepare(now) : this.policy.share;
    while (this.owed >= 1 && this.sendRepair(now));
    this.owed = Math.min(this.owed, MAX_OWED);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    if (now >= this.tailAt) return this.coverTail(now);
    this.silent = true;
    this.stop();
  }

  /** False if it is malformed. */
  receiveReport(packet: Buffer, now: number): boolean {
    const report = readRepairReport(packet);
    if (report !== null) this.policy.receive(report, this.spending, now);
    return report !== null;
  }

  /** The last frames before a pause would be covered less than the rest. A fixed percentage pays it back. */
  private coverTail(now: number): void {
    this.tailAt = Infinity;
    if (this.owed >= 0 && this.isWanted) this.sendRepair(now);
    if (this.setting === "auto") this.owed = Math.max(0, this.owed);
  }

  private sendRepair(now: number): boolean {
    const cost = this.prepare(now);
    if (cost === Infinity) return false;
    if (!this.canAfford(cost, now)) {
      this.limitedFor = LIMITED_FRAMES;
      return false;
    }
    const sender = this.sender();
    const counters = this.outlet.counters.repair;
    this.window!.write(sender.frame);
    sender.account(now);
    const wanBytes = this.pass(sender.frame, this.dscp, 0, now);
    this.plainCeiling.account(0, wanBytes, now);
    this.spending.repairFrames++;
    this.spending.repairBytes += wanBytes;
    counters.repairBytes += wanBytes;
    counters.repairFrames++;
    this.owed--;
    if (this.limitedFor > 0) this.limitedFor--;
    return true;
  }

  /** Returns what the next repair frame will take on the WAN, or Infinity if there is nothing to cover. */
  private prepare(now: number): number {
    const length = this.window?.prepare(this.sender().frame.number, now) ?? 0;
    return length === 0 ? Infinity : this.copies * (this.addedBytes + length);
  }

  private canAfford(bytes: number, now: number): boolean {
    const { admission, pacer, counters } = this.outlet;
    const auto = this.setting === "auto";
    // The pacer's rate is that of one path, and the cap counts every copy.
    const bytesPerMs = Math.min(admission.bytesPerMs, auto ? this.copies * pacer.bytesPerMs : Infinity);
    const spent = counters.repair.voiceBytes + counters.repair.repairBytes;
    return this.rateCeiling.allows(bytes, bytesPerMs, spent, now) && (!auto || this.plainCeiling.allows(bytes));
  }

  /** Returns the bytes that the frame took on the WAN. */
  private pass(frame: FrameBuffer, dscp: number, packets: number, now: number): number {
    const { sent } = this.outlet.counters;
    const before = sent.trunkBytes;
    this.next.send(frame, dscp, packets, now);
    return sent.trunkBytes - before;
  }

  /** A repair frame is a little longer than those that it covers, and must fit the path too. */
  private leaveRoom(wanted: boolean): void {
    const sender = this.sender();
    sender.limitFrames(wanted ? longestSource(sender.capacity) : Infinity);
  }

  private stop(): void {
    this.window = null;
    this.tailAt = Infinity;
    this.owed = this.limitedFor = 0;
  }
}

function longestSource(capacity: number): number {
  return Math.min(MAX_SOURCE_BYTES, capacity - MAX_REPAIR_OVERHEAD);
}
