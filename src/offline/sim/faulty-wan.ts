import type { PeerAddress } from "../../core/l2tp/types.js";
import type { WanFrame } from "../../core/trunk/io.js";
import { outerBytes, outerHeaderBytes } from "./outer-packets.js";
import type { SeededRandom } from "./seeded-random.js";
import { type Timed, TimeQueue } from "./time-queue.js";

/** Shares are fractions of the frames, from 0 to 1. */
export interface Faults {
  loss: number;
  /** The mean length of a run of lost frames. With null, each frame is lost by itself. */
  burst: number | null;
  duplicate: number;
  /** One bit is flipped, anywhere past the outer headers. */
  corrupt: number;
  delayMs: number;
  /** A uniform 0 to this much on top of the delay, which reorders. */
  jitterMs: number;
  /** More delay for some classes, as in a WAN's queues. */
  delayMsByDscp: Readonly<Record<number, number>>;
  /** The rate of each direction, counting IP packets. A frame that would wait longer than `bufferMs` is dropped. */
  rateKbps: number;
  bufferMs: number;
  /** Longer IP packets vanish with no ICMP error, unless they may be fragmented. */
  pathMtu: number;
  /** Sees every frame, and loses those for which it returns false. A number delays the frame by that much more. */
  filter: ((frame: WanFrame, sentBy: Side, now: number) => boolean | number) | null;
}

export const NO_FAULTS: Readonly<Faults> = {
  loss: 0,
  burst: null,
  duplicate: 0,
  corrupt: 0,
  delayMs: 0,
  jitterMs: 0,
  delayMsByDscp: {},
  rateKbps: Infinity,
  bufferMs: 300,
  pathMtu: Infinity,
  filter: null,
};

/** Runs of loss are parted by at least one frame that arrives, so a high loss needs long runs. */
export function shortestBurst(loss: number): number {
  return loss < 1 ? Math.max(1, loss / (1 - loss)) : 1;
}

export type Side = "a" | "b";

export interface Sender {
  readonly side: Side;
  readonly address: PeerAddress;
}

/** A frame on its way. Its payload is `bytes[0..length)`. */
export interface Arrival extends Timed {
  bytes: Buffer;
  length: number;
  sentBy: Side;
  from: PeerAddress;
  to: PeerAddress;
  /** The packets that it carries. Zero in the extra copy of a duplicate, so that none is counted twice. */
  packets: number;
  damaged: boolean;
}

const POOLED_FRAME_BYTES = 1500;

/** A WAN between two ends. Both directions share one loss state, as they do when a line fails. */
export class FaultyWan {
  /** It may be changed at any time. Frames that are on their way keep their fate. */
  faults: Faults = { ...NO_FAULTS };
  readonly frames = { sent: 0, lost: 0, duplicated: 0, corrupted: 0 };
  private readonly inFlight = new TimeQueue<Arrival>();
  private readonly spare: Arrival[] = [];
  /** When each direction will have sent all that is in its buffer. */
  private readonly busyUntil: Record<Side, number> = { a: -Infinity, b: -Infinity };
  private losing = false;
  private outageEnd = -Infinity;
  private latestArrival = -Infinity;

  constructor(private readonly random: SeededRandom) {}

  /** Replaces all the faults: those left out are turned off. */
  setFaults(faults: Partial<Faults>): void {
    this.faults = { ...NO_FAULTS, ...faults };
  }

  /** Loses every frame that is sent before then. */
  cutUntil(time: number): void {
    this.outageEnd = time;
  }

  get nextArrival(): number {
    return this.inFlight.nextTime;
  }

  /** When the last of the frames sent so far arrives. */
  get lastArrival(): number {
    return this.latestArrival;
  }

  /** Returns false if the frame is lost. */
  send(frame: WanFrame, sender: Sender, now: number): boolean {
    const { faults, random, frames } = this;
    frames.sent++;
    const filtered = faults.filter?.(frame, sender.side, now) ?? true;
    const barred = filtered === false || now < this.outageEnd || this.exceedsPathMtu(frame);
    // A frame that noise destroys has had its time on the line.
    const sentAt = barred ? null : this.queueForLine(frame, sender.side, now);
    if (this.stepLossState() || sentAt === null) {
      frames.lost++;
      return false;
    }
    const earliest =
      sentAt + faults.delayMs + (faults.delayMsByDscp[frame.dscp] ?? 0) + (typeof filtered === "number" ? filtered : 0);
    const flippedBit = random.chance(faults.corrupt) ? random.below(8 * (frame.end - frame.start)) : -1;
    if (flippedBit >= 0) frames.corrupted++;
    this.launch(frame, sender, earliest, flippedBit, frame.packets);
    if (random.chance(faults.duplicate)) {
      frames.duplicated++;
      this.launch(frame, sender, earliest, flippedBit, 0);
    }
    return true;
  }

  /** Hands over the frame that is due at `nextArrival`. It is reused once `receive` returns. */
  deliverNext(receive: (arrival: Arrival) => void): void {
    const arrival = this.inFlight.take();
    receive(arrival);
    if (arrival.bytes.length === POOLED_FRAME_BYTES) this.spare.push(arrival);
  }

  /** When the frame's last bit leaves, or null if the buffer is full. */
  private queueForLine(frame: WanFrame, side: Side, now: number): number | null {
    const { rateKbps, bufferMs } = this.faults;
    if (rateKbps === Infinity) return now;
    const startsAt = Math.max(now, this.busyUntil[side]);
    if (startsAt - now > bufferMs) return null;
    return (this.busyUntil[side] = startsAt + (8 * outerBytes(frame)) / rateKbps);
  }

  /** Gilbert's two states, with the odds of changing chosen to give the share lost and the mean run. */
  private stepLossState(): boolean {
    const { loss, burst } = this.faults;
    if (burst === null || loss === 0 || loss === 1) this.losing = this.random.chance(loss);
    else if (this.losing) this.losing = !this.random.chance(1 / burst);
    else this.losing = this.random.chance(loss / (burst * (1 - loss)));
    return this.losing;
  }

  private exceedsPathMtu(frame: WanFrame): boolean {
    const { pathMtu } = this.faults;
    if (pathMtu === Infinity) return false;
    if (frame.fragmentAt === 0) return outerHeaderBytes(frame.to) + frame.end - frame.start > pathMtu;
    // Routers cut IPv4 fragments smaller, and drop IPv6 ones.
    return frame.to.host.includes(":") && frame.fragmentAt > pathMtu;
  }

  private launch(frame: WanFrame, sender: Sender, earliest: number, flippedBit: number, packets: number): void {
    const length = frame.end - frame.start;
    const arrival = (length <= POOLED_FRAME_BYTES && this.spare.pop()) || newArrival(length, frame.to);
    frame.bytes.copy(arrival.bytes, 0, frame.start, frame.end);
    if (flippedBit >= 0) arrival.bytes[flippedBit >> 3]! ^= 0x80 >> (flippedBit & 7);
    arrival.length = length;
    arrival.sentBy = sender.side;
    arrival.from = sender.address;
    arrival.to = frame.to;
    arrival.packets = packets;
    arrival.damaged = flippedBit >= 0;
    arrival.time = earliest + this.faults.jitterMs * this.random.fraction();
    this.latestArrival = Math.max(this.latestArrival, arrival.time);
    this.inFlight.add(arrival);
  }
}

function newArrival(length: number, to: PeerAddress): Arrival {
  const bytes = Buffer.alloc(Math.max(length, POOLED_FRAME_BYTES));
  return { time: 0, order: 0, bytes, length, sentBy: "a", from: to, to, packets: 0, damaged: false };
}
