import { DSCP_CS6, IPV6_HEADER_BYTES, IPV6_MIN_MTU, UDP_HEADER_BYTES } from "../../../packet/ip.js";
import { WAN_HEADROOM } from "../../io.js";
import { type FrameRouter, isIpv6, outerHeaderBytes, type Wan } from "../../send/wan.js";
import { MIN_PATH_MTU } from "../../settings.js";
import type { PathTable } from "../path-table.js";
import type { Path } from "../path.js";
import { RecentFrames } from "./recent-frames.js";

const CLASSES = 64;
/** What fits any path, whatever its outer headers. A longer control frame tests the MTU of one, and is often meant to be lost. */
const MAX_COPIED_CONTROL_BYTES = MIN_PATH_MTU - IPV6_HEADER_BYTES - UDP_HEADER_BYTES;
/** A frame is sent again only if it will come no later than this after it should have, which a jitter buffer can bear. */
const MAX_LATE_MS = 80;

/** The last step of a frame's way out: it puts the same bytes on each path that is to have them. */
export class Spreader implements FrameRouter {
  /** The paths that take copies beside the current one. */
  others: readonly Path[] = [];
  private copiesAll = false;
  /** Whether the next frame of each traffic class holds voice. */
  private readonly voiced = new Uint8Array(CLASSES);
  private readonly recent = new RecentFrames();
  /** The frame in hand. */
  private readonly frame = { bytes: Buffer.alloc(0) as Buffer, start: 0, end: 0, dscp: 0, packets: 0, cutAt: 0 };

  constructor(
    private readonly table: PathTable,
    private readonly wan: Wan,
  ) {}

  /** While the current path is in doubt, every frame takes the others too, and so does the voice that it may have lost. */
  plan(duplicates: boolean, now: number): void {
    const { all, current } = this.table;
    const usable = all.filter((path) => path !== current && path.reachesPeer);
    this.copiesAll = current.inDoubt;
    this.others = this.copiesAll || duplicates ? usable : [];
    this.recent.keepMs = Math.max(0, ...usable.map((path) => this.usefulForMs(path)));
    if (this.copiesAll) this.sendRecentAgain(now);
  }

  markVoice(dscp: number, holdsVoice: boolean): void {
    this.voiced[dscp] = Number(holdsVoice);
  }

  route(bytes: Buffer, start: number, end: number, dscp: number, packets: number, cutAt: number, now: number): void {
    const { others, table } = this;
    const isControl = packets === 0 && dscp === DSCP_CS6;
    const isVoice = packets > 0 && this.voiced[dscp] === 1;
    if (isVoice) this.voiced[dscp] = 0;
    if (isControl && end - start > MAX_COPIED_CONTROL_BYTES) {
      table.current.tally.sentBytes += this.wan.send(bytes, start, end, table.current.to!, dscp, 0, 0, false);
      return;
    }
    // Acknowledgements and reports keep pace with the voice that they are about.
    const copies = isVoice || isControl || this.copiesAll ? others.length : 0;
    if (isVoice && copies === 0 && this.recent.keepMs > 0) this.recent.keep(bytes, start, end, dscp, packets, now);
    this.hold(bytes, start, end, dscp, packets, cutAt);
    this.put(table.current, copies === 0, now);
    for (let index = 0; index < copies; index++) this.put(others[index]!, index === copies - 1, now);
  }

  /** L2TP repeats what is lost, so its messages take only the likeliest path. */
  sendControl(datagram: Buffer): void {
    const { all, current } = this.table;
    const path = current.inDoubt ? (all.find(({ proven, inDoubt }) => proven && !inDoubt) ?? current) : current;
    path.tally.sentBytes += this.wan.sendControl(datagram, path.to!);
  }

  /** For how long after a frame has taken the current path a copy on that one would still be in time. */
  private usefulForMs({ roundTrip }: Path): number {
    return MAX_LATE_MS + ((this.table.current.roundTrip.smoothedMs ?? 0) - (roundTrip.smoothedMs ?? 0)) / 2;
  }

  private sendRecentAgain(now: number): void {
    for (let kept; (kept = this.recent.take()) !== null;) {
      this.hold(kept.bytes, WAN_HEADROOM, kept.end, kept.dscp, kept.packets, 0);
      for (const path of this.others) if (now - kept.sentAt <= this.usefulForMs(path)) this.put(path, false, now);
    }
  }

  private hold(bytes: Buffer, start: number, end: number, dscp: number, packets: number, cutAt: number): void {
    const { frame } = this;
    frame.bytes = bytes;
    frame.start = start;
    frame.end = end;
    frame.dscp = dscp;
    frame.packets = packets;
    frame.cutAt = cutAt;
  }

  private put(path: Path, isLast: boolean, now: number): void {
    const { bytes, start, end, dscp, packets } = this.frame;
    const fragmentAt = packets > 0 ? this.fragmentSize(path) : 0;
    // The host may cut a frame up where it lies.
    const own = fragmentAt > 0 && !isLast ? Buffer.from(bytes.subarray(start - WAN_HEADROOM, end)) : bytes;
    const at = own === bytes ? start : WAN_HEADROOM;
    const copy = path !== this.table.current;
    path.tally.sentBytes += this.wan.send(own, at, at + end - start, path.to!, dscp, packets, fragmentAt, copy);
    path.sentFrames++;
    path.sentAt = now;
  }

  /** Zero if the frame in hand fits the path. */
  private fragmentSize({ to, mtuSearch }: Path): number {
    const { start, end, cutAt } = this.frame;
    const lanesMtu = cutAt === 0 ? Infinity : Math.max(cutAt, isIpv6(to!) ? IPV6_MIN_MTU : 0);
    const mtu = Math.min(mtuSearch?.mtu ?? Infinity, lanesMtu);
    return outerHeaderBytes(this.wan.transport, to!) + end - start > mtu ? mtu : 0;
  }
}
