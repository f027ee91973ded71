import { viewOf } from "../../core/packet/bytes.js";
import { ipLength } from "../../core/packet/ip.js";
import { ArrivalRate } from "../../host/backlog/arrival-rate.js";
import { type Stall, type StallWatch, stallWatch } from "../../host/backlog/stall-watch.js";
import { QUEUE_PACKETS, READ_PACKETS, type Tun } from "../../host/tun/device.js";
import { looksLikeVoice } from "./voice.js";

export interface WaitedPacket {
  bytes: Buffer;
  view: DataView;
  start: number;
  end: number;
  waitedMs: number;
}

/** A TUN device stamps nothing, so after a stall all that it holds is read out, and each packet is aged by its place. */
export class TunBacklog {
  readonly rate = new ArrivalRate();
  private readonly patience = new Map<object, number>();
  private leastPatienceMs: number | undefined = undefined;
  private stalls: StallWatch | undefined = undefined;
  private dealtWith: Stall | undefined = undefined;
  private dealtWithAt = -Infinity;

  setPatience(tunnel: object, patienceMs: number | undefined): void {
    this.stalls ??= stallWatch();
    if (patienceMs === undefined) this.patience.delete(tunnel);
    else this.patience.set(tunnel, patienceMs);
    this.leastPatienceMs = undefined;
  }

  /** Empties the device if we have stalled for long enough to matter to a tunnel. */
  takeIfStalled(tun: Tun, now: number): WaitedPacket[] | undefined {
    const stall = this.stalls?.justEnded(now);
    if (stall === undefined || stall === this.dealtWith) return undefined;
    const from = Math.max(stall.from, this.dealtWithAt);
    this.dealtWith = stall;
    this.dealtWithAt = now;
    if (now - from <= (this.leastPatienceMs ??= Math.min(...this.patience.values()))) return undefined;

    const packets: WaitedPacket[] = [];
    while (packets.length < QUEUE_PACKETS && copyBatch(tun, packets) === READ_PACKETS);
    const isVoice = packets.map(
      ({ view, start, end }) => ipLength(view, start, end) > 0 && looksLikeVoice(view, start, end),
    );
    this.rate.waitsOf(isVoice, from, now).forEach((waitedMs, index) => (packets[index]!.waitedMs = waitedMs));
    return packets;
  }
}

function copyBatch(tun: Tun, packets: WaitedPacket[]): number {
  const parts = Array.from({ length: tun.read() }, (_, index) =>
    tun.bytes.subarray(tun.bounds[2 * index], tun.bounds[2 * index + 1]),
  );
  const bytes = Buffer.concat(parts);
  const view = viewOf(bytes);
  let end = 0;
  for (const { length } of parts) packets.push({ bytes, view, start: end, end: (end += length), waitedMs: 0 });
  return parts.length;
}
