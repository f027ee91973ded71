// Calls and other traffic across a simulated link, with the figures by which pacing is judged.
import { ipPacket, udpPacket } from "../../../../src/core/packet/build.js";
import type { Pacer } from "../../../../src/core/trunk/pacing/pacer.js";
import type { PacingStatus } from "../../../../src/core/trunk/pacing/pacing-status.js";
import type { Faults, Side } from "../../../../src/offline/sim/faulty-wan.js";
import { type CallOptions, SyntheticCalls } from "../../../../src/offline/sim/synthetic-calls.js";
import type { TrunkEnd } from "../../../../src/offline/sim/trunk-end.js";
import { TrunkPair, type TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";

const ENDS = { source: "10.1.9.1", destination: "10.2.9.1" };
const [RTP_FLAGS, LONGEST_VOICE_BYTES] = [0x80, 200];
const [TCP, SEGMENT_BYTES] = [6, 1380];

export interface Figures {
  /** Of the calls, beyond the link's fixed delay. */
  p99Ms: number;
  lostPercent: number;
  /** What reached the far end, as the WAN counts it. */
  wanKbps: number;
  /** What the other traffic delivered. */
  otherKbps: number;
  /** The shares of the time. */
  congested: number;
  limited: number;
  queueDrops: number;
  status: PacingStatus;
}

/** Reno, with perfect knowledge of what was lost, and acknowledgements that take the link's fixed delay. */
class Download {
  private window = 10;
  private threshold = Infinity;
  private next = 0;
  private acknowledged = 0;
  private recoverAt = 0;
  private heardAt: number;
  readonly acks: [at: number, segment: number][] = [];

  constructor(
    private readonly port: number,
    private readonly maxWindow: number,
    now: number,
  ) {
    this.heardAt = now;
  }

  run(end: TrunkEnd, now: number): void {
    while (this.acks.length > 0 && this.acks[0]![0] <= now) {
      const [, segment] = this.acks.shift()!;
      if (segment < this.acknowledged) continue;
      if (segment > this.acknowledged && segment >= this.recoverAt) this.backOff(this.window / 2);
      else if (segment >= this.recoverAt) this.window += this.window < this.threshold ? 1 : 1 / this.window;
      [this.acknowledged, this.heardAt] = [segment + 1, now];
    }
    if (now - this.heardAt > 1500) {
      this.backOff(1);
      [this.acknowledged, this.heardAt] = [this.next, now];
    }
    this.window = Math.min(this.window, this.maxWindow);
    while (this.next - this.acknowledged < Math.floor(this.window)) {
      const payload = Buffer.alloc(SEGMENT_BYTES);
      payload.writeUInt16BE(this.port, 0);
      payload.writeUInt32BE(this.next++, 4);
      end.send(ipPacket({ ...ENDS, protocol: TCP, payload }));
    }
  }

  private backOff(window: number): void {
    this.threshold = Math.max(2, this.window / 2);
    this.window = Math.max(window, 1);
    this.recoverAt = this.next;
  }
}

export class Crowd {
  readonly pair: TrunkPair;
  /** UDP that heeds nothing, from each end. */
  readonly flood = { kbps: 0, reverseKbps: 0 };
  /** While it returns true, A's process stands still, and its LAN's packets wait. */
  senderPaused: (now: number) => boolean = () => false;
  eachMs: (now: number) => unknown = () => {};
  onOther: (packet: Buffer) => void = () => {};
  private readonly calls: SyntheticCalls[] = [];
  private downloads: Download[] = [];
  private readonly owed = { a: 0, b: 0 };
  private datagram = floodDatagram(0);
  private floodCount = 0;
  private readonly onTheWay = new Map<number, number>();
  private delays: number[] = [];
  private otherBytes = 0;
  private timed = { from: Infinity, to: Infinity, sent: 0 };

  constructor(
    faults: Partial<Faults>,
    private readonly options: TrunkPairOptions = {},
  ) {
    this.pair = new TrunkPair({
      ...options,
      onRestored: (packet, _, { side }) => side === "b" && this.arrived(packet),
    });
    this.pair.wan.setFaults({ delayMs: faults.delayMs ?? 0 });
    this.pair.connect().advanceBy(1000);
    this.pair.wan.setFaults(faults);
  }

  get faults(): Faults {
    return this.pair.wan.faults;
  }

  get status(): PacingStatus {
    return this.pair.a.trunk["intake"].status(this.pair.now);
  }

  pacer(side: Side): Pacer {
    return this.pair[side].trunk["intake"].pacer;
  }

  call(options: Partial<CallOptions>): this {
    const { pair, calls } = this;
    calls.push(new SyntheticCalls({ seed: this.options.seed ?? 1, site: calls.length, startAt: pair.now, ...options }));
    return this;
  }

  markFlood(dscp: number): void {
    this.datagram = floodDatagram(dscp);
  }

  download(count: number, maxWindow = 2000): this {
    this.downloads = Array.from({ length: count }, (_, port) => new Download(port, maxWindow, this.pair.now));
    return this;
  }

  /** The calls' figures leave out the last second, whose packets may still be on their way. */
  run(seconds: number): Figures {
    const { pair } = this;
    const ms = 1000 * seconds;
    const received = (): number => pair.b.trunk.status(pair.now).received.trunkBytes;
    const dropsBefore = pair.a.trunk.drops.queue_full;
    this.timed = { from: pair.now, to: pair.now + ms - 1000, sent: 0 };
    [this.delays, this.otherBytes] = [[], 0];
    const receivedBefore = received();
    let [congested, limited] = [0, 0];
    for (let elapsed = 1; elapsed <= ms; elapsed++) {
      this.step();
      if (elapsed % 100 > 0) continue;
      const { status } = this;
      congested += Number(status.congested);
      limited += Number(status.rateKbps !== null);
    }
    const delays = this.delays.sort((a, b) => a - b);
    return {
      p99Ms: (delays[Math.floor(0.99 * delays.length)] ?? NaN) - this.faults.delayMs,
      lostPercent: 100 * (1 - delays.length / this.timed.sent),
      wanKbps: (8 * (received() - receivedBefore)) / ms,
      otherKbps: (8 * this.otherBytes) / ms,
      congested: congested / (ms / 100),
      limited: limited / (ms / 100),
      queueDrops: pair.a.trunk.drops.queue_full - dropsBefore,
      status: this.status,
    };
  }

  private step(): void {
    const { pair, flood, timed } = this;
    pair.advanceBy(1);
    this.eachMs(pair.now);
    this.owed.a += flood.kbps / 8;
    this.owed.b += flood.reverseKbps / 8;
    if (this.senderPaused(pair.now)) return;
    for (const calls of this.calls) {
      while (calls.nextTime <= pair.now) {
        const [at, packet] = [calls.nextTime, calls.next()];
        if (at >= timed.from && at < timed.to && packet.length <= LONGEST_VOICE_BYTES) {
          this.onTheWay.set(nameOf(packet), at);
          timed.sent++;
        }
        pair.a.send(packet);
      }
    }
    for (const side of ["a", "b"] as const) {
      for (; this.owed[side] >= this.datagram.length; this.owed[side] -= this.datagram.length) {
        this.datagram.writeUInt32BE(this.floodCount++, 32);
        pair[side].send(this.datagram);
      }
    }
    for (const download of this.downloads) download.run(pair.a, pair.now);
  }

  private arrived(packet: Buffer): void {
    const { now } = this.pair;
    const isTcp = packet[9] === TCP;
    if (isTcp) this.downloads[packet.readUInt16BE(20)]?.acks.push([now + this.faults.delayMs, packet.readUInt32BE(24)]);
    if (isTcp || packet[28] !== RTP_FLAGS || packet.length > LONGEST_VOICE_BYTES) {
      this.otherBytes += packet.length;
      return this.onOther(packet);
    }
    const sentAt = this.onTheWay.get(nameOf(packet));
    this.onTheWay.delete(nameOf(packet));
    if (sentAt !== undefined && sentAt >= this.timed.from) this.delays.push(now - sentAt);
  }
}

function floodDatagram(dscp: number): Buffer {
  return udpPacket({ ...ENDS, sourcePort: 7, destinationPort: 9, dscp, checksum: false, payload: Buffer.alloc(1200) });
}

/** The SSRC and the sequence number. */
function nameOf(packet: Buffer): number {
  return packet.readUInt32BE(36) * 0x10000 + packet.readUInt16BE(30);
}
