import { ipLength } from "../../../packet/ip.js";
import { PID_DENSE_1 } from "../../../ppp/protocols.js";
import { MAX_PACKETS } from "../format.js";
import { type DenseDecoderIo, FrameDecoder } from "../frame-decoder.js";
import { ReferenceStore } from "../reference-store.js";
import { DescriptorReader } from "./descriptor-reader.js";
import { type Motion, VERBATIM } from "./descriptor.js";
import { Reference } from "./reference.js";
import { Restorer } from "./restorer.js";

/** The receiver of version 1. */
export class Dense1Decoder extends FrameDecoder<Motion, Reference> {
  private readonly reader = new DescriptorReader();
  private readonly restorer: Restorer;

  constructor(io: DenseDecoderIo) {
    super(PID_DENSE_1, { ...io, sealed: false }, new ReferenceStore(Reference));
    this.restorer = new Restorer(io.restored);
  }

  protected get hash(): number {
    return this.restorer.hash;
  }

  protected readPackets(view: DataView, start: number, end: number, frame: number, clock: number): boolean {
    const { reader } = this;
    const { bits, descriptor } = reader;
    this.restorer.hash = 0;
    reader.open(view, start, end);
    for (let at = start, packets = 0; at < bits.at || !bits.padded; at += descriptor.length) {
      const descriptorEnd = bits.at;
      if (++packets > MAX_PACKETS || !reader.next() || at + descriptor.length > bits.at) return false;
      const { length, motion } = descriptor;
      const place = 2 * descriptor.slot + descriptor.bank;
      if (descriptor.layout >= VERBATIM) {
        if (length === 0 || ipLength(view, at, at + length) !== length) return false;
        this.addWhole(view, at, length);
        if (descriptor.defines) this.stage(place, descriptor.rtp, motion.clone());
        continue;
      }
      const reference = this.referenceAt(place, frame);
      if (reference === null) continue;
      if (!this.restorer.restore(descriptor, reference, clock, view, at)) return false;
      this.io.restored.charge(length + descriptorEnd - bits.at);
      if (descriptor.defines)
        this.stage(place ^ 1, reference.fixed.rtp, (descriptor.moves ? motion : reference).clone());
    }
    return true;
  }
}
