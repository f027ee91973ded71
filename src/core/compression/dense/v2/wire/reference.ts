import { FixedHeader } from "../../../../packet/fixed-header.js";
import { type ParsedPacket, RTP_CSRC_COUNT, RTP_EXTENSION } from "../../../../packet/parsed-packet.js";
import { AT_REST, type Counter, MAX_PREFIX_BYTES, type Motion } from "./motion.js";

const NO_HEADER = new FixedHeader();
const NO_PREFIX = new DataView(new ArrayBuffer(0));

/** The CSRCs and the header extension, or only the extension's first word where it is long or cut short. */
export function prefixBytesOf({ view, rtpFlags, payloadAt, end }: ParsedPacket): number {
  const csrcBytes = 4 * (rtpFlags & RTP_CSRC_COUNT);
  if ((rtpFlags & RTP_EXTENSION) === 0 || payloadAt + csrcBytes + 4 > end) return csrcBytes;
  const bytes = csrcBytes + 4 + 4 * view.getUint16(payloadAt + csrcBytes + 2);
  return bytes <= MAX_PREFIX_BYTES && payloadAt + bytes <= end ? bytes : csrcBytes + 4;
}

export function readCounter(
  view: DataView,
  prefixAt: number,
  { offset, size }: Pick<Counter, "offset" | "size">,
): number {
  let value = 0;
  for (let at = prefixAt + offset; at < prefixAt + offset + size; at++) value = (value << 8) | view.getUint8(at);
  return value;
}

export function writeCounter(view: DataView, prefixAt: number, { offset, size }: Counter, value: number): void {
  for (let index = 0; index < size; index++) view.setUint8(prefixAt + offset + size - 1 - index, value >>> (8 * index));
}

/** One packet's headers and its flow's motion, which both ends hold. Later packets are told by their differences. */
export class Reference {
  /** The number of the frame that defined it, and that frame's clock. */
  frame = -1;
  clock = 0;
  fixed = NO_HEADER;
  id = 0;
  sequence = 0;
  timestamp = 0;
  rtpKind = 0;
  /** These four repeat what `motion` and `prefix` hold, so that a steady packet reads neither. */
  stride = 0;
  period = 0;
  idRate = 0;
  prefixBytes = 0;
  motion = AT_REST;
  prefix: DataView = NO_PREFIX;

  /** `fixed` is a clone of the packet's. False if a counter lies outside the prefix. */
  define(packet: ParsedPacket, fixed: FixedHeader, motion: Motion, frame: number, clock: number): boolean {
    const bytes = prefixBytesOf(packet);
    if (motion.counters.some(({ offset, size }) => offset + size > bytes)) return false;
    this.frame = frame;
    this.clock = clock;
    this.fixed = fixed;
    this.id = packet.id;
    this.sequence = packet.sequence;
    this.timestamp = packet.timestamp;
    this.rtpKind = packet.rtpKind;
    this.stride = motion.stride;
    this.period = motion.period;
    this.idRate = motion.idRate;
    this.motion = motion;
    if (bytes !== this.prefixBytes) this.prefix = new DataView(new ArrayBuffer(bytes));
    this.prefixBytes = bytes;
    for (let at = 0; at < bytes; at += 4) this.prefix.setInt32(at, packet.view.getInt32(packet.payloadAt + at));
    return true;
  }

  /** Whether the packet begins with the same prefix, but for the counters, which are in order of offset. */
  sharesPrefixWith({ view, payloadAt, end }: ParsedPacket): boolean {
    const { prefixBytes } = this;
    if (prefixBytes === 0) return true;
    if (payloadAt + prefixBytes > end) return false;
    const { prefix } = this;
    const { counters } = this.motion;
    for (let at = 0, next = 0; at < prefixBytes;) {
      if (next < counters.length && counters[next]!.offset === at) at += counters[next++]!.size;
      else if (prefix.getUint8(at) !== view.getUint8(payloadAt + at++)) return false;
    }
    return true;
  }
}
