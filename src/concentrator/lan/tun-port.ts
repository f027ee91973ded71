import { PacketBatch } from "../../core/packet/batch.js";
import { ViewCache } from "../../core/packet/bytes.js";
import type { DropCounters } from "../../core/packet/drops.js";
import { addressBytes, destinationAt, ipLength, ipProtocol, ipVersion, sourceAt } from "../../core/packet/ip.js";
import { PrefixTable } from "../../core/packet/prefix.js";
import { PROTOCOL_TMUX } from "../../core/tmux/datagram.js";
import type { Native } from "../../host/addon/native.js";
import { READ_PACKETS, Tun } from "../../host/tun/device.js";
import { type PacketLoop, TimerSlot, type Timed } from "../loop/packet-loop.js";
import { ReadPace } from "./read-pace.js";
import { PROTOCOL_ICMP, tooBigError } from "./too-big.js";
import { TunBacklog } from "./tun-backlog.js";

/** As Linux's icmp_msgs_per_sec and icmp_msgs_burst. */
const ICMP_INTERVAL_MS = 1;
const ICMP_BURST = 50;
const IPV6_MULTICAST = 0xff;

/** What the device's packets are handed to. The bytes are reused. */
export interface Destination {
  take(bytes: Buffer, view: DataView, start: number, end: number, now: number, waitedMs: number): void;
  /** For TMux: a packet of protocol 18 or ICMP that came from this tunnel's routes. */
  intercept?(bytes: Buffer, view: DataView, start: number, end: number, now: number): void;
}

/** Moves packets between the TUN device and the tunnels. */
export class TunPort implements Timed {
  /** Packets for the device, from any tunnel. */
  readonly restored = new PacketBatch((batch) => this.write(batch));
  readonly destinations = new PrefixTable<Destination>();
  readonly pace = new ReadPace();
  readonly backlog = new TunBacklog();
  /** When the present rest ends. */
  deadline = Infinity;

  private readonly slot = new TimerSlot(this);
  private readonly views = new ViewCache();
  private tun: Tun | undefined = undefined;
  /** While we rest or lag, the earliest time at which an unread packet can have come. */
  private unreadSince = Infinity;
  private nextIcmpAt = 0;
  private overflowsBefore = 0;
  private overflowsNow = 0;

  constructor(
    private readonly loop: PacketLoop,
    private readonly drops: DropCounters,
  ) {
    loop.beforeTicks = () => {
      if (this.deadline !== Infinity) this.read();
    };
  }

  get isOpen(): boolean {
    return this.tun !== undefined;
  }

  get overflows(): number {
    // A device that has been deleted counts zero.
    this.overflowsNow = Math.max(this.overflowsNow, this.tun?.overflows ?? 0);
    return this.overflowsBefore + this.overflowsNow;
  }

  /** `lost` is called, with the port closed, if someone deletes the device. */
  open(native: Native, name: string, lost: () => void): void {
    this.tun = new Tun(native, name, (gone) => {
      if (!gone) return this.poll();
      this.close();
      lost();
    });
  }

  close(): void {
    this.overflowsBefore = this.overflows;
    this.overflowsNow = 0;
    this.tun?.close();
    this.tun = undefined;
    this.deadline = this.unreadSince = Infinity;
  }

  /** A turn of the loop, for whatever the device holds. */
  poll(): void {
    this.read();
    this.loop.endTurn();
  }

  tick(): void {
    if (this.deadline !== Infinity) this.read();
  }

  /** Takes a TMux datagram that was addressed to this host, and so came by a socket. */
  interceptLocal(bytes: Buffer, start: number, end: number, now: number): void {
    const view = this.views.of(bytes);
    const origin = this.destinations.lookup(view, sourceAt(view, start), 4);
    if (origin?.intercept === undefined) this.drops.source_not_allowed++;
    else origin.intercept(bytes, view, start, end, now);
  }

  /** Tells the packet's sender what would have fitted. */
  refuseAsTooBig(bytes: Buffer, start: number, end: number, mtu: number, now: number): void {
    if (now < this.nextIcmpAt) return;
    this.nextIcmpAt = Math.max(this.nextIcmpAt, now - ICMP_BURST * ICMP_INTERVAL_MS) + ICMP_INTERVAL_MS;
    const error = tooBigError(bytes.subarray(start, end), mtu);
    if (error === null) return;
    this.restored.append(error, 0, error.length);
    this.loop.flushLater(this.restored);
  }

  private read(): void {
    const { tun } = this;
    if (tun === undefined) return;
    const now = performance.now();
    const waited = this.backlog.takeIfStalled(tun, now);
    if (waited !== undefined) {
      for (const { bytes, view, start, end, waitedMs } of waited) this.dispatch(bytes, view, start, end, now, waitedMs);
      this.unreadSince = Infinity;
    }
    const { bytes, view, bounds } = tun;
    const count = tun.read();
    const arrivedAt = Math.min(now, this.unreadSince);
    let size = 0;
    for (let index = 0; index < count; index++) {
      const start = bounds[2 * index]!;
      const end = bounds[2 * index + 1]!;
      size += end - start;
      this.dispatch(bytes, view, start, end, arrivedAt, 0);
    }
    this.backlog.rate.note(count, now);

    const allowedMs = this.pace.restAfter(count, size, now);
    const restMs = count < READ_PACKETS ? allowedMs : 0;
    tun.setWatching(restMs === 0);
    this.unreadSince = restMs === 0 ? Infinity : now;
    this.deadline = this.unreadSince + restMs;
    this.loop.touch(this.slot);
  }

  private dispatch(bytes: Buffer, view: DataView, start: number, end: number, now: number, waitedMs: number): void {
    if (ipLength(view, start, end) === 0) return void this.drops.malformed_packet++;
    const to = destinationAt(view, start);
    // The kernel's own reports of group membership.
    if (ipVersion(view, start) === 6 && bytes[to] === IPV6_MULTICAST) return;
    const protocol = ipProtocol(view, start);
    const destination = this.destinations.lookup(view, to, addressBytes(view, start));
    if (protocol === PROTOCOL_TMUX || (protocol === PROTOCOL_ICMP && destination === undefined)) {
      const origin = this.destinations.lookup(view, sourceAt(view, start), addressBytes(view, start));
      if (origin?.intercept !== undefined) return origin.intercept(bytes, view, start, end, now);
    }
    if (destination === undefined) this.drops.no_route++;
    else destination.take(bytes, view, start, end, now, waitedMs);
  }

  private write(batch: PacketBatch): void {
    this.drops.delivery_failed += this.tun === undefined ? batch.count : this.tun.write(batch);
  }
}
