import type { PacketBatch } from "../../packet/batch.js";
import type { FixedHeader } from "../../packet/fixed-header.js";
import { ParsedPacket } from "../../packet/parsed-packet.js";

export interface Definable<Motion> {
  /** The number of the frame that defined it, or -1. */
  readonly frame: number;
  readonly fixed: FixedHeader;
  /** False, with nothing changed, if the motion does not suit the packet. */
  define(packet: ParsedPacket, fixed: FixedHeader, motion: Motion, frame: number, clock: number): boolean;
}

interface Definition<Motion> {
  readonly place: number;
  /** The packet's index in the batch. */
  readonly packet: number;
  readonly rtp: boolean;
  readonly motion: Motion;
}

/** The decoder's references. Those that a frame defines are held back until the whole frame has proved sound. */
export class ReferenceStore<Motion, Reference extends Definable<Motion>> {
  readonly staged: Definition<Motion>[] = [];
  private readonly references: (Reference | undefined)[] = [];
  private readonly packet = new ParsedPacket();

  constructor(private readonly Kind: new () => Reference) {}

  at(place: number): Reference | undefined {
    return place < this.references.length ? this.references[place] : undefined;
  }

  /** False if some packet was not fit to be a reference. */
  commit(batch: PacketBatch, frame: number, clock: number): boolean {
    const { packet, references } = this;
    let allFit = true;
    for (const { place, packet: index, rtp, motion } of this.staged) {
      packet.read(batch.view, batch.start(index), batch.end(index));
      if (!rtp) packet.forgetRtp();
      if (!packet.udp || packet.fixed.rtp !== rtp || packet.dataAt - packet.start !== packet.fixed.length) {
        allFit = false;
        continue;
      }
      const reference = this.at(place) ?? new this.Kind();
      // A late definition must not replace the one that came after it.
      if (frame < reference.frame) continue;
      const isSame = reference.frame >= 0 && reference.fixed.equals(packet.fixed);
      if (!reference.define(packet, isSame ? reference.fixed : packet.fixed.clone(), motion, frame, clock)) {
        allFit = false;
        continue;
      }
      while (references.length <= place) references.push(undefined);
      references[place] = reference;
    }
    return allFit;
  }
}
