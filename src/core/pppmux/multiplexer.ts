import type { FrameBuffer } from "../packet/frame-buffer.js";
import { PID_MUX } from "../ppp/protocols.js";
import { protocolBytes, writeProtocol } from "./protocol-field.js";
import { LXT, MAX_SHORT_LENGTH, MAX_SUBFRAME_LENGTH, PFF } from "./subframe.js";

/** Gathers PPP packets into one frame (RFC 3153 §1.2). */
export class Multiplexer {
  /** The receiver's default PID, or null if it takes no multiplexed frames. */
  defaultPid: number | null = null;
  /** Whether the frame's own protocol field may be one octet. */
  shortProtocol = false;
  /** Last_PID, or zero while the frame is empty. */
  lastPid = 0;
  /** Nothing more may join this frame. */
  full = false;
  private subframes = 0;
  private firstInformationAt = 0;

  constructor(private readonly frame: FrameBuffer) {}

  /** Whether a packet may join this frame. Any packet may join an empty one. */
  fits(protocol: number, informationBytes: number): boolean {
    if (this.subframes === 0) return true;
    const length = this.subframeLength(protocol, informationBytes);
    const room = this.frame.limit - this.frame.length;
    return !this.full && this.mayMultiplex(length) && lengthBytes(length) + length <= room;
  }

  /** Adds a packet that fits, and returns where its information field is to be written. */
  add(protocol: number, informationBytes: number): number {
    const { frame } = this;
    if (this.subframes === 0) {
      frame.extend(protocolBytes(PID_MUX, this.shortProtocol));
      this.lastPid = this.defaultPid ?? 0;
    }
    const length = this.subframeLength(protocol, informationBytes);
    const headerAt = frame.extend(lengthBytes(length) + length);
    const informationAt = frame.end - informationBytes;
    const flag = protocol === this.lastPid ? 0 : PFF;
    if (length > MAX_SHORT_LENGTH) frame.view.setUint16(headerAt, ((flag | LXT) << 8) | length);
    else frame.view.setUint8(headerAt, flag | length);
    if (flag) writeProtocol(frame.view, frame.end - length, protocol, length - informationBytes);

    if (this.subframes++ === 0) this.firstInformationAt = informationAt;
    this.lastPid = protocol;
    this.full = !this.mayMultiplex(length);
    return informationAt;
  }

  /** Completes the frame. A lone packet is sent as an ordinary frame, which is shorter. */
  finish(): void {
    if (this.subframes === 0) return;
    const alone = this.subframes === 1;
    const protocol = alone ? this.lastPid : PID_MUX;
    const bytes = protocolBytes(protocol, this.shortProtocol);
    if (alone) this.frame.start = this.firstInformationAt - bytes;
    writeProtocol(this.frame.view, this.frame.start, protocol, bytes);
    this.subframes = this.lastPid = 0;
    this.full = false;
  }

  private subframeLength(protocol: number, informationBytes: number): number {
    return protocol === this.lastPid ? informationBytes : protocolBytes(protocol, true) + informationBytes;
  }

  private mayMultiplex(length: number): boolean {
    return this.defaultPid !== null && length <= this.frame.maxSubframeBytes && length <= MAX_SUBFRAME_LENGTH;
  }
}

function lengthBytes(length: number): number {
  return length > MAX_SHORT_LENGTH ? 2 : 1;
}
