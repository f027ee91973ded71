import type { PacketBatch } from "../../packet/batch.js";
import { ParsedPacket } from "../../packet/parsed-packet.js";
import { Motion } from "./descriptor.js";
import { Reference } from "./reference.js";

class Definition extends Motion {
  place = 0;
  /** The packet's index in the batch. */
  packet = 0;
  rtp = false;
}

/** Where a slot's bank is in the store. */
export function placeOf(slot: number, bank: number): number {
  return 2 * slot + bank;
}

/** The decoder's references. Those that a frame defines are held back until the whole frame has proved sound. */
export class ReferenceStore {
  staged = 0;
  private readonly references: (Reference | undefined)[] = [];
  private readonly definitions: Definition[] = [];
  private readonly packet = new ParsedPacket();

  at(place: number): Reference | undefined {
    return place < this.references.length ? this.references[place] : undefined;
  }

  stage(place: number, packet: number, rtp: boolean, motion: Motion): void {
    const definition = (this.definitions[this.staged++] ??= new Definition());
    definition.place = place;
    definition.packet = packet;
    definition.rtp = rtp;
    definition.copyFrom(motion);
  }

  /** False if some packet was not fit to be a reference. */
  commit(batch: PacketBatch, frame: number, clock: number): boolean {
    const { packet, references } = this;
    let allFit = true;
    for (let index = 0; index < this.staged; index++) {
      const definition = this.definitions[index]!;
      packet.read(batch.view, batch.start(definition.packet), batch.end(definition.packet));
      if (!definition.rtp) packet.forgetRtp();
      if (!packet.udp || packet.fixed.rtp !== definition.rtp) {
        allFit = false;
        continue;
      }
      while (references.length <= definition.place) references.push(undefined);
      const reference = (references[definition.place] ??= new Reference());
      // A late definition must not replace the one that came after it.
      if (frame < reference.frame) continue;
      const isSame = reference.frame >= 0 && reference.fixed.equals(packet.fixed);
      reference.define(packet, isSame ? reference.fixed : packet.fixed.clone(), definition, frame, clock);
    }
    return allFit;
  }
}
