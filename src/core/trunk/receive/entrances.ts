import { type FrameKind, UNSEQUENCED } from "../../compression/scheme.js";
import { TAG_BYTES } from "../../encryption/aead.js";
import type { Opener } from "../../encryption/frames/opener.js";
import * as Header from "../../l2tp/data/data-header.js";
import type { DataFormat, Transport } from "../../l2tp/types.js";
import { ViewCache } from "../../packet/bytes.js";
import type { DropCounters, DropReason } from "../../packet/drops.js";

/** A step on a frame's way in, after its entrance. It takes a PPP frame, and its 24-bit number or UNSEQUENCED. */
export interface ReceiveStep {
  readFrame(bytes: Buffer, start: number, end: number, sequence: number, now: number): FrameKind;
}

/** The first step: it checks that a data message is the peer's, and hands its PPP frame on. */
export interface Entrance {
  /** The session header, and the cookie or the tag. */
  readonly guardBytes: number;
  /** Takes a whole IP or UDP payload that bears this session's ID. */
  receive(bytes: Buffer, start: number, end: number, now: number): FrameKind;
}

export class CookieEntrance implements Entrance {
  readonly guardBytes: number;
  private readonly views = new ViewCache();

  constructor(
    transport: Transport,
    private readonly format: DataFormat,
    private readonly drops: DropCounters,
    private readonly next: ReceiveStep,
  ) {
    this.guardBytes = Header.sessionHeaderBytes(transport) + format.cookie.length;
  }

  receive(bytes: Buffer, start: number, end: number, now: number): FrameKind {
    const { cookie, sublayer } = this.format;
    const view = this.views.of(bytes);
    const at = start + this.guardBytes;
    if (at > end) return refuse(this.drops, "malformed_frame");
    if (!Header.cookieMatches(view, at - cookie.length, cookie)) return refuse(this.drops, "bad_cookie");
    if (!sublayer) return this.next.readFrame(bytes, at, end, UNSEQUENCED, now);
    if (at + Header.SUBLAYER_BYTES > end) return refuse(this.drops, "malformed_frame");
    return this.next.readFrame(bytes, at + Header.SUBLAYER_BYTES, end, Header.readSequence(view, at), now);
  }
}

export class SealedEntrance implements Entrance {
  readonly guardBytes: number;

  constructor(
    private readonly transport: Transport,
    private readonly opener: Opener,
    private readonly drops: DropCounters,
    private readonly next: ReceiveStep,
  ) {
    this.guardBytes = Header.sessionHeaderBytes(transport) + TAG_BYTES;
  }

  receive(bytes: Buffer, start: number, end: number, now: number): FrameKind {
    const { transport, opener, drops } = this;
    // The tag does not cover these bits, so they may have only one value.
    if (transport === "udp" && bytes.readInt32BE(start) !== Header.UDP_DATA_WORD)
      return refuse(drops, "malformed_frame");
    const frame = opener.open(bytes, start + Header.sessionHeaderBytes(transport), end, now);
    if (typeof frame === "string") return refuse(drops, frame);
    return this.next.readFrame(frame, 0, frame.length, opener.number & Header.SEQUENCE_MASK, now);
  }
}

function refuse(drops: DropCounters, reason: DropReason): FrameKind {
  drops[reason]++;
  return "refused";
}
