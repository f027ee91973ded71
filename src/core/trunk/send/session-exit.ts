import { dataHeaderBytes, writeDataHeader } from "../../l2tp/data/data-header.js";
import type { DataFormat, PeerAddress } from "../../l2tp/types.js";
import type { FrameBuffer, SendStep } from "../../packet/frame-buffer.js";
import { outerHeaderBytes, type Wan } from "./wan.js";

/** The last step of a session's frames: it puts the L2TP header in front, and hands them to the WAN. */
export class SessionExit implements SendStep {
  /** The outer and L2TP headers. */
  addedBytes = 0;
  private to: PeerAddress = { host: "", port: 0 };
  private pathMtu = 0;

  constructor(
    private readonly format: DataFormat,
    private readonly wan: Wan,
  ) {}

  configure(to: PeerAddress, pathMtu: number): void {
    const { transport } = this.wan;
    this.to = to;
    this.pathMtu = pathMtu;
    this.addedBytes = outerHeaderBytes(transport, to) + dataHeaderBytes(transport, this.format);
  }

  send(frame: FrameBuffer, dscp: number, packets: number, now: number): void {
    const { wan } = this;
    const { end } = frame;
    // A control frame that exceeds the path MTU is a probe, which must arrive whole or not at all.
    const oversize = packets > 0 && this.addedBytes + frame.length > this.pathMtu;
    const start = writeDataHeader(frame.view, frame.start, wan.transport, this.format, frame.number);
    frame.advance();
    const fragmentAt = oversize ? this.pathMtu : 0;
    if (wan.router === null) wan.send(frame.bytes, start, end, this.to, dscp, packets, fragmentAt, false);
    else wan.router.route(frame.bytes, start, end, dscp, packets, fragmentAt, now);
  }
}
