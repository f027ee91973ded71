import type { BitWriter } from "../../bits.js";
import type { Descriptor } from "../wire/descriptor.js";
import { EXTRAS_FLAG_BITS, writeWhole } from "../wire/extras.js";
import * as L from "../wire/layout.js";
import { bitsOf, golombBits, writeGolomb, writeRice } from "../wire/numbers.js";

/** Packets with different keys never share a group. This one is for those that cross whole. */
export const WHOLE = -1;
/** A member is its slot, and then its place among the frame's descriptors in so many bits. */
const INDEX_BITS = 10;
const MAX_GAP_ORDER = (1 << L.GAP_ORDER_BITS) - 1;
/** IDs further from an anchor than this width allows are another host's. */
const MAX_ANCHORED_WIDTH = 9;
export const UNFIT = 1 << 20;

/** Some packets of the open frame, in order of slot, with a layout that is wide enough for them all. */
export class Group {
  key = WHOLE;
  count = 0;
  /** At most so many bits go to its layout and its descriptors. */
  bits = 0;
  layout = new L.Layout();
  /** `layout` as it would be with the packet that was last tried. */
  private widened = new L.Layout();
  private longest = 0;
  /** The bits that depend on no layout. */
  private looseBits = 0;
  private repeats = false;
  private lowestSlot = 0;
  private highestSlot = 0;
  private highestId = 0;
  private readonly members: number[] = [];

  open(key: number): void {
    this.key = key;
    this.count = this.bits = this.looseBits = 0;
    this.repeats = false;
  }

  /** What `bits` would be with one more packet, whose own layout is `needed`. */
  bitsWith(descriptor: Descriptor, needed: L.Layout, looseBits: number, repeats: boolean, slotWidth: number): number {
    const count = this.count + 1;
    const shared = L.KIND_BITS + golombBits(count - 1, L.COUNT_ORDER) + this.looseBits + looseBits;
    if (this.key === WHOLE) return shared;
    const layout = this.widen(descriptor, needed);
    if (layout.anchored && layout.idWidth > MAX_ANCHORED_WIDTH) return UNFIT;
    const own = shared + layout.bits + slotWidth + count * (layout.fieldBits + (layout.extras ? EXTRAS_FLAG_BITS : 0));
    if (count === 1) return own;
    const span = Math.max(this.highestSlot, descriptor.slot) - Math.min(this.lowestSlot, descriptor.slot);
    const gaps = this.repeats || repeats ? span : Math.max(0, span - this.count);
    const order = gapOrder(gaps, this.count);
    return own + L.GAP_ORDER_BITS + 1 + this.count * (order + 1) + (gaps >> order);
  }

  /** Takes the packet that `bitsWith` was last asked about. */
  add(descriptor: Descriptor, index: number, looseBits: number, repeats: boolean, bits: number): void {
    const { members, widened } = this;
    const { slot, length } = descriptor;
    const first = this.count === 0;
    const member = this.key === WHOLE ? index : (slot << INDEX_BITS) | index;
    let at = this.count++;
    for (; at > 0 && members[at - 1]! > member; at--) members[at] = members[at - 1]!;
    members[at] = member;
    this.bits = bits;
    this.looseBits += looseBits;
    if (this.key === WHOLE) return;
    if (widened.anchored && (first || follows(descriptor.id, this.highestId))) this.highestId = descriptor.id;
    this.widened = this.layout;
    this.layout = widened;
    this.repeats ||= repeats;
    this.longest = first ? length : Math.max(this.longest, length);
    this.lowestSlot = first ? slot : Math.min(this.lowestSlot, slot);
    this.highestSlot = first ? slot : Math.max(this.highestSlot, slot);
  }

  /** The place among the frame's descriptors of its nth packet. */
  indexAt(nth: number): number {
    return this.members[nth]! & ((1 << INDEX_BITS) - 1);
  }

  write(bits: BitWriter, descriptors: readonly Descriptor[], slotWidth: number): void {
    const { layout, count } = this;
    bits.write(this.key === WHOLE ? L.Kind.whole : layout.rtp ? L.Kind.rtp : L.Kind.udp, L.KIND_BITS);
    writeGolomb(bits, count - 1, L.COUNT_ORDER);
    if (this.key === WHOLE) {
      for (let nth = 0; nth < count; nth++) writeWhole(bits, descriptors[this.indexAt(nth)]!);
      return;
    }
    layout.write(bits);
    const leastGap = this.repeats ? 0 : 1;
    const order = count === 1 ? 0 : gapOrder(this.highestSlot - this.lowestSlot - leastGap * (count - 1), count - 1);
    if (count > 1) bits.write((order << 1) | Number(this.repeats), L.GAP_ORDER_BITS + 1);
    for (let nth = 0, slot = 0; nth < count; nth++) {
      const descriptor = descriptors[this.indexAt(nth)]!;
      if (nth === 0) bits.write(descriptor.slot, slotWidth);
      else writeRice(bits, descriptor.slot - slot - leastGap, order);
      slot = descriptor.slot;
      layout.writeFields(bits, descriptor);
    }
  }

  private widen({ length, id }: Descriptor, needed: L.Layout): L.Layout {
    const { widened } = this;
    const first = this.count === 0;
    const layout = first ? needed : this.layout;
    widened.rtp = needed.rtp;
    widened.samples = needed.samples;
    widened.law = needed.law;
    widened.length = first ? length : Math.min(layout.length, length);
    widened.lengthWidth = first ? 0 : bitsOf(Math.max(this.longest, length) - widened.length);
    widened.stepWidth = Math.max(layout.stepWidth, needed.stepWidth);
    widened.skipWidth = Math.max(layout.skipWidth, needed.skipWidth);
    widened.timestampWidth = Math.max(layout.timestampWidth, needed.timestampWidth);
    widened.idWidth = Math.max(layout.idWidth, needed.idWidth);
    widened.extras = layout.extras || needed.extras;
    widened.counters = needed.counters;
    for (let index = 0; index < needed.counters; index++) {
      widened.counterWidths[index] = Math.max(layout.counterWidths[index]!, needed.counterWidths[index]!);
    }
    widened.anchored = needed.anchored;
    if (needed.anchored) {
      widened.anchor = follows(id, layout.anchor) ? layout.anchor : id;
      const highest = first || follows(id, this.highestId) ? id : this.highestId;
      // Both distances, since an ID half a lap away may seem to lie on either side.
      widened.idWidth = bitsOf(((highest - widened.anchor) & 0xffff) | ((id - widened.anchor) & 0xffff));
    }
    return widened;
  }
}

function follows(id: number, other: number): boolean {
  return ((id - other) & 0x8000) === 0;
}

/** The best Rice order for `count` gaps that add up to `sum`, if they are as irregular as arrivals are. */
function gapOrder(sum: number, count: number): number {
  return Math.min(MAX_GAP_ORDER, Math.max(0, bitsOf((sum + (count >> 1)) / count) - 1));
}
