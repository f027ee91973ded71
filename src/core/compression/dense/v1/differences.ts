import type { ParsedPacket } from "../../../packet/parsed-packet.js";
import type { Flow } from "../../flows/flow.js";
import * as D from "./descriptor.js";
import { periodsBetween } from "../format.js";
import { periodOf, strideOf } from "../pace.js";
import { type Reference } from "./reference.js";

const MAX_STEP = 32_767;
/** Roughly what it costs to leave the layout that a frame's other calls share, and to return to it. */
const LAYOUT_CHANGE_BITS = 8;

function signed16(value: number): number {
  return (value << 16) >> 16;
}

/** Describes a packet by a reference with the same fixed fields. Any such packet can be described. */
export function describe(descriptor: D.Descriptor, packet: ParsedPacket, reference: Reference, clock: number): void {
  const { stride } = reference;
  const predicted = periodsBetween(reference.clock, clock, reference.period);
  const elapsed = (packet.timestamp - reference.timestamp) | 0;
  let step = signed16(packet.sequence - reference.sequence - predicted);
  const packets = predicted + step;
  let residual = (elapsed - Math.imul(packets, stride)) | 0;
  const idResidual = signed16(packet.id - reference.id - Math.imul(packets, reference.idStep));
  let skip = 0;
  let layout = D.STEADY;
  if ((step & ~1) !== 0 || residual !== 0 || idResidual !== 0) {
    layout = D.layoutFor(D.STEP, step) | D.layoutFor(D.TIMESTAMP, residual);
    // In a silence the timestamp keeps up with the clock, and the sequence number does not.
    const steps = residual === 0 || stride === 0 ? packets : Math.round(elapsed / stride) | 0;
    if (steps !== packets && Math.abs(steps - predicted) <= MAX_STEP) {
      const skipped = signed16(steps - packets);
      const rest = (elapsed - Math.imul(steps, stride)) | 0;
      const other =
        D.layoutFor(D.STEP, steps - predicted) | D.layoutFor(D.SKIP, skipped) | D.layoutFor(D.TIMESTAMP, rest);
      if (D.FIELD_BITS[other]! < D.FIELD_BITS[layout]!) {
        layout = other;
        step = steps - predicted;
        skip = skipped;
        residual = rest;
      }
    }
    layout |= D.layoutFor(D.ID, idResidual);
  }
  const sharesPrefix = reference.sharesPrefixWith(packet);
  descriptor.layout = sharesPrefix && packet.marker === 0 ? layout : layout | D.EXTRAS;
  descriptor.length = packet.end - packet.payloadAt - (sharesPrefix ? 4 * reference.prefix.length : 0);
  descriptor.step = step;
  descriptor.skip = skip;
  descriptor.timestampResidual = residual;
  descriptor.idResidual = idResidual;
  descriptor.id = packet.id;
  descriptor.marker = packet.marker !== 0;
  descriptor.octets = sharesPrefix ? D.NO_OCTETS : packet.rtpKind;
  descriptor.defines = descriptor.moves = false;
}

/** The bits that the packet before this one, as its reference, would have saved. */
export function avoidableBits(descriptor: D.Descriptor, flow: Flow): number {
  let unavoidable = D.layoutFor(D.ID, signed16(flow.idStep - (flow.fixed.rtp ? flow.usualIdStep : 0)));
  const stride = strideOf(flow);
  const offGrid = stride === 0 ? flow.timestampStep : flow.timestampStep % stride;
  if (offGrid !== 0) unavoidable |= D.layoutFor(D.TIMESTAMP, flow.timestampStep - stride);
  let bits = D.FIELD_BITS[descriptor.layout & ~D.EXTRAS]! - D.FIELD_BITS[unavoidable]!;
  if (descriptor.octets !== D.NO_OCTETS && flow.rtpRun > 1) bits += D.OCTETS_BITS;
  return bits > 2 ? bits + LAYOUT_CHANGE_BITS : Math.max(0, bits);
}

export function readMotion(motion: D.Motion, flow: Flow): void {
  motion.stride = strideOf(flow);
  motion.period = periodOf(flow);
  motion.idStep = flow.fixed.rtp ? flow.usualIdStep : 0;
}
