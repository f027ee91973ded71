import type { FlowTable } from "../../../compression/flows/flow-table.js";
import { isVoice } from "../../../compression/flows/flow.js";
import { ViewCache } from "../../../packet/bytes.js";
import { DSCP_EF, dscpOf, ipLength } from "../../../packet/ip.js";
import { ParsedPacket } from "../../../packet/parsed-packet.js";
import type { Lanes } from "../../lanes/lanes.js";
import type { Spreader } from "./spreader.js";

const NOT_VOICE = -1;

/** Tells the spreader which frames hold voice, as it cannot see into one that is sealed. Voice is RTP, or marked EF. */
export class VoiceSpotter {
  private readonly packet = new ParsedPacket();
  private readonly views = new ViewCache();
  /** The class of the packet in hand. */
  private dscp = NOT_VOICE;

  constructor(private readonly flows: FlowTable) {}

  /** A packet is about to be taken in, and its frame may leave at once. */
  before(spreader: Spreader, bytes: Buffer, start: number, end: number): void {
    const { packet } = this;
    const view = this.views.of(bytes);
    this.dscp = NOT_VOICE;
    if (end <= start || ipLength(view, start, end) !== end - start) return;
    const dscp = dscpOf(view, start);
    if (dscp !== DSCP_EF) {
      packet.read(view, start, end);
      if (!packet.udp || !isVoice(packet, this.flows.find(packet))) return;
    }
    spreader.markVoice((this.dscp = dscp), true);
  }

  /** True if it was voice, and was `taken`. */
  after(spreader: Spreader, lanes: Lanes, taken: boolean): boolean {
    const { dscp } = this;
    if (dscp === NOT_VOICE) return false;
    const lane = lanes.ofClass(dscp) ?? lanes.primary;
    spreader.markVoice(dscp, lane !== null && lane.sender.flushAt !== Infinity);
    return taken;
  }
}
