import { isConnectionRequest } from "../../core/l2tp/data/data-header.js";
import type { Transport } from "../../core/l2tp/types.js";
import { ViewCache } from "../../core/packet/bytes.js";

const BEHIND_AFTER_MS = 100;

/**
 * Turns most SCCRQs away while we are behind with reading. If all of a hub's spokes were answered at once on a busy
 * machine, every handshake would time out in the queue, and be started again for ever.
 */
export class RequestGate {
  private readonly views = new ViewCache();
  private backlogSince = Infinity;
  private admittedInBatch = false;

  constructor(private readonly transport: Transport) {}

  admits(bytes: Buffer, start: number, end: number, now: number): boolean {
    if (now < this.backlogSince + BEHIND_AFTER_MS) return true;
    if (!isConnectionRequest(this.transport, this.views.of(bytes), start, end)) return true;
    if (this.admittedInBatch) return false;
    return (this.admittedInBatch = true);
  }

  batchEnded(emptied: boolean, now: number): void {
    this.backlogSince = emptied ? Infinity : Math.min(this.backlogSince, now);
    this.admittedInBatch = false;
  }
}
