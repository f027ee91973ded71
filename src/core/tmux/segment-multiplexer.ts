import { IPV4_HEADER_BYTES, UDP_HEADER_BYTES } from "../packet/ip.js";
import type { LeaveReason } from "../trunk/counters/traffic-counters.js";
import { MINI_HEADER_BYTES } from "./datagram.js";
import type { HostPair } from "./host-pairs.js";
import { OpenMessage, spaceFor } from "./open-message.js";

const MAX_OPEN_MESSAGES = 1024;
/** One for each header in use between two hosts. It bounds the search for a flow's earlier segments. */
const MAX_OPEN_PER_PAIR = 8;
const SMALLEST_SEGMENT = MINI_HEADER_BYTES + UDP_HEADER_BYTES;

/** Gathers segments into messages under one timer (RFC 1692 §3.3), and never reorders a flow. */
export class Multiplexer {
  deadline = Infinity;
  /** The longest message, IP header included (§5.1). No more than the capacity. */
  limit: number;

  private readonly open = new Map<HostPair, OpenMessage[]>();
  private openCount = 0;
  private readonly spare: OpenMessage[] = [];

  constructor(
    private readonly timerMs: number,
    private readonly capacity: number,
    private readonly transmit: (message: OpenMessage, why: LeaveReason, now: number) => void,
  ) {
    this.limit = capacity;
  }

  canCarry(start: number, end: number): boolean {
    return IPV4_HEADER_BYTES + spaceFor(start, end) <= this.limit;
  }

  /** Takes a packet that `canCarry`. */
  add(pair: HostPair, packet: DataView, start: number, end: number, now: number): void {
    let message = this.messageFor(pair, packet, start, now);
    if (message !== undefined && !this.fits(message, start, end)) {
      this.send(message, "size", now);
      message = undefined;
    }
    message ??= this.begin(pair, packet, start, now);
    message.add(packet, start, end);
    if (message.length + SMALLEST_SEGMENT > this.limit) this.send(message, "size", now);
  }

  /** §5.2: a segment that should not wait joins a message that is waiting, which leaves at once. False if none can. */
  addAndSend(pair: HostPair, packet: DataView, start: number, end: number, now: number): boolean {
    const message = this.messageFor(pair, packet, start, now);
    if (message === undefined || !this.fits(message, start, end)) return false;
    message.add(packet, start, end);
    this.send(message, "order", now);
    return true;
  }

  flushPair(pair: HostPair, why: LeaveReason, now: number): void {
    const messages = this.open.get(pair);
    while (messages?.[0] !== undefined) this.send(messages[0], why, now);
  }

  flush(why: LeaveReason, now: number): void {
    for (const pair of this.open.keys()) this.flushPair(pair, why, now);
  }

  /** The message with the packet's header. One under another header leaves first if it holds the same flow. */
  private messageFor(pair: HostPair, packet: DataView, start: number, now: number): OpenMessage | undefined {
    const messages = this.open.get(pair);
    if (messages === undefined) return undefined;
    let match: OpenMessage | undefined;
    for (let index = messages.length - 1; index >= 0; index--) {
      const message = messages[index]!;
      if (message.sharesHeader(packet, start)) match = message;
      else if (message.holdsFlowOf(packet, start)) this.send(message, "order", now);
    }
    return match;
  }

  private fits(message: OpenMessage, start: number, end: number): boolean {
    return message.length + spaceFor(start, end) <= this.limit;
  }

  private begin(pair: HostPair, packet: DataView, start: number, now: number): OpenMessage {
    if (this.openCount >= MAX_OPEN_MESSAGES) this.flush("size", now);
    if (this.open.get(pair)?.length === MAX_OPEN_PER_PAIR) this.flushPair(pair, "size", now);
    const message = this.spare.pop() ?? new OpenMessage(this.capacity);
    message.open(pair, packet, start, now);
    const siblings = this.open.get(pair);
    if (siblings === undefined) this.open.set(pair, [message]);
    else siblings.push(message);
    if (this.openCount++ === 0) this.deadline = now + this.timerMs;
    return message;
  }

  private send(message: OpenMessage, why: LeaveReason, now: number): void {
    const siblings = this.open.get(message.pair)!;
    siblings.splice(siblings.indexOf(message), 1);
    if (siblings.length === 0) this.open.delete(message.pair);
    if (--this.openCount === 0) this.deadline = Infinity;
    this.transmit(message, why, now);
    this.spare.push(message);
  }
}
