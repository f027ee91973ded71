import { denseListeners, type DenseSession } from "../../compression/dense/versions.js";
import { ComplaintQueue } from "../../compression/ecrtp/context-state.js";
import { EcrtpDecoder } from "../../compression/ecrtp/decoder.js";
import {
  type Decoder,
  type FrameKind,
  newVoiceCounters,
  UNSEQUENCED,
  type VoiceCounters,
} from "../../compression/scheme.js";
import { readSequence, SUBLAYER_BYTES } from "../../l2tp/data/data-header.js";
import { FrameWindow, REFUSED } from "../../l2tp/data/frame-window.js";
import type { PacketBatch } from "../../packet/batch.js";
import { ViewCache } from "../../packet/bytes.js";
import type { DropCounters } from "../../packet/drops.js";
import { isLinkControl } from "../../ppp/link.js";
import { CONFIGURE_REQUEST } from "../../ppp/packet.js";
import { protocolBytesAt, readProtocol } from "../../pppmux/protocol-field.js";
import type { ReceiveStep } from "./entrances.js";

const ADDRESS_AND_CONTROL = 0xff03;

export interface SessionFormat {
  /** Whether each frame begins with the default sublayer. */
  sublayer: boolean;
  senderIsTcrtp: boolean;
  /** Where the reader of a capture counts coded voice. */
  overheard?: VoiceCounters;
  /** Whether each frame has been opened, so that its number is beyond doubt. */
  sealed?: boolean;
}

/** Where a live session's feedback goes. The reader of a capture has nobody to tell. */
export interface SessionFeedback {
  complaints: ComplaintQueue;
  invalidate(cid: number, generation: number, now: number): void;
  /** Null where the dense scheme was not agreed. Where it was, no packet may come in a frame with a weaker check. */
  dense: DenseSession | null;
}

/** One direction of one session: it restores packets, and hands over whatever else it finds. */
export class SessionReader implements ReceiveStep {
  /** False while a peer that must log in has not (RFC 1661 §3.5). */
  admitsData = true;
  private readonly window: FrameWindow;
  private readonly standard: EcrtpDecoder;
  private readonly decoders: readonly Decoder[];
  private readonly views = new ViewCache();
  private readonly newestRequests = new Map<number, number>();

  constructor(
    private readonly format: SessionFormat,
    restored: PacketBatch,
    private readonly drops: DropCounters,
    private readonly onControl: (protocol: number, packet: Buffer, now: number) => void,
    feedback?: SessionFeedback,
  ) {
    this.window = new FrameWindow(drops, format.sealed);
    this.standard = new EcrtpDecoder(
      {
        restored,
        drops,
        window: this.window,
        complaints: feedback?.complaints ?? new ComplaintQueue({ rttMs: 0, loss: 0 }),
        invalidate: (cid, generation, now) => feedback?.invalidate(cid, generation, now),
        other: (protocol, view, start, end, now) => this.handOver(protocol, view, start, end, now),
      },
      format.senderIsTcrtp,
    );
    const io = { restored, drops, window: this.window, sealed: format.sealed ?? false };
    this.decoders =
      feedback === undefined
        ? [this.standard, ...denseListeners(io, format.overheard ?? newVoiceCounters())]
        : [feedback.dense?.decoder(io) ?? this.standard];
  }

  /** The receiver's default PID (RFC 3153 §2). */
  set defaultPid(protocol: number) {
    this.standard.defaultPid = protocol;
  }

  /** False where classical CRTP was agreed. */
  set enhanced(enhanced: boolean) {
    this.standard.decompressor.enhanced = enhanced;
  }

  /** Takes an unsealed frame from after its cookie, for a reader that has no entrance. */
  read(bytes: Buffer, start: number, end: number, now = 0): FrameKind {
    if (!this.format.sublayer) return this.readFrame(bytes, start, end, UNSEQUENCED, now);
    const at = start + SUBLAYER_BYTES;
    return this.readFrame(bytes, at, end, at < end ? readSequence(this.views.of(bytes), start) : UNSEQUENCED, now);
  }

  readFrame(bytes: Buffer, start: number, end: number, sequence: number, now: number): FrameKind {
    const view = this.views.of(bytes);
    let at = start;
    if (at + 2 <= end && view.getUint16(at) === ADDRESS_AND_CONTROL) at += 2;
    const protocolBytes = protocolBytesAt(view, at, end);
    // Our own frames all have a number, so one without is damaged, and would slip past the window.
    if (protocolBytes === 0 || (sequence === UNSEQUENCED && this.format.sublayer && this.format.senderIsTcrtp)) {
      this.drops.malformed_frame++;
      return "refused";
    }
    const protocol = readProtocol(view, at, protocolBytes);
    at += protocolBytes;
    for (let index = 0; this.admitsData && index < this.decoders.length; index++) {
      const decoder = this.decoders[index]!;
      if (decoder.handles(protocol)) return decoder.decode(protocol, view, at, end, sequence, now);
    }
    if (sequence !== UNSEQUENCED) {
      const frame = this.window.admit(sequence, false);
      if (frame === REFUSED) return "refused";
      if (isLinkControl(protocol) && this.isOvertaken(protocol, frame, view, at, end)) return "control";
    }
    this.handOver(protocol, view, at, end, now);
    return "control";
  }

  /** Takes the number of a frame that an earlier step has read. False if it is a duplicate, or far out of place. */
  admit(sequence: number): boolean {
    return this.window.admit(sequence, false) !== REFUSED;
  }

  /** PPP assumes order (RFC 1661 §1): a Configure-Request that arrives long after its repeat would reopen the link. */
  private isOvertaken(protocol: number, frame: number, view: DataView, at: number, end: number): boolean {
    if (at === end || view.getUint8(at) !== CONFIGURE_REQUEST) return false;
    if (frame < (this.newestRequests.get(protocol) ?? -1)) return true;
    this.newestRequests.set(protocol, frame);
    return false;
  }

  private handOver(protocol: number, view: DataView, start: number, end: number, now: number): void {
    this.onControl(protocol, Buffer.from(Buffer.from(view.buffer, view.byteOffset + start, end - start)), now);
  }
}
