import { type ParsedPacket, RTP_CSRC_COUNT } from "../../../../packet/parsed-packet.js";
import { type Counter, MAX_COUNTERS } from "../wire/motion.js";
import { residualOf } from "../wire/numbers.js";
import { prefixBytesOf, readCounter } from "../wire/reference.js";
import { Trend } from "./trend.js";

/** RFC 8285 §4.2 and §4.3. */
const ONE_BYTE_PROFILE = 0xbede;
const TWO_BYTE_PROFILE = 0x100;
const ONE_BYTE_STOP = 15;
/** A field's name is its element's ID and its place in it, or one of these and its offset. */
const CSRC = 1 << 16;
const OPAQUE = 2 << 16;
const MAX_FIELDS = 64;
const REMEMBERED_VALUES = 4;
/** A mixer's talkers are new at first, and then come back. */
const MANY_SOURCES = 8;
const CHANGES_MEMORY = 64;
/** A field of this size or more is taken for a time. */
const TIMED_SIZE = 3;

/** A number of up to four octets in the prefix. */
class Field {
  offset = 0;
  readonly trend = new Trend();
  /** The latest first. */
  private readonly values: number[] = [];
  private sequence = 0;
  private timestamp = 0;
  private changes = 0;
  private novelties = 0;

  constructor(
    readonly size: number,
    private readonly isSource: boolean,
  ) {}

  /** One that goes back and forth between a few values is better served by a slot for each, unless it is small. */
  get counts(): boolean {
    if (this.size === 1) return this.changes > 0;
    return 2 * this.novelties > this.changes && (!this.isSource || this.novelties > MANY_SOURCES);
  }

  /** A single octet is cheap enough as it is. */
  get naturalWidth(): number {
    return this.size === 1 ? 8 : this.trend.naturalWidth;
  }

  observe(packet: ParsedPacket, offset: number, stride: number): void {
    const { values, size } = this;
    this.offset = offset;
    const value = readCounter(packet.view, packet.payloadAt, this);
    const steps =
      size >= TIMED_SIZE && stride > 0
        ? Math.round(((packet.timestamp - this.timestamp) | 0) / stride)
        : residualOf(packet.sequence - this.sequence, 16);
    this.sequence = packet.sequence;
    this.timestamp = packet.timestamp;
    if (values.length === 0) return void values.push(value);
    if (steps > 0) this.trend.observe(residualOf(value - values[0]!, 8 * size), steps);
    if (value === values[0]) return;
    const known = values.indexOf(value);
    for (let at = known < 0 ? Math.min(values.length, REMEMBERED_VALUES - 1) : known; at > 0; at--)
      values[at] = values[at - 1]!;
    values[0] = value;
    if (known < 0) this.novelties++;
    if (++this.changes < CHANGES_MEMORY) return;
    this.changes >>= 1;
    this.novelties >>= 1;
  }
}

/** Watches a flow's CSRCs and header extension, to learn which of their fields count, and how fast. */
export class PrefixSurvey {
  private readonly known = new Map<number, Field>();
  /** Those of the last packet, in order. */
  private readonly fields: Field[] = [];
  private count = 0;

  observe(packet: ParsedPacket, stride: number): void {
    const { view, payloadAt } = packet;
    const end = prefixBytesOf(packet);
    const extensionAt = 4 * (packet.rtpFlags & RTP_CSRC_COUNT);
    this.count = 0;
    this.observeRun(packet, CSRC, 0, extensionAt, stride);
    if (end <= extensionAt + 4) return;
    const profile = view.getUint16(payloadAt + extensionAt);
    const short = profile === ONE_BYTE_PROFILE;
    if (!short && profile >> 4 !== TWO_BYTE_PROFILE)
      return this.observeRun(packet, OPAQUE, extensionAt + 4, end, stride);
    for (let at = extensionAt + 4; at + 1 < end;) {
      const first = view.getUint8(payloadAt + at++);
      if (first === 0) continue;
      const id = short ? first >> 4 : first;
      const length = short ? (first & 15) + 1 : view.getUint8(payloadAt + at++);
      if ((short && id === ONE_BYTE_STOP) || at + length > end) return;
      this.observeRun(packet, id << 8, at, (at += length), stride);
    }
  }

  /** For a reference made of the last packet. */
  counters(stride: number): Counter[] {
    const counting = this.fields.slice(0, this.count).filter((field) => field.counts);
    return counting
      .slice(0, MAX_COUNTERS)
      .map(({ offset, size, trend }) => ({ offset, size, timed: size >= TIMED_SIZE && stride > 0, rate: trend.rate }));
  }

  naturalWidth({ offset }: Counter): number {
    for (let index = 0; index < this.count; index++) {
      if (this.fields[index]!.offset === offset) return this.fields[index]!.naturalWidth;
    }
    return 0;
  }

  private observeRun(packet: ParsedPacket, name: number, start: number, end: number, stride: number): void {
    for (let at = start; at < end; at += 4) {
      const size = Math.min(4, end - at);
      const key = name + (at - start) + size - 1;
      let field = this.known.get(key);
      if (field === undefined) {
        if (this.known.size === MAX_FIELDS) this.known.clear();
        this.known.set(key, (field = new Field(size, name === CSRC)));
      }
      // An element that stands twice in one packet would be two counters at one offset.
      const place = this.fields.indexOf(field);
      if (place >= 0 && place < this.count) continue;
      field.observe(packet, at, stride);
      this.fields[this.count++] = field;
    }
  }
}
