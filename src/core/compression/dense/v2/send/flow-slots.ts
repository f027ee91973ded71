import type { ParsedPacket } from "../../../../packet/parsed-packet.js";
import type { Flow, FlowContext } from "../../../flows/flow.js";
import type { IdPool } from "../../../flows/id-pool.js";
import { MAX_SLOT } from "../../format.js";
import type { Receipts } from "../../receipts.js";
import { Slot } from "../../slot.js";
import { Reference } from "../wire/reference.js";
import { Habits } from "./habits.js";
import { VoiceTrial } from "./voice-trial.js";

/** A header that flips between more forms than this pays for the rest each time. */
const MAX_SLOTS = 8;
/** Wasted bits that pay for another slot. It doubles each time that one is given up without having been used. */
const MIN_PATIENCE = 24;
const MAX_PATIENCE = 24_576;
/** A call whose DSCP flips takes turns between lanes, and keeps its slots in each. */
const MAX_LANES = 4;

export class FormSlot extends Slot<Reference> {
  /** Whether a packet has had the very form of its reference. */
  used = false;
}

export function fits(reference: Reference, packet: ParsedPacket, flow: Flow): boolean {
  return (
    reference.rtpKind === packet.rtpKind && reference.fixed.equals(flow.fixed) && reference.sharesPrefixWith(packet)
  );
}

/** One flow at one encoder. It has a slot for each form that its header takes: most flows have only one. */
export class FlowSlots implements FlowContext {
  /** The slot that was used last, and the others in that order. */
  slot: FormSlot;
  private readonly others: FormSlot[] = [];
  readonly habits = new Habits();
  readonly voice = new VoiceTrial();
  /** The flow's packet count when it was last looked at, since a packet that found no room comes again. */
  seen = 0;
  /** Where its latest packet is, so that the next stays behind it. */
  frame = -1;
  group = 0;
  groupSlot = 0;
  /** The same flow at another encoder. */
  private elsewhere: FlowSlots | null = null;
  private strayBits = 0;
  private patience = MIN_PATIENCE;

  private constructor(
    readonly owner: object,
    private readonly pool: IdPool,
    number: number,
    epoch: number,
  ) {
    this.slot = new FormSlot(number, pool, epoch, Reference);
  }

  /** Makes the flow's context this encoder's. Null if no slot is free. */
  static of(flow: Flow, owner: object, pool: IdPool, epoch: number): FlowSlots | null {
    const first = flow.context instanceof FlowSlots ? flow.context : null;
    if (first === null) flow.context?.release();
    for (let before = first, depth = 1; before !== null; before = before.elsewhere, depth++) {
      const found = before.elsewhere;
      if (found?.owner === owner) {
        before.elsewhere = found.elsewhere;
        found.elsewhere = first;
        return (flow.context = found);
      }
      if (depth < MAX_LANES - 1 || found?.elsewhere) continue;
      found?.release();
      before.elsewhere = null;
    }
    const number = pool.take(MAX_SLOT);
    flow.context = first;
    if (number < 0) return null;
    const made = new FlowSlots(owner, pool, number, epoch);
    made.elsewhere = first;
    return (flow.context = made);
  }

  release(): void {
    this.slot.release();
    for (const slot of this.others) slot.release();
    this.elsewhere?.release();
  }

  touch(): number {
    const { reference, regret } = this.slot;
    return regret ^ Number(this.habits.sharesIds) ^ (reference === null ? 0 : reference.stride ^ reference.frame);
  }

  /** Makes `slot` the one whose reference has the packet's form, if there is one. Else it keeps one that has any. */
  find(packet: ParsedPacket, flow: Flow, receipts: Receipts, now: number): boolean {
    if (holdsFormOf(this.slot, packet, flow, receipts, now)) return true;
    const { others } = this;
    for (let index = 0; index < others.length; index++) {
      const found = others[index]!;
      if (!holdsFormOf(found, packet, flow, receipts, now)) continue;
      for (let at = index; at > 0; at--) others[at] = others[at - 1]!;
      others[0] = this.slot;
      this.slot = found;
      return true;
    }
    return false;
  }

  /** Notes what a packet of no known form wasted. Gives the slot that it should define, if any. */
  slotForStray(wastedBits: number, receipts: Receipts, now: number): FormSlot | null {
    const { slot, others } = this;
    const awaited = slot.awaited && !slot.used ? slot : others.find((other) => other.awaited && !other.used);
    if (awaited !== undefined) {
      receipts.noteWaste(wastedBits);
      return awaited.isOverdue(receipts, now) ? awaited : null;
    }
    if ((this.strayBits += wastedBits) < this.patience) return null;
    const unused = slot.used ? others.find((other) => !other.used) : slot;
    if (unused !== undefined && now < unused.restsUntil) return null;
    this.strayBits = 0;
    this.patience = unused === undefined ? MIN_PATIENCE : Math.min(MAX_PATIENCE, 2 * this.patience);
    return unused ?? this.addSlot(receipts.epoch);
  }

  private addSlot(epoch: number): FormSlot | null {
    const { others } = this;
    const number = this.pool.take(MAX_SLOT);
    if (number < 0) return null;
    if (others.length === MAX_SLOTS - 1) others.pop()!.release();
    others.unshift(new FormSlot(number, this.pool, epoch, Reference));
    return others[0]!;
  }
}

function holdsFormOf(slot: FormSlot, packet: ParsedPacket, flow: Flow, receipts: Receipts, now: number): boolean {
  if (slot.epoch !== receipts.epoch) slot.forget(receipts.epoch);
  if (slot.awaited) slot.review(receipts, now);
  if (slot.reference === null || !fits(slot.reference, packet, flow)) return false;
  return (slot.used = true);
}
