import { copyBytes } from "../../../../packet/bytes.js";
import type { FrameBuffer } from "../../../../packet/frame-buffer.js";
import { ipProtocol, PROTOCOL_TCP } from "../../../../packet/ip.js";
import type { ParsedPacket } from "../../../../packet/parsed-packet.js";
import { PID_DENSE_2 } from "../../../../ppp/protocols.js";
import type { CostCause } from "../../../flows/cost.js";
import type { Flow } from "../../../flows/flow.js";
import { type Encoder, NO_ROOM, type PathState } from "../../../scheme.js";
import type { Acknowledgements } from "../../acknowledgements.js";
import { Envelope } from "../../envelope.js";
import { type Framing, MAX_PACKETS, MAX_RESTORED_BYTES } from "../../format.js";
import type { Receipts } from "../../receipts.js";
import { NO_RTP_KIND, NO_SLOT } from "../wire/descriptor.js";
import { changeBits } from "../wire/extras.js";
import { addToFrame, hashBytes, hashHeaders } from "../wire/hash.js";
import { Layout } from "../wire/layout.js";
import { type Motion, sameMotion } from "../wire/motion.js";
import { prefixBytesOf } from "../wire/reference.js";
import { anchorId, avoidableBits, describe } from "./differences.js";
import { FlowSlots, type FormSlot } from "./flow-slots.js";
import { FramePlan, keyOf } from "./frame-plan.js";
import { WHOLE } from "./group.js";
import { HostIds } from "./habits.js";
import { SlotPool } from "./slot-pool.js";
import type { VoiceSender } from "./voice-sender.js";
import { CODED, UNCODED } from "./voice-trial.js";

/** The head, and the descriptor of a packet that is sent whole. */
const WHOLE_DESCRIPTOR_BYTES = 16;
/** The most that counters add to a definition. */
const COUNTERS_BYTES = 112;
/** Packets after which a flow's first updates are over. */
const SETTLED_PACKETS = 8;
/** What the smallest path leaves for a frame. */
const SMALLEST_FRAME_LIMIT = 500;

/** The sender of version 2. */
export class Dense2Encoder implements Encoder {
  readonly plainOverhead: number;
  readonly receipts: Receipts;
  private readonly envelope: Envelope;
  private readonly plan: FramePlan;
  private readonly rtpSlots = new SlotPool();
  private readonly udpSlots = new SlotPool();
  private readonly hosts = new HostIds();
  private readonly layout = new Layout();
  private full = false;
  private hash = 0;
  private restoredBytes = 0;

  constructor(
    private readonly frame: FrameBuffer,
    path: PathState,
    private readonly acknowledgements: Acknowledgements,
    readonly voice: VoiceSender,
    private readonly framing: Framing,
  ) {
    this.envelope = new Envelope(PID_DENSE_2, frame, path, acknowledgements, framing);
    this.receipts = this.envelope.receipts;
    this.plan = new FramePlan(frame);
    this.plainOverhead = this.envelope.headerBytes + WHOLE_DESCRIPTOR_BYTES + this.envelope.trailerBytes;
  }

  /** Another payload is likely to shrink as the last one did. */
  get room(): number {
    return this.full ? 0 : this.capacity - this.plan.bytes + this.voice.lastSaving;
  }

  get feedbackDue(): number {
    return Math.min(this.acknowledgements.due, this.voice.share.due);
  }

  /** For the parts and the descriptors. */
  private get capacity(): number {
    return this.frame.limit - this.envelope.headerBytes - this.envelope.trailerBytes;
  }

  add(packet: ParsedPacket, flow: Flow | null, now: number): number {
    if (this.full || this.restoredBytes + packet.length > MAX_RESTORED_BYTES) return NO_ROOM;
    if (this.plan.packets === 0) this.open(now);
    // Much UDP is one question and one answer, which is not worth a slot.
    const slots = flow === null || (!flow.fixed.rtp && flow.packets === 1) ? null : this.slotsOf(flow);
    if (slots === null) return this.addWhole(packet, flow, null, now);
    const isRetry = slots.seen === flow!.packets;
    if (!isRetry) slots.habits.observe(packet, flow!, this.hosts);
    slots.seen = flow!.packets;
    const fits = slots.find(packet, flow!, this.receipts, now);
    if (slots.slot.reference === null) return this.addWhole(packet, flow, slots, now);
    return this.addCompressed(packet, flow!, slots, fits, isRetry, now);
  }

  finish(now: number): void {
    const { plan, voice } = this;
    const empty = plan.packets === 0;
    const blockBytes = this.acknowledgements.blockBytes(empty ? Infinity : this.capacity - plan.bytes);
    if (empty) {
      if (blockBytes === 0 && now < voice.share.due) return;
      this.open(now);
    }
    plan.write(voice.share.tell(now));
    if (this.framing.sealed && voice.needsPadding) this.pad(blockBytes);
    this.envelope.close(plan.bits, blockBytes, this.hash, now);
    this.restoredBytes = 0;
    this.full = false;
  }

  private open(now: number): void {
    this.envelope.open(now);
    this.rtpSlots.frameBegins();
    this.udpSlots.frameBegins();
    this.plan.open(Math.max(this.rtpSlots.span, this.udpSlots.span));
    this.voice.open();
    this.hash = 0;
  }

  /** The plan's bound is what the packets were charged, so the descriptors are brought up to it as well. */
  private pad(blockBytes: number): void {
    const { plan, frame } = this;
    const most = this.capacity + frame.pathLimit - frame.limit - blockBytes;
    const padding = Math.max(0, Math.min(plan.bytes + this.voice.padding, most) - plan.partBytes - plan.bits.bytes);
    const at = frame.extend(padding);
    frame.bytes.fill(0, at, at + padding);
  }

  private slotsOf(flow: Flow): FlowSlots | null {
    const { context } = flow;
    if (context !== null && context.owner === this) return context as FlowSlots;
    return FlowSlots.of(flow, this, flow.fixed.rtp ? this.rtpSlots : this.udpSlots, this.receipts.epoch);
  }

  private addWhole(packet: ParsedPacket, flow: Flow | null, slots: FlowSlots | null, now: number): number {
    const { plan, receipts } = this;
    const descriptor = plan.next;
    const slot = slots === null ? null : slots.slot;
    const defines = slot !== null && (!slot.awaited || slot.isOverdue(receipts, now));
    descriptor.clearExtras();
    descriptor.slot = 0;
    descriptor.length = packet.length;
    if (defines) {
      descriptor.definedSlot = slot.number;
      descriptor.definedBank = slot.bank ^ 1;
      descriptor.rtp = flow!.fixed.rtp;
      descriptor.motion = this.motionOf(packet, flow!, slots!);
    }
    // A first packet may be of a socket whose others were taken for another flow.
    const keepsOrder =
      (slots === null || flow!.packets === 1) && ipProtocol(packet.view, packet.start) !== PROTOCOL_TCP;
    const taken = this.admit(packet, plan.try(WHOLE, this.layout, slots, keepsOrder));
    if (taken === NO_ROOM) return NO_ROOM;
    const at = plan.add(slots);
    packet.copyTo(plan.parts, at);
    this.voice.lastSaving = 0;
    if (flow === null) return taken;

    const headerBytes = packet.payloadAt - packet.start;
    flow.blame("new_flow", headerBytes);
    if (descriptor.definedSlot !== NO_SLOT) this.define(slot!, packet, flow, descriptor.motion!);
    // A known codec is sure to go on, so its next packet is counted as wasted already.
    if (slot !== null && (flow.packets > 1 || flow.clockKhz > 0))
      receipts.noteWaste((flow.fixed.rtp ? 16 : 8) * headerBytes);
    return taken;
  }

  private addCompressed(
    packet: ParsedPacket,
    flow: Flow,
    slots: FlowSlots,
    fits: boolean,
    isRetry: boolean,
    now: number,
  ): number {
    const { plan, layout, receipts, voice } = this;
    const { slot, habits } = slots;
    const reference = slot.reference!;
    const descriptor = plan.next;
    describe(descriptor, layout, packet, reference, fits, this.envelope.clock);
    descriptor.slot = slot.number;
    descriptor.bank = slot.bank;
    const excessBits = layout.fieldBits - (layout.rtp ? 2 : 1);
    const strayBits = fits
      ? 0
      : changeBits(descriptor) + (descriptor.rtpKind === NO_RTP_KIND ? 0 : 8 * prefixBytesOf(packet));
    const avoidable = excessBits === 0 || !fits ? 0 : avoidableBits(layout, reference, flow, habits);
    let defined: FormSlot | null = null;
    if (!fits) defined = slots.slotForStray(strayBits, receipts, now);
    else if (avoidable > 0 && slot.wantsReference(avoidable, receipts, now)) defined = slot;
    const motion = defined === null ? reference.motion : this.motionOf(packet, flow, slots);
    if (defined !== null) {
      layout.extras = true;
      descriptor.definedSlot = defined.number;
      descriptor.definedBank = defined.bank ^ 1;
      descriptor.motion = sameMotion(motion, reference.motion) ? null : motion;
    }
    const cause = excessBits + strayBits === 0 ? null : this.causeOf(flow, fits);
    if (layout.idWidth > 0) anchorId(descriptor, layout, packet, habits);

    const samples = descriptor.length;
    const partAt = packet.end - samples;
    const coded =
      layout.rtp && voice.mayCode(packet.payloadType, samples)
        ? voice.code(slots.voice, packet.payloadType, packet.view, partAt, samples, isRetry, now)
        : UNCODED;
    layout.samples = coded === UNCODED ? 0 : samples;
    layout.law = slots.voice.law;
    if (coded !== UNCODED) descriptor.length = coded;
    const taken = this.admit(packet, plan.try(keyOf(layout, samples, habits), layout, slots, false));
    if (taken === NO_ROOM) return NO_ROOM;

    const at = plan.add(slots);
    if (coded === UNCODED) copyBytes(packet.view, partAt, packet.end, plan.parts, at);
    else copyBytes(CODED, 0, coded, plan.parts, at);
    voice.note(flow, samples, coded, taken, voice.enabled && slots.voice.isCoding);
    const rtpWord = layout.rtp ? packet.view.getInt32(packet.dataAt) : 0;
    const headers = hashHeaders(flow.fixed.digest, packet.id, rtpWord, packet.timestamp);
    const hash = hashBytes(headers, packet.view, packet.payloadAt, coded === UNCODED ? partAt : packet.end);
    this.hash = addToFrame(this.hash, hash, packet.udpChecksum);

    if (fits) slot.notePacket(avoidable);
    if (defined !== null) this.define(defined, packet, flow, motion);
    if (slot.awaited) receipts.noteWaste(avoidable);
    if (cause !== null) flow.blame(cause, (excessBits + strayBits) >> 3);
    return taken;
  }

  /** Returns what a packet takes that makes the plan `bytes` long, or NO_ROOM. */
  private admit(packet: ParsedPacket, bytes: number): number {
    const { plan } = this;
    const taken = Math.max(0, bytes - plan.bytes);
    const alone = taken > this.frame.maxSubframeBytes;
    if (plan.packets > 0 && (alone || bytes > this.capacity)) return NO_ROOM;
    this.full = alone || plan.packets + 1 === MAX_PACKETS;
    this.restoredBytes += packet.length;
    return taken;
  }

  /** A packet that was promised to fit the path has no room to define counters. */
  private motionOf(packet: ParsedPacket, flow: Flow, { habits }: FlowSlots): Motion {
    const motion = habits.motion(flow);
    const isTight =
      packet.length + this.plainOverhead + COUNTERS_BYTES > Math.max(this.frame.limit, SMALLEST_FRAME_LIMIT);
    return isTight ? { ...motion, counters: [] } : motion;
  }

  private define(slot: FormSlot, packet: ParsedPacket, flow: Flow, motion: Motion): void {
    slot.spare.define(packet, flow.fixed, motion, this.frame.number, this.envelope.clock);
    slot.noteDefinition();
  }

  private causeOf(flow: Flow, fits: boolean): CostCause {
    const { layout } = this;
    if (flow.packets <= SETTLED_PACKETS) return "new_flow";
    if (!fits) return "header_changes";
    if (layout.timestampWidth > 0 || layout.skipWidth > 0) return "timestamp_jumps";
    if (layout.idWidth > 0) return "irregular_ip_id";
    return layout.counters > 0 ? "header_changes" : "uneven_timing";
  }
}
