import type { ParsedPacket } from "../../../../packet/parsed-packet.js";
import type { Flow } from "../../../flows/flow.js";
import { periodsBetween } from "../../format.js";
import { strideOf } from "../../pace.js";
import { type Descriptor, NO_RTP_KIND } from "../wire/descriptor.js";
import { noteFlips } from "../wire/extras.js";
import { ID_BITS, type Layout } from "../wire/layout.js";
import { rise } from "../wire/motion.js";
import { residualOf, widthOf } from "../wire/numbers.js";
import { readCounter, type Reference } from "../wire/reference.js";
import type { Habits } from "./habits.js";

const MAX_STEP = 32_767;
/** Below this width, a residual costs less than an anchor does. */
const ANCHOR_WORTH = 5;
/** Roughly what it costs to leave the group of a frame's steady calls. */
const OTHER_GROUP_BITS = 16;

/** Describes a packet by any reference of its flow, and gives the narrowest layout for it. */
export function describe(
  descriptor: Descriptor,
  layout: Layout,
  packet: ParsedPacket,
  reference: Reference,
  fits: boolean,
  clock: number,
): void {
  const predicted = periodsBetween(reference.clock, clock, reference.period);
  describeTime(descriptor, packet, reference, predicted);
  const steps = predicted + descriptor.step;
  const packets = steps - descriptor.skip;
  descriptor.id = packet.ipv4 ? residualOf(packet.id - reference.id - rise(reference.idRate, packets), ID_BITS) : 0;
  descriptor.clearExtras();
  descriptor.marker = packet.marker !== 0;
  if (!fits) {
    noteFlips(descriptor, reference.fixed, packet.fixed);
    if (packet.rtpKind !== reference.rtpKind || !reference.sharesPrefixWith(packet))
      descriptor.rtpKind = packet.rtpKind;
  }
  const prefixBytes = descriptor.rtpKind === NO_RTP_KIND ? reference.prefixBytes : 0;
  descriptor.length = packet.end - packet.payloadAt - prefixBytes;

  layout.rtp = packet.fixed.rtp;
  layout.stepWidth = layout.rtp ? Math.max(1, widthOf(descriptor.step)) : 0;
  layout.skipWidth = widthOf(descriptor.skip);
  layout.timestampWidth = widthOf(descriptor.timestampResidual);
  layout.idWidth = widthOf(descriptor.id);
  layout.extras = descriptor.marker || !fits;
  layout.anchored = false;
  layout.counters = prefixBytes === 0 ? 0 : reference.motion.counters.length;
  for (let index = 0; index < layout.counters; index++) {
    const counter = reference.motion.counters[index]!;
    const expected = readCounter(reference.prefix, 0, counter) + rise(counter.rate, counter.timed ? steps : packets);
    const residual = residualOf(readCounter(packet.view, packet.payloadAt, counter) - expected, 8 * counter.size);
    descriptor.counters[index] = residual;
    layout.counterWidths[index] = widthOf(residual);
  }
}

function describeTime(descriptor: Descriptor, packet: ParsedPacket, reference: Reference, predicted: number): void {
  const { stride } = reference;
  const elapsed = (packet.timestamp - reference.timestamp) | 0;
  const step = residualOf(packet.sequence - reference.sequence - predicted, 16);
  const residual = (elapsed - Math.imul(predicted + step, stride)) | 0;
  descriptor.step = step;
  descriptor.skip = 0;
  descriptor.timestampResidual = residual;
  if (residual === 0 || stride === 0) return;
  // In a silence the timestamp keeps up with the clock, and the sequence number does not.
  const timedStep = (Math.round(elapsed / stride) | 0) - predicted;
  if (Math.abs(timedStep) > MAX_STEP) return;
  const skip = residualOf(timedStep - step, 16);
  const rest = (elapsed - Math.imul(predicted + timedStep, stride)) | 0;
  if (widthOf(timedStep) + widthOf(skip) + widthOf(rest) >= widthOf(step) + widthOf(residual)) return;
  descriptor.step = timedStep;
  descriptor.skip = skip;
  descriptor.timestampResidual = rest;
}

/** The bits that the packet before this one, as its reference, would have saved. */
export function avoidableBits(layout: Layout, reference: Reference, flow: Flow, habits: Habits): number {
  const stride = strideOf(flow);
  const offGrid = stride === 0 ? flow.timestampStep : flow.timestampStep % stride;
  const naturalTimestampWidth = offGrid === 0 ? 0 : widthOf(flow.timestampStep - stride);
  let bits =
    Math.max(0, layout.stepWidth - 1) + layout.skipWidth + Math.max(0, layout.timestampWidth - naturalTimestampWidth);
  if (layout.rtp && !habits.sharesIds) bits += Math.max(0, layout.idWidth - habits.naturalIdWidth);
  const leavesGroup = bits > 2 || (layout.idWidth > 0 && layout.rtp && habits.naturalIdWidth === 0);
  for (let index = 0; index < layout.counters; index++) {
    bits += Math.max(0, layout.counterWidths[index]! - habits.survey!.naturalWidth(reference.motion.counters[index]!));
  }
  return leavesGroup ? bits + OTHER_GROUP_BITS : bits;
}

/** Tells the ID by those of its host's other packets, where that is likely to be shorter. */
export function anchorId(descriptor: Descriptor, layout: Layout, packet: ParsedPacket, habits: Habits): void {
  if (layout.idWidth < ANCHOR_WORTH || !habits.sharesIds) return;
  layout.anchored = true;
  layout.idWidth = 0;
  descriptor.id = layout.anchor = packet.id;
}
