import { copyBytes } from "../../../packet/bytes.js";
import type { DropCounters } from "../../../packet/drops.js";
import type { ParsedPacket } from "../../../packet/parsed-packet.js";
import { CoDel, type CoDelTuning } from "./codel.js";
import { flowHashOf } from "./precedence.js";

const BUCKET_BITS = 8;
const QUANTUM_BYTES = 1500;
/** The queue holds so much time at the path's rate, within these bounds. */
const ROOM = { ms: 200, leastBytes: 24_000, mostBytes: 4_000_000, mostPackets: 4096 };
/** Longer than RFC 8289's, as no call waits here, and TCP fills the link better. */
const LEAST_TARGET_MS = 15;
const LEAST_INTERVAL_MS = 100;
/** A packet that has waited so long has been sent again, or is of no more use. */
const MAX_WAIT_MS = 2000;
const POOLED_BYTES = 1536;

export interface QueueConditions {
  pathBytesPerMs: number;
  /** What the calls leave of it. */
  leftBytesPerMs: number;
  roundTripMs: number;
  /** Whether the limit is only for a moment, so that senders need not be slowed. */
  patient: boolean;
}

/** A copy of a packet: `view[0..length)`. */
export interface Waiting {
  readonly view: DataView;
  length: number;
  since: number;
  next: Waiting | null;
}

class Bucket {
  head: Waiting | null = null;
  tail: Waiting | null = null;
  bytes = 0;
  deficit = 0;
  listed = false;
  readonly codel = new CoDel();
}

/** Flow queueing with CoDel (RFC 8290): flows take turns, one that has just begun goes first, and the fattest loses. */
export class FlowQueue {
  packets = 0;
  bytes = 0;
  private roomBytes = ROOM.leastBytes;
  private readonly tuning: CoDelTuning = { targetMs: LEAST_TARGET_MS, intervalMs: LEAST_INTERVAL_MS };
  private readonly buckets = new Map<number, Bucket>();
  private readonly newFlows: Bucket[] = [];
  private readonly oldFlows: Bucket[] = [];
  private spare: Waiting | null = null;

  constructor(private readonly drops: DropCounters) {}

  tune({ pathBytesPerMs, leftBytesPerMs, roundTripMs, patient }: QueueConditions): void {
    const packetMs = QUANTUM_BYTES / Math.max(leftBytesPerMs, pathBytesPerMs / 10);
    const targetMs = Math.max(LEAST_TARGET_MS, 1.5 * packetMs, roundTripMs / 4);
    this.tuning.targetMs = patient ? Infinity : targetMs;
    this.tuning.intervalMs = Math.max(LEAST_INTERVAL_MS, roundTripMs + 2 * targetMs);
    const roomBytes = Math.max(patient ? 3 * ROOM.ms : ROOM.ms, roundTripMs) * pathBytesPerMs;
    this.roomBytes = Math.min(Math.max(ROOM.leastBytes, roomBytes), ROOM.mostBytes);
  }

  /** Copies the packet in. Room is made at the head of the fattest flow, whose sender then learns of it soonest. */
  add(packet: ParsedPacket, now: number): void {
    const bucket = this.bucketFor(packet);
    while (this.bytes >= this.roomBytes || this.packets >= ROOM.mostPackets) {
      this.drops.queue_full++;
      this.recycle(this.shift(this.fattest(bucket)));
    }
    const waiting = this.copyOf(packet, now);
    if (bucket.tail === null) bucket.head = waiting;
    else bucket.tail.next = waiting;
    bucket.tail = waiting;
    bucket.bytes += waiting.length;
    this.bytes += waiting.length;
    this.packets++;
    if (!bucket.listed) {
      bucket.listed = true;
      bucket.deficit = QUANTUM_BYTES;
      this.newFlows.push(bucket);
    }
  }

  /** The packet whose turn it is, or null. It is valid until the next `add`. */
  take(now: number): Waiting | null {
    const { newFlows, oldFlows } = this;
    while (this.packets > 0) {
      const list = newFlows.length > 0 ? newFlows : oldFlows;
      const bucket = list[0]!;
      if (bucket.deficit <= 0) {
        bucket.deficit += QUANTUM_BYTES;
        oldFlows.push(list.shift()!);
      } else if (bucket.head === null) {
        // A new flow passes through the old ones, or it could starve them by coming back (§4.2).
        list.shift();
        if (list === newFlows) oldFlows.push(bucket);
        else bucket.listed = false;
      } else {
        const waiting = this.shift(bucket);
        const waitedMs = now - waiting.since;
        this.recycle(waiting);
        if (waitedMs <= MAX_WAIT_MS && !bucket.codel.drops(waitedMs, bucket.bytes === 0, this.tuning, now)) {
          bucket.deficit -= waiting.length;
          return waiting;
        }
        this.drops.queue_full++;
      }
    }
    return null;
  }

  longestWaitMs(now: number): number {
    return Math.max(0, ...[...this.buckets.values()].map(({ head }) => (head === null ? 0 : now - head.since)));
  }

  /** The connection has ended. */
  abandon(): void {
    this.drops.tunnel_down += this.packets;
    this.packets = this.bytes = 0;
    this.release();
  }

  /** Gives back the memory of an empty queue. */
  release(): void {
    if (this.packets > 0 || this.buckets.size === 0) return;
    this.newFlows.length = this.oldFlows.length = 0;
    this.buckets.clear();
    this.spare = null;
  }

  private bucketFor(packet: ParsedPacket): Bucket {
    const index = flowHashOf(packet) >>> (32 - BUCKET_BITS);
    let bucket = this.buckets.get(index);
    if (bucket === undefined) this.buckets.set(index, (bucket = new Bucket()));
    return bucket;
  }

  private fattest(candidate: Bucket): Bucket {
    if (2 * candidate.bytes >= this.bytes) return candidate;
    let fattest = candidate;
    for (const bucket of this.buckets.values()) if (bucket.bytes > fattest.bytes) fattest = bucket;
    return fattest;
  }

  private shift(bucket: Bucket): Waiting {
    const waiting = bucket.head!;
    bucket.head = waiting.next;
    if (bucket.head === null) bucket.tail = null;
    bucket.bytes -= waiting.length;
    this.bytes -= waiting.length;
    this.packets--;
    return waiting;
  }

  private copyOf({ view, start, end, length }: ParsedPacket, now: number): Waiting {
    let waiting = length <= POOLED_BYTES ? this.spare : null;
    if (waiting !== null) this.spare = waiting.next;
    else
      waiting = { view: new DataView(new ArrayBuffer(Math.max(length, POOLED_BYTES))), length, since: now, next: null };
    copyBytes(view, start, end, waiting.view, 0);
    waiting.length = length;
    waiting.since = now;
    waiting.next = null;
    return waiting;
  }

  private recycle(waiting: Waiting): void {
    if (waiting.view.byteLength !== POOLED_BYTES) return;
    waiting.next = this.spare;
    this.spare = waiting;
  }
}
