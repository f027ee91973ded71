import type { TrunkStatus } from "../../core/trunk/status.js";

/** What a trunk counted as sent, and never reached the WAN. */
export class Unsent {
  private packets = 0;
  private bytes = 0;
  private shownPackets = 0;
  private shownBytes = 0;

  add(packets: number, ipBytes: number): void {
    this.packets += packets;
    this.bytes += ipBytes;
  }

  /** A refusal may come after a reading, and a counter that fell would be taken for a restart. */
  deductFrom(status: TrunkStatus): TrunkStatus {
    const { sent } = status;
    this.shownPackets = Math.max(this.shownPackets, sent.trunkPackets - this.packets);
    this.shownBytes = Math.max(this.shownBytes, sent.trunkBytes - this.bytes);
    return { ...status, sent: { ...sent, trunkPackets: this.shownPackets, trunkBytes: this.shownBytes } };
  }
}
