import { repairChecksums, udpPacket } from "../../../src/core/packet/build.js";
import type { SeededRandom } from "../../../src/offline/sim/seeded-random.js";

export const ID_HABITS = ["per-call", "per-host", "constant", "random"] as const;
export type IdHabit = (typeof ID_HABITS)[number];

export const IP_UDP_BYTES = 28;
const EXPEDITED_FORWARDING = 46;

/** A host that sends calls to one far gateway, with its own habit of numbering IPv4 packets. */
export class Gateway {
  private hostId: number;

  constructor(
    private readonly source: string,
    private readonly destination: string,
    private readonly habit: IdHabit,
    private readonly random: SeededRandom,
  ) {
    this.hostId = random.below(0x10000);
  }

  /** The IPv4 and UDP headers that a flow's packets start from. */
  headers(sourcePort: number, destinationPort: number): Buffer {
    const { source, destination } = this;
    const fields = { source, destination, sourcePort, destinationPort, dscp: EXPEDITED_FORWARDING };
    return udpPacket({ ...fields, dontFragment: true, payload: new Uint8Array() });
  }

  /** Fills in the lengths, the ID and the checksums. */
  finish(packet: Buffer, callId: number): Buffer {
    packet.writeUInt16BE(packet.length, 2);
    packet.writeUInt16BE(this.nextId(callId) & 0xffff, 4);
    packet.writeUInt16BE(packet.length - 20, 24);
    repairChecksums(packet);
    return packet;
  }

  private nextId(callId: number): number {
    switch (this.habit) {
      case "per-call":
        return callId;
      case "per-host":
        return this.hostId++;
      case "constant":
        return 0;
      case "random":
        return this.random.int32();
    }
  }
}
