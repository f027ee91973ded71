import { copyBytes } from "../../../../packet/bytes.js";
import { A_LAW, encodeVoice, type Law, MAX_SAMPLES, MU_LAW } from "../../../g711/coder.js";

export const UNCODED = -1;
const PAYLOAD_TYPE_PCMU = 0;
const PAYLOAD_TYPE_PCMA = 8;
/** 5 ms. A shorter payload of another type is not worth a trial. */
const MIN_UNLABELLED_SAMPLES = 40;
/** A coded packet's length takes about this to tell. */
const WORTHWHILE_BYTES = 2;
/** Packets in a row that do not shrink, before the flow is left alone. */
const PATIENCE = 8;
const FIRST_PAUSE = 8;
const LAST_PAUSE = 512;

/** Both are shared, since one packet is coded at a time. */
export const CODED: DataView = new DataView(new ArrayBuffer(MAX_SAMPLES));
const OTHER_LAW: DataView = new DataView(new ArrayBuffer(MAX_SAMPLES));

function isLabelled(payloadType: number): boolean {
  return payloadType === PAYLOAD_TYPE_PCMU || payloadType === PAYLOAD_TYPE_PCMA;
}

export function mayBeVoice(payloadType: number, samples: number): boolean {
  return samples <= MAX_SAMPLES && samples >= (isLabelled(payloadType) ? 2 * WORTHWHILE_BYTES : MIN_UNLABELLED_SAMPLES);
}

/**
 * Finds out whether a flow's payloads are G.711, and in which law. The payload type is only a first guess: SRTP keeps
 * it, gateways mistake it, and a dynamic one says nothing.
 */
export class VoiceTrial {
  law: Law = A_LAW;
  /** Whether the flow is taken for G.711. */
  private coding = false;
  private payloadType = -1;
  private failures = 0;
  /** Packets until both laws are tried again. It grows while the trials bring nothing new. */
  private untilTrial = 0;
  private pause = FIRST_PAUSE;

  get isCoding(): boolean {
    return this.coding;
  }

  /** Without a look at the payload. */
  expectsVoice(payloadType: number): boolean {
    return this.payloadType < 0 ? isLabelled(payloadType) : this.coding;
  }

  /** Codes into CODED, and returns the length or UNCODED. */
  code(payloadType: number, source: DataView, at: number, samples: number): number {
    if (payloadType !== this.payloadType) this.guess(payloadType);
    if (--this.untilTrial < 0) return this.tryBothLaws(source, at, samples);
    if (!this.coding) return UNCODED;
    const length = encodeVoice(this.law, source, at, samples, CODED, 0);
    this.failures = isWorthwhile(length, samples) ? 0 : this.failures + 1;
    if (this.failures === PATIENCE) {
      this.coding = false;
      this.untilTrial = 0;
      this.pause = FIRST_PAUSE;
    }
    return length;
  }

  private guess(payloadType: number): void {
    if (isLabelled(payloadType)) this.law = payloadType === PAYLOAD_TYPE_PCMU ? MU_LAW : A_LAW;
    // Payload types that take turns must not cost a trial each.
    this.untilTrial = Math.min(this.untilTrial, this.payloadType < 0 ? 0 : FIRST_PAUSE);
    this.payloadType = payloadType;
  }

  private tryBothLaws(source: DataView, at: number, samples: number): number {
    const other = this.law === A_LAW ? MU_LAW : A_LAW;
    let length = encodeVoice(this.law, source, at, samples, CODED, 0);
    const otherLength = encodeVoice(other, source, at, samples, OTHER_LAW, 0);
    // Silence is short in both laws, so only a clear gain counts.
    if (otherLength !== UNCODED && (length === UNCODED || otherLength + samples / 16 < length)) {
      this.law = other;
      this.pause = FIRST_PAUSE;
      length = otherLength;
      copyBytes(OTHER_LAW, 0, length, CODED, 0);
    }
    this.coding ||= isWorthwhile(length, samples);
    this.failures = 0;
    this.untilTrial = this.pause;
    this.pause = Math.min(LAST_PAUSE, 2 * this.pause);
    return length;
  }
}

function isWorthwhile(length: number, samples: number): boolean {
  return length !== UNCODED && length + WORTHWHILE_BYTES <= samples;
}
