import { viewOf } from "../packet/bytes.js";
import type { DropCounters } from "../packet/drops.js";
import { FRAGMENT_BITS, ipHeaderLength } from "../packet/ip.js";
import { Reassembly } from "../packet/reassembly.js";
import { Ipv4 } from "./datagram.js";

const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;
/** The timeout is far less than the time in which a sender's IDs could come round, so two datagrams are never mixed. */
const LIMITS = { timeoutMs: 1000, datagrams: 64, fragments: 64 };

/**
 * The TMux datagrams that a router has fragmented. The kernel does not put them together, because they are
 * addressed to the hosts behind us. One that is given up counts as one malformed frame.
 */
export class FragmentedDatagrams extends Reassembly {
  constructor(drops: DropCounters) {
    super(LIMITS, (what) => drops[what === "duplicate" ? "duplicate_frame" : "malformed_frame"]++);
  }

  /** Gives the whole datagram once this fragment completes it. Its header's length and checksum are stale. */
  addPacket(packet: Buffer, now: number): Buffer | null {
    this.expire(now);
    const key =
      packet.toString("hex", Ipv4.source, Ipv4.destination + 4) + packet.toString("hex", Ipv4.id, Ipv4.id + 2);
    const header = packet.subarray(0, ipHeaderLength(viewOf(packet), 0));
    const bits = packet.readUInt16BE(Ipv4.fragment);
    const place = { offset: 8 * (bits & OFFSET_MASK), more: (bits & MORE_FRAGMENTS) !== 0 };
    const whole = this.add({ key, ...place, header, data: packet.subarray(header.length) }, now);
    whole?.writeUInt16BE(whole.readUInt16BE(Ipv4.fragment) & ~FRAGMENT_BITS, Ipv4.fragment);
    return whole;
  }
}
