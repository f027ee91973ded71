import type { FixedHeader } from "../../packet/fixed-header.js";
import { type ParsedPacket, RTP_CSRC_COUNT } from "../../packet/parsed-packet.js";
import { matchesWords, NO_WORDS, readWords } from "../../packet/words.js";
import type { CostCause } from "../flows/cost.js";
import type { Flow } from "../flows/flow.js";
import type { FlowContext } from "../flows/flow.js";
import type { IdPool } from "../flows/id-pool.js";
import type { Encoder } from "../scheme.js";
import { LINK_MASK, MAX_DELTA, MIN_DELTA } from "./formats.js";
import { generationOf, Pacer } from "./pace.js";

/** The fields that a packet can update, as bits of a mask. */
export const ID = 1;
export const ID_DELTA = 2;
export const SEQUENCE = 4;
export const TIMESTAMP = 8;
export const TIMESTAMP_DELTA = 16;
export const PAYLOAD_TYPE = 32;
export const CSRCS = 64;
/** The padding and extension bits, which only a whole RTP header carries. */
export const RTP_FLAGS = 128;

/**
 * What the decompressor holds for one CID if nothing was lost, and what changed lately in case something was.
 * It is kept when its flow ends, so that the link sequence, generation and pace run on into the next.
 */
export class CompressorContext implements FlowContext {
  fixed: FixedHeader | null = null;
  /** The link sequence of the next packet. */
  link = 0;
  generation = 0;
  /** N. */
  repeat = 0;
  /** FULL_HEADERs left in the current run, and why it began. */
  fullHeadersLeft = 0;
  runCause: CostCause = "new_flow";
  runStartedAt = -Infinity;
  refreshWanted = false;
  /** FULL_HEADERs still to send before no older state of the decompressor is within its own N. */
  guard = 0;

  id = 0;
  idDelta = 1;
  sequence = 0;
  timestamp = 0;
  timestampDelta = 0;
  payloadType = 0;
  rtpFlags = 0;
  csrcs = NO_WORDS;

  readonly pacer = new Pacer();
  /** The usual distance in frames between this flow's packets. */
  stride = 1;
  /** Packets held back at this pace, and the pace that is not to be tried again until `ceilingUntil`. */
  overruns = 0;
  ceiling = 0;
  ceilingUntil = 0;

  private runs = 0;
  /** What each of the last packets changed, by link sequence, and how many in a row changed nothing. */
  private readonly changed = new Uint8Array(LINK_MASK + 1);
  private unchangedRun = 0;

  constructor(
    readonly owner: Encoder,
    readonly cid: number,
    private readonly pool: IdPool,
  ) {}

  release(): void {
    this.fixed = null;
    this.pool.release(this.cid);
  }

  touch(): number {
    return this.link ^ this.guard ^ this.payloadType ^ this.stride ^ this.unchangedRun ^ this.pacer.touch();
  }

  /** Begins a run of N+1 FULL_HEADERs under a new generation (RFC 3545 §2.3). */
  startRun(fixed: FixedHeader, repeat: number, pace: number, cause: CostCause, now: number): void {
    // A run that sent nothing uses up no generation, or they could come full circle unseen, and N be overcounted.
    if (this.fullHeadersLeft <= this.repeat) this.runs++;
    this.guard = Math.max(this.guard, this.repeat + 1);
    this.fixed = fixed;
    this.repeat = repeat;
    this.fullHeadersLeft = repeat + 1;
    this.generation = generationOf(pace, this.runs);
    this.pacer.announce(pace);
    this.runCause = cause;
    this.runStartedAt = now;
    this.refreshWanted = false;
    this.overruns = 0;
  }

  /** The fields of a packet that the last one does not predict. */
  surprises(packet: ParsedPacket): number {
    let mask = packet.ipv4 && packet.id !== ((this.id + this.idDelta) & 0xffff) ? ID : 0;
    if (!packet.fixed.rtp) return mask;
    if (packet.sequence !== ((this.sequence + 1) & 0xffff)) mask |= SEQUENCE;
    if (packet.timestamp !== ((this.timestamp + this.timestampDelta) | 0)) mask |= TIMESTAMP;
    if (packet.payloadType !== this.payloadType) mask |= PAYLOAD_TYPE;
    if ((packet.rtpFlags ^ this.rtpFlags) & ~RTP_CSRC_COUNT) mask |= RTP_FLAGS;
    if (!matchesWords(this.csrcs, packet.view, packet.payloadAt, packet.rtpFlags & RTP_CSRC_COUNT)) mask |= CSRCS;
    return mask;
  }

  /** The deltas that the flow has outgrown. Each goes with its absolute value, as the old one would mislead "twice". */
  outdatedDeltas(flow: Flow): number {
    const step = flow.usualTimestampStep;
    return (
      (flow.fixed.ipv4 && flow.usualIdStep !== this.idDelta ? ID | ID_DELTA : 0) |
      (step !== this.timestampDelta && step >= MIN_DELTA && step <= MAX_DELTA ? TIMESTAMP | TIMESTAMP_DELTA : 0)
    );
  }

  /** What the last N packets changed. Sending these again lets any of the last N+1 states restore a packet. */
  recentChanges(): number {
    let mask = 0;
    for (let back = this.repeat; back > this.unchangedRun; back--)
      mask |= this.changed[(this.link - back) & LINK_MASK]!;
    return mask;
  }

  /** Takes the state that a packet leaves behind. */
  advance(packet: ParsedPacket, changes: number, idDelta: number, timestampDelta: number): void {
    if (changes !== 0 || this.unchangedRun <= LINK_MASK) {
      this.changed[this.link] = changes;
      this.unchangedRun = changes === 0 ? this.unchangedRun + 1 : 0;
    }
    this.link = (this.link + 1) & LINK_MASK;
    this.id = packet.id;
    this.idDelta = idDelta;
    this.sequence = packet.sequence;
    this.timestamp = packet.timestamp;
    this.timestampDelta = timestampDelta;
    this.payloadType = packet.payloadType;
    this.rtpFlags = packet.rtpFlags;
    if (changes & CSRCS) this.csrcs = readWords(packet.view, packet.payloadAt, packet.rtpFlags & RTP_CSRC_COUNT);
  }
}
