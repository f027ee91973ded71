import { PAYLOAD_TYPE_COMFORT_NOISE, STATIC_CODECS } from "../../packet/codecs.js";
import type { FixedHeader } from "../../packet/fixed-header.js";
import type { ParsedPacket } from "../../packet/parsed-packet.js";
import type { CostCause } from "./cost.js";

const CLOCK_RATES_KHZ = [8, 16, 32, 48, 90];
const LAST_CLOCK_GUESS = 1024;
/** RFC 3550 A.1: a larger step means that the sender restarted its sequence. */
const MAX_DROPOUT = 3000;
const MAX_MISORDER = 100;
/** A larger change in transit time is a jump of the timestamp, not jitter. */
const MAX_TRANSIT_CHANGE_MS = 1000;
/** Equal steps in a row before a field is taken to have changed its habit. A young flow has none to lose. */
const HABIT = 4;
const YOUNG_HABIT = 2;
const YOUNG_PACKETS = 8;
const PLAIN_RTP_FLAGS = 0x80;

/** What an encoder keeps for a flow. */
export interface FlowContext {
  /** The encoder. */
  readonly owner: object;
  /** Gives back its identifier. */
  release(): void;
  /** Reads a field from each cache line that a packet will need. */
  touch(): number;
}

/** One direction of one UDP or RTP stream: how its fields move, and its statistics. */
export class Flow {
  fixed: FixedHeader;
  nextInBucket: Flow | null = null;
  /** Its latest place in the rota. */
  turn = 0;
  context: FlowContext | null = null;
  /** Let in by `maxKbps` where it is sent, and by `routes` where it is received. */
  admitted = false;

  // The last packet's fields, and their steps from the packet before.
  id: number;
  sequence: number;
  timestamp: number;
  idStep = 0;
  timestampStep = 0;
  /** For how many packets before the last one RTP's flags and payload type were the same, up to a habit. */
  rtpRun = 0;
  private rtpKind: number;
  private idRun = 0;
  private timestampRun = 0;

  /** The steps that the ID and the timestamp usually take. They begin as guesses. */
  usualIdStep: number;
  usualTimestampStep: number;
  /** The last usual timestamp step that was not zero, and the payload type that had it. */
  ticksPerPacket: number;
  payloadType: number;
  /** Zero while unknown. */
  clockKhz = 0;

  packets = 0;
  plainBytes = 0;
  payloadBytes = 0;
  /** RTP packets that should have come after the first (RFC 3550 §6.4.1). */
  expected = 0;
  /** In microseconds, times 16 as in RFC 3550 A.8. A whole number needs no box of its own in memory. */
  private scaledJitter = 0;
  lastAt: number;
  private highestSequence: number;
  private readonly firstTimestamp: number;

  /** Trunk bytes, and those of them that a steady call would not have needed. */
  wireBytes = 0;
  excessBytes = 0;
  /** What coding took off its payloads. */
  payloadSavedBytes = 0;
  cause: CostCause = "new_flow";
  private causeLead = 0;

  /** Under `maxKbps`: turned away until this time, and the trunk bytes as they stood at the last review. */
  refusedUntil = 0;
  reviewedBytes = 0;

  constructor(
    readonly serial: number,
    packet: ParsedPacket,
    readonly firstAt: number,
  ) {
    this.fixed = packet.fixed.clone();
    this.lastAt = firstAt;
    this.id = packet.id;
    this.sequence = this.highestSequence = packet.sequence;
    this.timestamp = this.firstTimestamp = packet.timestamp;
    this.rtpKind = packet.rtpKind;
    this.usualIdStep = packet.id === 0 ? 0 : 1;
    this.payloadType = packet.payloadType;
    const codec = packet.fixed.rtp ? STATIC_CODECS.get(packet.payloadType) : undefined;
    this.clockKhz = (codec?.clockRate ?? 0) / 1000;
    this.usualTimestampStep = this.ticksPerPacket = Math.round(
      (codec?.ticksPerByte ?? 0) * (packet.end - packet.payloadAt),
    );
  }

  get packetTimeMs(): number | null {
    return this.clockKhz > 0 && this.ticksPerPacket > 0 ? this.ticksPerPacket / this.clockKhz : null;
  }

  get jitterMs(): number {
    return this.scaledJitter / 16_000;
  }

  /** These two read a field from each cache line that a packet will need: of the flow, and of what it points to. */
  touch(): number {
    return this.sequence ^ this.usualIdStep ^ this.expected ^ this.wireBytes;
  }

  touchParts(): number {
    const { fixed, context } = this;
    return Number(this.lastAt > 0) ^ fixed.destination ^ fixed.digest ^ (context === null ? 0 : context.touch());
  }

  /** Takes note of each packet, the first included. */
  observe(packet: ParsedPacket, now: number): void {
    this.plainBytes += packet.length;
    this.payloadBytes += packet.end - packet.payloadAt;
    if (this.packets++ === 0) return;

    if (!this.fixed.sameTreatment(packet.fixed)) this.fixed = packet.fixed.clone();
    const habit = this.packets > YOUNG_PACKETS ? HABIT : YOUNG_HABIT;
    const idStep = (packet.id - this.id) & 0xffff;
    this.idRun = idStep === this.idStep ? Math.min(this.idRun + 1, HABIT) : 1;
    if (this.idRun >= habit) this.usualIdStep = idStep;
    this.idStep = idStep;
    this.id = packet.id;
    if (packet.fixed.rtp) this.observeRtp(packet, habit, now);
    this.lastAt = now;
  }

  /** Notes bytes that a steady call would not have needed. The cause that outweighs the others stays. */
  blame(cause: CostCause, bytes: number): void {
    this.excessBytes += bytes;
    this.causeLead += cause === this.cause ? bytes : -bytes;
    if (this.causeLead < 0) {
      this.cause = cause;
      this.causeLead = -this.causeLead;
    }
  }

  private observeRtp(packet: ParsedPacket, habit: number, now: number): void {
    const kind = packet.rtpKind;
    this.rtpRun = kind === this.rtpKind ? Math.min(this.rtpRun + 1, HABIT) : 0;
    this.rtpKind = kind;
    const inSequence = packet.sequence === ((this.sequence + 1) & 0xffff);
    this.sequence = packet.sequence;
    this.countExpected(packet.sequence);

    const step = (packet.timestamp - this.timestamp) | 0;
    this.timestampRun = step === this.timestampStep ? Math.min(this.timestampRun + 1, HABIT) : 1;
    this.timestampStep = step;
    this.timestamp = packet.timestamp;
    // Telephone events hold the timestamp still, so zero has to last longer to count.
    if (this.timestampRun >= (step === 0 ? HABIT : habit) && inSequence) this.adoptStep(step, packet.payloadType);

    if (this.packets <= LAST_CLOCK_GUESS && (this.packets & (this.packets - 1)) === 0) this.guessClock(now);
    if (this.clockKhz > 0 && this.rtpRun > 0 && packet.payloadType === this.payloadType) {
      const change = Math.abs(now - this.lastAt - step / this.clockKhz);
      if (change < MAX_TRANSIT_CHANGE_MS) this.scaledJitter += ((1000 * change) | 0) - ((this.scaledJitter + 8) >> 4);
    }
  }

  private countExpected(sequence: number): void {
    const ahead = (sequence - this.highestSequence) & 0xffff;
    if (ahead > 0x10000 - MAX_MISORDER) return;
    this.expected += ahead < MAX_DROPOUT ? ahead : 1;
    this.highestSequence = sequence;
  }

  private adoptStep(step: number, payloadType: number): void {
    if (payloadType === PAYLOAD_TYPE_COMFORT_NOISE) return;
    this.usualTimestampStep = step;
    if (step <= 0) return;
    this.ticksPerPacket = step;
    if (payloadType === this.payloadType) return;
    this.payloadType = payloadType;
    const clockRate = STATIC_CODECS.get(payloadType)?.clockRate;
    if (clockRate !== undefined) this.clockKhz = clockRate / 1000;
  }

  /** A dynamic payload type's clock is told only in signalling, so it is measured against ours. */
  private guessClock(now: number): void {
    if (this.packets < 4 || STATIC_CODECS.has(this.payloadType)) return;
    const measured = ((this.timestamp - this.firstTimestamp) | 0) / (now - this.firstAt);
    this.clockKhz = CLOCK_RATES_KHZ.find((rate) => Math.abs(measured / rate - 1) < 0.2) ?? this.clockKhz;
  }
}

/** Whether a UDP packet is surely RTP. Other UDP may look like it once, but seldom with a known codec, or twice. */
export function isVoice(packet: ParsedPacket, flow: Flow | null): boolean {
  if (!packet.fixed.rtp) return false;
  return (
    (flow !== null && flow.packets > 1) ||
    (packet.rtpFlags === PLAIN_RTP_FLAGS && STATIC_CODECS.has(packet.payloadType))
  );
}
