import type { PacketBatch } from "../packet/batch.js";
import { copyBytes } from "../packet/bytes.js";
import type { DropCounters } from "../packet/drops.js";
import { ipHeaderLength } from "../packet/ip.js";
import {
  finishHeader,
  type IdCounter,
  isTransport,
  MINI_HEADER_BYTES,
  padded,
  segmentFault,
  segmentLength,
  segmentProtocol,
} from "./datagram.js";

/** Splits TMux datagrams into the packets that they stand for (RFC 1692 §2), and drops what §6 says to ignore. */
export class Demultiplexer {
  constructor(
    private readonly restored: PacketBatch,
    private readonly ids: IdCounter,
    private readonly drops: DropCounters,
    /** Sees each packet in `restored`. */
    private readonly observe: (view: DataView, start: number, end: number, now: number) => void,
  ) {}

  /** True if every mini-header was sound. The last segment may lack its padding. */
  split(view: DataView, start: number, end: number, now: number): boolean {
    const headerEnd = start + ipHeaderLength(view, start);
    for (let at = headerEnd; at < end; at += padded(segmentLength(view, at))) {
      const fault = segmentFault(view, at, end);
      if (fault !== null) {
        this.drops[fault]++;
        return false;
      }
      if (isTransport(segmentProtocol(view, at))) this.restore(view, start, headerEnd, at, now);
      else this.drops.unknown_segment++;
    }
    return true;
  }

  private restore(view: DataView, start: number, headerEnd: number, at: number, now: number): void {
    const { restored } = this;
    const headerBytes = headerEnd - start;
    const length = headerBytes + segmentLength(view, at) - MINI_HEADER_BYTES;
    restored.reserve(1, length);
    const to = restored.used;
    copyBytes(view, start, headerEnd, restored.view, to);
    copyBytes(view, at + MINI_HEADER_BYTES, at + segmentLength(view, at), restored.view, to + headerBytes);
    finishHeader(restored.view, to, segmentProtocol(view, at), length, this.ids.next());
    restored.commit(length);
    this.observe(restored.view, to, to + length, now);
  }
}
