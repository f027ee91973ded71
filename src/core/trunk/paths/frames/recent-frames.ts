import { WAN_HEADROOM } from "../../io.js";

/** Half a second of a thousand G.729 calls. Past that, the oldest frames are forgotten early. */
const MAX_FRAMES = 512;
/** So that frames of nearly the same length can share a buffer in turn. */
const BUFFER_STEP = 256;

/** Its bytes are `bytes[WAN_HEADROOM..end)`. */
export interface KeptFrame {
  bytes: Buffer;
  end: number;
  dscp: number;
  packets: number;
  sentAt: number;
}

/** The last moments' voice frames that took only one path. In steady state it allocates nothing. */
export class RecentFrames {
  /** For how long a frame is of use. */
  keepMs = 0;
  /** A ring, in which `count` frames follow each other from `oldest`. */
  private readonly ring: KeptFrame[] = [];
  private oldest = 0;
  private count = 0;

  keep(bytes: Buffer, start: number, end: number, dscp: number, packets: number, now: number): void {
    const { ring } = this;
    while (this.count === MAX_FRAMES || (this.count > 0 && ring[this.oldest]!.sentAt < now - this.keepMs)) this.take();
    if (this.count === ring.length) {
      ring.splice(this.oldest, 0, { bytes: Buffer.alloc(0), end: 0, dscp, packets, sentAt: now });
      this.oldest = (this.oldest + 1) % ring.length;
    }
    const frame = ring[(this.oldest + this.count++) % ring.length]!;
    frame.end = WAN_HEADROOM + end - start;
    if (frame.end > frame.bytes.length) frame.bytes = Buffer.alloc(BUFFER_STEP * Math.ceil(frame.end / BUFFER_STEP));
    bytes.copy(frame.bytes, WAN_HEADROOM, start, end);
    frame.dscp = dscp;
    frame.packets = packets;
    frame.sentAt = now;
  }

  /** Removes the oldest. It is reused by the next `keep`. */
  take(): KeptFrame | null {
    if (this.count === 0) return null;
    const frame = this.ring[this.oldest]!;
    this.oldest = (this.oldest + 1) % this.ring.length;
    this.count--;
    return frame;
  }
}
