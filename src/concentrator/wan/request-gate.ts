import { sessionIdOf } from "../../core/l2tp/data/data-header.js";
import type { Transport } from "../../core/l2tp/types.js";
import { ViewCache } from "../../core/packet/bytes.js";

const BEHIND_AFTER_MS = 100;
/** Where a control message has its Control Connection ID, which is zero only in an SCCRQ (RFC 3931 §3.2.1). */
const CONNECTION_ID_AT = { ip: 8, udp: 4 };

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
    if (now < this.backlogSince + BEHIND_AFTER_MS || !this.isRequest(bytes, start, end)) return true;
    if (this.admittedInBatch) return false;
    return (this.admittedInBatch = true);
  }

  batchEnded(emptied: boolean, now: number): void {
    this.backlogSince = emptied ? Infinity : Math.min(this.backlogSince, now);
    this.admittedInBatch = false;
  }

  private isRequest(bytes: Buffer, start: number, end: number): boolean {
    const view = this.views.of(bytes);
    const idAt = start + CONNECTION_ID_AT[this.transport];
    return idAt + 4 <= end && sessionIdOf(this.transport, view, start, end) === 0 && view.getInt32(idAt) === 0;
  }
}
