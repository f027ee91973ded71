// "Descriptors" of docs/specs/dense-2.md.
import { type DescriptorBits, type Motion, NO_MOTION, type Place } from "./numbers.js";

export interface Whole {
  kind: "whole";
  defines?: { rtp: boolean; place: Place; motion: Motion };
}

export interface Voice {
  law: 0 | 1;
  samples: number;
}

export interface Extras {
  marker?: boolean;
  firstOctets?: { pxcc: number; payloadType: number };
  flips?: { tos: number; ttl: number; label: number; checksum: boolean };
  defines?: { place: Place; motion: Motion | undefined };
}

export interface Compressed extends Extras {
  kind: "compressed";
  rtp: boolean;
  place: Place;
  length: number;
  voice: Voice | undefined;
  step: number;
  skip: number;
  timestamp: number;
  id: { itself: number } | { residual: number };
  counters: number[];
}

export const LAYOUT_FLAGS = ["Lengths", "Voice", "Step", "Skip", "Timestamp", "ID", "Anchor", "Counters", "Extras"];

export function readDescriptors(stream: DescriptorBits): (Whole | Compressed)[] {
  const slotWidth = stream.bits(4) + 1;
  if (stream.flag("limit")) stream.bits(4);
  const descriptors: (Whole | Compressed)[] = [];
  for (let group; (group = stream.choice("group", 2)) !== 0;) {
    const count = stream.golomb(1) + 1;
    if (group === 1) descriptors.push(...Array.from({ length: count }, () => readWhole(stream)));
    else descriptors.push(...readGroup(stream, group === 3, count, slotWidth));
  }
  return descriptors;
}

function readWhole(stream: DescriptorBits): Whole {
  if (!stream.flag("definition")) return { kind: "whole" };
  const rtp = stream.flag("R");
  return { kind: "whole", defines: { rtp, place: stream.place(), motion: rtp ? stream.motion() : NO_MOTION } };
}

function readGroup(stream: DescriptorBits, rtp: boolean, count: number, slotWidth: number): Compressed[] {
  const shortest = stream.golomb(6);
  const flags = stream.flag("flags") ? LAYOUT_FLAGS.filter((name) => stream.flag(name)) : [];
  const width = (name: string, without = 0): number => (flags.includes(name) ? stream.bits(5) + 1 : without);
  const lengthWidth = width("Lengths");
  const voice = flags.includes("Voice") ? readVoice(stream) : undefined;
  const [stepWidth, skipWidth] = [width("Step", rtp ? 1 : 0), width("Skip")];
  const [timestampWidth, idWidth] = [width("Timestamp"), width("ID")];
  const anchor = flags.includes("Anchor") ? stream.bits(16) : undefined;
  const counterWidths = Array.from({ length: flags.includes("Counters") ? stream.bits(4) : 0 }, () => stream.bits(6));
  const [gapOrder, repeats] = count > 1 ? [stream.bits(4), stream.flag("repeats")] : [0, false];
  let slot = 0;
  return Array.from({ length: count }, (_, index) => {
    slot = index === 0 ? stream.bits(slotWidth) : slot + stream.rice(gapOrder) + (repeats ? 0 : 1);
    const place = { slot, bank: stream.choice("bank", 1) };
    return {
      kind: "compressed",
      rtp,
      voice,
      place,
      length: shortest + stream.bits(lengthWidth),
      step: stream.residual(stepWidth),
      skip: stream.residual(skipWidth),
      timestamp: stream.residual(timestampWidth),
      id: anchor === undefined ? { residual: stream.residual(idWidth) } : { itself: anchor + stream.bits(idWidth) },
      counters: counterWidths.map((counterWidth) => stream.residual(counterWidth)),
      ...(flags.includes("Extras") ? readExtras(stream, place) : {}),
    };
  });
}

function readVoice(stream: DescriptorBits): Voice {
  const law = stream.flag("law") ? 1 : 0;
  return { law, samples: [undefined, 160, 240, 80][stream.choice("samples", 2)] ?? stream.bits(11) };
}

function readExtras(stream: DescriptorBits, own: Place): Extras {
  const [marker, k, f, d] = [stream.flag("M"), stream.flag("K"), stream.flag("F"), stream.flag("D")];
  const extras: Extras = { marker };
  if (k) extras.firstOctets = { pxcc: stream.bits(6), payloadType: stream.bits(7) };
  if (f) {
    const [tos, ttl, label, checksum] = ["TOS", "TTL", "label", "checksum"].map((name) => stream.flag(name));
    extras.flips = {
      tos: stream.bits(tos ? 8 : 0),
      ttl: stream.bits(ttl ? 8 : 0),
      label: stream.bits(label ? 20 : 0),
      checksum: checksum!,
    };
  }
  if (d) {
    const [place, motion] = [stream.flag("place"), stream.flag("motion")];
    extras.defines = {
      place: place ? stream.place() : { slot: own.slot, bank: 1 - own.bank },
      motion: motion ? stream.motion() : undefined,
    };
  }
  return extras;
}
