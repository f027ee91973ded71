import { copyBytes, viewOf } from "../../../../packet/bytes.js";
import type { FrameBuffer } from "../../../../packet/frame-buffer.js";
import { BitWriter } from "../../bits.js";
import { ALL } from "../coding-share.js";
import { Descriptor } from "../wire/descriptor.js";
import { extrasBits, wholeBits } from "../wire/extras.js";
import * as L from "../wire/layout.js";
import { bitsOf } from "../wire/numbers.js";
import type { FlowSlots } from "./flow-slots.js";
import { Group, UNFIT, WHOLE } from "./group.js";
import type { Habits } from "./habits.js";

/** The slots' width, the coding limit and the end. */
const HEAD_BITS = L.SLOT_WIDTH_BITS + 1 + L.CODING_LIMIT_BITS + L.KIND_BITS;
/** A packet that would add more than this to a group tries the others, and one of its own. */
const CHEAP_BITS = 28;
/** Only so many groups are tried, however many there are. */
const MAX_TRIED = 24;
const WIDE_ID = 12;

/** Packets that are alike in these ways may share a layout at little cost. */
export function keyOf(layout: L.Layout, length: number, habits: Habits): number {
  const hasOddId = layout.idWidth > 0 && layout.idWidth < WIDE_ID && habits.naturalIdWidth === 0;
  const isOdd = layout.stepWidth > 1 || layout.skipWidth > 0 || layout.timestampWidth > 0 || layout.extras || hasOddId;
  const id = layout.anchored ? 3 : layout.idWidth >= WIDE_ID ? 2 : Number(layout.idWidth > 0 && !hasOddId);
  const size =
    layout.samples > 0 ? 0x10000 | (layout.law << 11) | layout.samples : habits.variesInLength ? 0x1ffff : length;
  return (size << 8) | (layout.counters << 4) | (id << 2) | (Number(isOdd) << 1) | Number(layout.rtp);
}

/**
 * The packets of the open frame, sorted into groups as they come. Packets of different flows change places, so that
 * a slot is told by its small distance from the one before. It always knows the most that the frame will take.
 */
export class FramePlan {
  packets = 0;
  /** The parts, as they came. */
  parts: DataView = viewOf(new Uint8Array(0));
  partBytes = 0;
  readonly bits = new BitWriter();
  private descriptorBits = HEAD_BITS;
  private readonly descriptors: Descriptor[] = [];
  private readonly groups: Group[] = [];
  private groupCount = 0;
  /** No packet may join a group before this. */
  private barrier = 0;
  private slotWidth = 1;

  // Where the packet that was last tried would go.
  private chosen = 0;
  private chosenBits = 0;
  private looseBits = 0;
  private repeats = false;
  private keepsOrder = false;

  constructor(private readonly frame: FrameBuffer) {}

  get bytes(): number {
    return this.partBytes + ((this.descriptorBits + 7) >> 3);
  }

  /** The descriptor to fill in for the next packet. */
  get next(): Descriptor {
    return (this.descriptors[this.packets] ??= new Descriptor());
  }

  /** Begins a frame whose compressed packets all have slots below `slots`. */
  open(slots: number): void {
    this.slotWidth = bitsOf(Math.max(1, slots - 1));
    this.packets = this.partBytes = this.groupCount = this.barrier = 0;
    this.descriptorBits = HEAD_BITS;
  }

  /**
   * Finds a group for `next`, and returns what `bytes` would then be. A flow's packets keep their order. So does one
   * that has no slot, against all others, if `keepsOrder`: it may belong to any flow.
   */
  try(key: number, needed: L.Layout, flow: FlowSlots | null, keepsOrder: boolean): number {
    const { groups, groupCount, slotWidth, next } = this;
    const follows = flow !== null && flow.frame === this.frame.number;
    const last = follows ? flow.group : -1;
    const earliest = keepsOrder
      ? groupCount - 1
      : key === WHOLE || !follows || next.slot >= flow.groupSlot
        ? last
        : last + 1;
    const floor = Math.max(earliest, this.barrier, groupCount - MAX_TRIED);
    const looseBits = (this.looseBits = key === WHOLE ? wholeBits(next) : needed.extras ? extrasBits(next) : 0);
    this.keepsOrder = keepsOrder;

    let least = UNFIT;
    for (let index = floor; index < groupCount && least > CHEAP_BITS + looseBits; index++) {
      const group = groups[index]!;
      if (group.key !== key) continue;
      const bits = group.bitsWith(next, needed, looseBits, index === last, slotWidth);
      if (bits - group.bits >= least) continue;
      least = bits - group.bits;
      this.chosen = index;
      this.chosenBits = bits;
    }
    if (least > CHEAP_BITS + looseBits) {
      const fresh = (groups[groupCount] ??= new Group());
      fresh.open(key);
      const bits = fresh.bitsWith(next, needed, looseBits, false, slotWidth);
      if (bits < least) {
        this.chosen = groupCount;
        least = this.chosenBits = bits;
      }
    }
    this.repeats = this.chosen === last;
    return this.partBytes + next.length + ((this.descriptorBits + least + 7) >> 3);
  }

  /** Takes the packet that was last tried, and returns where in `parts` to write its part. */
  add(flow: FlowSlots | null): number {
    const { next, chosen } = this;
    const group = this.groups[chosen]!;
    this.descriptorBits += this.chosenBits - group.bits;
    group.add(next, this.packets++, this.looseBits, this.repeats, this.chosenBits);
    this.groupCount = Math.max(this.groupCount, chosen + 1);
    if (this.keepsOrder) this.barrier = chosen;
    if (flow !== null) {
      flow.frame = this.frame.number;
      flow.group = chosen;
      flow.groupSlot = next.slot;
    }
    next.at = this.partBytes;
    this.partBytes += next.length;
    if (this.partBytes > this.parts.byteLength) this.grow(next.at);
    return next.at;
  }

  /** Adds the parts to the frame in their new order, and writes the descriptors into `bits`. */
  write(codingLimit: number): void {
    const { frame, bits, descriptors, parts } = this;
    bits.reserve(this.bytes - this.partBytes);
    bits.write(this.slotWidth - 1, L.SLOT_WIDTH_BITS);
    if (codingLimit === ALL) bits.write(0, 1);
    else bits.write(ALL | codingLimit, 1 + L.CODING_LIMIT_BITS);
    let to = frame.extend(this.partBytes);
    for (let index = 0; index < this.groupCount; index++) {
      const group = this.groups[index]!;
      group.write(bits, descriptors, this.slotWidth);
      for (let nth = 0; nth < group.count; nth++) {
        const { at, length } = descriptors[group.indexAt(nth)]!;
        copyBytes(parts, at, at + length, frame.view, to);
        to += length;
      }
    }
    bits.write(L.Kind.end, L.KIND_BITS);
    this.packets = 0;
  }

  private grow(used: number): void {
    const larger = viewOf(new Uint8Array(2 * this.partBytes));
    copyBytes(this.parts, 0, used, larger, 0);
    this.parts = larger;
  }
}
