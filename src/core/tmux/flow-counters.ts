import { ParsedPacket } from "../packet/parsed-packet.js";
import type { RandomBytes } from "../packet/random.js";
import { FlowBook } from "../trunk/counters/flow-book.js";
import type { CallPath } from "../trunk/counters/flow-report.js";
import { TrafficCounters } from "../trunk/counters/traffic-counters.js";
import type { FlowStatus, TrunkStatus } from "../trunk/status.js";

/** A TMux tunnel's counters and UDP flows. TMux itself keeps no state for a flow: these are only for the operator. */
export class FlowCounters extends TrafficCounters {
  readonly book: FlowBook;
  private readonly packet = new ParsedPacket();

  constructor(random: RandomBytes) {
    super();
    this.book = new FlowBook(random);
  }

  /** Counts a packet that was taken in or restored. */
  observe(direction: FlowStatus["direction"], view: DataView, start: number, end: number, now: number): void {
    const { packet } = this;
    const flows = this.book[direction];
    this[direction].plainPackets++;
    this[direction].plainBytes += end - start;
    packet.read(view, start, end);
    const flow = packet.udp ? (flows.find(packet) ?? flows.create(packet, now)) : null;
    if (flow !== null) flows.observe(flow, packet, now);
  }

  status(now: number): Pick<TrunkStatus, "sent" | "received" | "framesLeft" | "delayMs" | "frameFill"> {
    return {
      sent: { ...this.sent, ...this.book.count("sent", now), wanLoss: null },
      received: { ...this.received, ...this.book.count("received", now), wanLoss: null },
      ...this.frames(),
    };
  }
}

/** TMux measures neither the path's delay nor its loss. */
export function callPath(timerMs: number): CallPath {
  return { delayMs: timerMs, lossAhead: 0 };
}
