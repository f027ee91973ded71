import { RTP_HEADER_BYTES } from "../../core/packet/ip.js";
import type { Endpoint } from "./envelope.js";

const NOT_RTP = -1;
/** A first reply this soon after the caller spoke is taken as the answer to it. */
const FIRST_ANSWER_MS = 2000;

function ssrcOf(payload: Buffer): number {
  if (payload.length < RTP_HEADER_BYTES || payload[0]! >> 6 !== 2) return NOT_RTP;
  // RFC 5761 §4: RTCP on the same port.
  return payload[1]! >= 192 && payload[1]! <= 223 ? NOT_RTP : payload.readUInt32BE(8);
}

/** One caller's hold on a port: replies go to it, and other senders are turned away while its call runs. */
export class Claim {
  private activeAt = -Infinity;
  private callerSsrc = NOT_RTP;
  private replySsrc = NOT_RTP;
  /** The stream that was answering when the caller last spoke. */
  private answerSsrc = NOT_RTP;

  constructor(readonly caller: Endpoint) {}

  heard(payload: Buffer, now: number): void {
    const ssrc = ssrcOf(payload);
    if (ssrc !== NOT_RTP) this.callerSsrc = ssrc;
    this.answerSsrc = this.replySsrc;
    this.activeAt = now;
  }

  /**
   * Whether a reply is still for this caller. One that only listens keeps its port while the same stream answers it.
   * A new stream may be the port's next call, which must neither be locked out by its own replies nor overheard.
   */
  takesReply(payload: Buffer, now: number, idleMs: number): boolean {
    const ssrc = ssrcOf(payload);
    // What is not RTP, such as a page of T.38, has no stream to go by, and passes until a new one is seen.
    if (ssrc === NOT_RTP) return this.replySsrc === this.answerSsrc || now - this.activeAt < idleMs;
    if (this.replySsrc === NOT_RTP && now - this.activeAt < FIRST_ANSWER_MS) this.answerSsrc = ssrc;
    this.replySsrc = ssrc;
    if (ssrc === this.answerSsrc) this.activeAt = now;
    return now - this.activeAt < idleMs;
  }

  /** True once the call has ended, or if this is the same stream from a port that a NAT has changed. */
  yieldsTo(sender: Endpoint, payload: Buffer, now: number, idleMs: number): boolean {
    if (now - this.activeAt >= idleMs) return true;
    return sender.address === this.caller.address && this.callerSsrc !== NOT_RTP && ssrcOf(payload) === this.callerSsrc;
  }
}
