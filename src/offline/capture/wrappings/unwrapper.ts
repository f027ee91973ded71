import { viewOf } from "../../../core/packet/bytes.js";
import { addressBytes, ipLength, IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, sourceAt } from "../../../core/packet/ip.js";
import { IpPayload, isIpv6Extension } from "../ip-payload.js";
import { NOT_IP } from "../link/ip-evidence.js";
import type { CaptureRecord } from "../records.js";
import { HeldPackets } from "./held-packets.js";
import { isMirror, NO_MATCH } from "./names.js";
import { mayWrap, Recognizer } from "./recognizer.js";

/** Which wrappings come off. */
export type Unwrap = "none" | "mirrors" | "all";

export const MAX_DEPTH = 8;

/** What became of the packets that went in and did not come out, and those that stayed wrapped too deep. */
export interface UnwrapCounts {
  notIp: number;
  malformed: number;
  truncatedInside: number;
  joinedFragments: number;
  incompleteFragments: number;
  tooDeep: number;
}

/** Takes wrappings off a stream of IP packets, and keeps their order. After each `push`, drain it with `next`. */
export class Unwrapper {
  readonly counts: UnwrapCounts = {
    notIp: 0,
    malformed: 0,
    truncatedInside: 0,
    joinedFragments: 0,
    incompleteFragments: 0,
    tooDeep: 0,
  };
  /** What was taken off the packet that `next` gave, outermost first. */
  layers: readonly string[] = [];
  private readonly payload = new IpPayload();
  private readonly held = new HeldPackets();
  private readonly recognizer = new Recognizer(() => this.hosts());
  /** The packet in hand. It points into the caller's bytes, or into a reassembled datagram. */
  private readonly packet: CaptureRecord;
  private ready = false;
  private now = 0;

  constructor(private readonly unwrap: Unwrap) {
    const bytes = Buffer.alloc(0);
    this.packet = { bytes, view: viewOf(bytes), start: 0, end: 0, linkType: 0, microseconds: 0 };
  }

  /** Takes a whole IP packet, and the tags that it had. It adds to `layers`. */
  push(record: CaptureRecord, layers: string[]): void {
    const { packet } = this;
    packet.bytes = record.bytes;
    packet.view = record.view;
    packet.start = record.start;
    packet.end = record.end;
    packet.linkType = record.linkType;
    this.now = packet.microseconds = record.microseconds;
    if (this.unwrap !== "none" && !this.peel(layers)) return;
    this.layers = layers;
    this.ready = this.held.isEmpty;
    if (!this.ready) this.held.add(packet, layers);
  }

  /** No more fragments will come. */
  end(): void {
    this.now = Infinity;
  }

  /** Valid until the next call of any method. */
  next(): CaptureRecord | null {
    if (this.ready) {
      this.ready = false;
      return this.packet;
    }
    for (let held = this.held.take(this.now); held; held = this.held.take(this.now)) {
      if (held.datagram?.fate === "incomplete") this.counts.incompleteFragments++;
      else if (held.datagram?.fate !== "joined") {
        this.layers = held.layers;
        return held.record;
      }
    }
    return null;
  }

  /** Narrows the packet in hand to the innermost one. False if there is none to pass on now. */
  private peel(layers: string[]): boolean {
    const { packet, payload } = this;
    for (let depth = 0; ; depth++) {
      payload.read(packet.view, packet.start, packet.end);
      const known = layers.length;
      let found: number;
      if (!payload.isFragment) found = this.open(packet.view, payload.at, packet.end, layers);
      else if (depth === MAX_DEPTH || !(mayWrap(payload.protocol) || isIpv6Extension(payload.protocol))) return true;
      else if ((found = this.openFragment(layers)) === NO_MATCH) return false;
      if (found === NO_MATCH) return true;
      if (depth === MAX_DEPTH) {
        layers.length = known;
        this.counts.tooDeep++;
        return true;
      }
      if (!this.narrowTo(found)) return false;
    }
  }

  private open(view: DataView, at: number, end: number, layers: string[]): number {
    const known = layers.length;
    const found = this.recognizer.open(this.payload.protocol, view, at, end, layers);
    if (found === NO_MATCH || this.unwrap === "all" || isMirror(layers[known]!)) return found;
    layers.length = known;
    return NO_MATCH;
  }

  /** Holds the fragment. If it completes a wrapping, the packet in hand becomes that datagram's payload. */
  private openFragment(layers: string[]): number {
    const { packet, payload, held } = this;
    const { protocol, id, offset, more } = payload;
    const data = packet.bytes.subarray(payload.at, packet.end);
    const datagram = held.datagramOf(`${protocol} ${this.hosts()}`, id, packet.microseconds);
    held.add(packet, layers, datagram);
    const whole = held.join(datagram, { offset, more, data }, packet.microseconds);
    if (!whole) {
      if (offset === 0) datagram.wraps = this.openDatagram(protocol, viewOf(data), [...layers]) !== NO_MATCH;
      return NO_MATCH;
    }
    const view = viewOf(whole);
    const found = this.openDatagram(protocol, view, layers);
    held.settle(datagram, found === NO_MATCH ? "kept" : "joined");
    if (found === NO_MATCH) return NO_MATCH;
    this.counts.joinedFragments += datagram.fragments - 1;
    packet.bytes = whole;
    packet.view = view;
    packet.end = whole.length;
    return found;
  }

  private openDatagram(protocol: number, view: DataView, layers: string[]): number {
    this.payload.readExtensions(protocol, view, 0, view.byteLength);
    return this.open(view, this.payload.at, view.byteLength, layers);
  }

  private narrowTo(start: number): boolean {
    const { packet, counts } = this;
    const { view, end } = packet;
    if (start === NOT_IP) {
      counts.notIp++;
      return false;
    }
    const length = ipLength(view, start, end);
    const headerBytes = start < end && view.getUint8(start) >> 4 === 6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES;
    if (start + Math.max(length, headerBytes) > end) counts.truncatedInside++;
    else if (length === 0) counts.malformed++;
    else {
      packet.start = start;
      packet.end = start + length;
      return true;
    }
    return false;
  }

  private hosts(): string {
    const { bytes, view, start } = this.packet;
    const at = sourceAt(view, start);
    return bytes.toString("latin1", at, at + 2 * addressBytes(view, start));
  }
}
