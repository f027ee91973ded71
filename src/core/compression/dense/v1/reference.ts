import { FixedHeader, mix } from "../../../packet/fixed-header.js";
import { type ParsedPacket, RTP_CSRC_COUNT, RTP_EXTENSION } from "../../../packet/parsed-packet.js";
import { matchesWords, NO_WORDS, readWords } from "../../../packet/words.js";
import { Motion } from "./descriptor.js";

const NO_HEADER = new FixedHeader();

/** One packet's headers and its flow's motion, which both ends hold. Later packets are told by their differences. */
export class Reference extends Motion {
  /** The number of the frame that defined it, and that frame's clock. */
  frame = -1;
  clock = 0;
  fixed = NO_HEADER;
  id = 0;
  sequence = 0;
  timestamp = 0;
  octets = 0;
  /** The CSRCs and the first word of the header extension. */
  prefix = NO_WORDS;
  /** A hash of the fixed fields and the prefix. */
  digest = 0;

  /** `fixed` is a clone of the packet's. */
  define(packet: ParsedPacket, fixed: FixedHeader, motion: Motion, frame: number, clock: number): boolean {
    this.copyFrom(motion);
    this.frame = frame;
    this.clock = clock;
    this.fixed = fixed;
    this.id = packet.id;
    this.sequence = packet.sequence;
    this.timestamp = packet.timestamp;
    this.octets = packet.rtpKind;
    const csrcs = packet.rtpFlags & RTP_CSRC_COUNT;
    const extended = (packet.rtpFlags & RTP_EXTENSION) !== 0 && packet.payloadAt + 4 * csrcs + 4 <= packet.end;
    const words = csrcs + Number(extended);
    if (!matchesWords(this.prefix, packet.view, packet.payloadAt, words)) {
      this.prefix = readWords(packet.view, packet.payloadAt, words);
    }
    this.digest = fixed.digest;
    for (let index = 0; index < words; index++) this.digest = mix(this.digest, this.prefix[index]!);
    return true;
  }

  sharesPrefixWith(packet: ParsedPacket): boolean {
    const { prefix } = this;
    return (
      packet.rtpKind === this.octets &&
      (prefix.length === 0 ||
        (packet.payloadAt + 4 * prefix.length <= packet.end &&
          matchesWords(prefix, packet.view, packet.payloadAt, prefix.length)))
    );
  }
}
