import { rtpPacket, udpPacket } from "../../core/packet/build.js";
import { viewOf } from "../../core/packet/bytes.js";
import { checksumOf, sumBytes, udpChecksumOf } from "../../core/packet/checksum.js";
import {
  DSCP_EF,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  PROTOCOL_UDP,
  RTP_HEADER_BYTES,
  sourceAt,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";
import { SeededRandom } from "./seeded-random.js";
import { type Timed, TimeQueue } from "./time-queue.js";

export interface CallOptions {
  calls: number;
  seed: number;
  /** The first packets are scattered over one packet time from here. */
  startAt: number;
  payloadType: number;
  payloadBytes: number;
  packetTimeMs: number;
  clockRate: number;
  /** The mean lengths of talk spurts and of the silences between them, in which nothing is sent. */
  silences: { talkMs: number; silenceMs: number } | null;
  /** "sequential" counts for each call, and "shared" for the whole gateway. */
  ipId: "sequential" | "shared" | "random" | "zero";
  checksum: boolean;
  ipv6: boolean;
  dscp: number;
  /** Sets with different numbers share no address, so that they can cross one trunk together. */
  site: number;
}

/** One G.729 call. */
const DEFAULTS: CallOptions = {
  calls: 1,
  seed: 1,
  startAt: 0,
  payloadType: 18,
  payloadBytes: 20,
  packetTimeMs: 20,
  clockRate: 8000,
  silences: null,
  ipId: "sequential",
  checksum: true,
  ipv6: false,
  dscp: DSCP_EF,
  site: 0,
};

const CALLS_PER_GATEWAY = 10_000;
const RTP_MARKER = 0x80;

interface Call extends Timed {
  /** Where its packet lies in the shared buffer. */
  readonly start: number;
  id: number;
  sequence: number;
  timestamp: number;
  marker: boolean;
  talksUntil: number;
}

/** Calls in one direction, from 10.1.0.0/16 or fd00:1::/32 to 10.2.0.0/16 or fd00:2::/32, packet by packet. */
export class SyntheticCalls {
  /** The packet that `next` gives. It is reused. */
  private readonly packet: Buffer;
  private readonly packetView: DataView;
  private readonly options: CallOptions;
  private readonly random: SeededRandom;
  private readonly queue = new TimeQueue<Call>();
  private readonly udpAt: number;
  private readonly templates: DataView;
  private sharedId = 0;

  constructor(options: Partial<CallOptions> = {}) {
    this.options = { ...DEFAULTS, ...options };
    const { calls, seed, startAt, packetTimeMs, payloadBytes, ipv6 } = this.options;
    this.random = new SeededRandom(seed);
    this.udpAt = ipv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES;
    const headerBytes = this.udpAt + UDP_HEADER_BYTES + RTP_HEADER_BYTES;
    this.packet = Buffer.alloc(headerBytes + payloadBytes);
    this.packetView = viewOf(this.packet);
    const templates = Buffer.alloc(calls * headerBytes);
    this.templates = viewOf(templates);
    for (let index = 0; index < calls; index++) {
      const start = index * headerBytes;
      const time = startAt + packetTimeMs * this.random.fraction();
      this.template(index).copy(templates, start, 0, headerBytes);
      const [id, sequence, timestamp] = [this.random.below(0x10000), this.random.below(0x10000), this.random.int32()];
      this.queue.add({ time, order: 0, start, id, sequence, timestamp, marker: true, talksUntil: this.spurtEnd(time) });
    }
  }

  get nextTime(): number {
    return this.queue.nextTime;
  }

  /** The packet that is due at `nextTime`. It is overwritten by the next call of this method. */
  next(): Buffer {
    const call = this.queue.take();
    this.write(call);
    this.schedule(call);
    return this.packet;
  }

  /** Sends the calls into one end of a pair for so long. */
  play(
    pair: { readonly now: number; advanceTo(time: number): void },
    end: { send(packet: Buffer): unknown },
    durationMs: number,
  ): void {
    const until = pair.now + durationMs;
    while (this.nextTime < until) {
      pair.advanceTo(this.nextTime);
      end.send(this.next());
    }
    pair.advanceTo(until);
  }

  private template(index: number): Buffer {
    const { ipv6, site, dscp, payloadType, payloadBytes } = this.options;
    const gateway = 1 + Math.floor(index / CALLS_PER_GATEWAY);
    const portOffset = 2 * (index % CALLS_PER_GATEWAY);
    const address = (side: number): string =>
      ipv6 ? `fd00:${side}::${site}:${gateway}` : `10.${side}.${site}.${gateway}`;
    const ssrc = this.random.int32();
    return udpPacket({
      source: address(1),
      destination: address(2),
      sourcePort: 10_000 + portOffset,
      destinationPort: 30_000 + portOffset,
      dscp,
      dontFragment: true,
      checksum: false,
      payload: rtpPacket({ payloadType, sequence: 0, timestamp: 0, ssrc, payload: Buffer.alloc(payloadBytes) }),
    });
  }

  private write(call: Call): void {
    const { packetView: view, udpAt, options } = this;
    const { length } = this.packet;
    const rtpAt = udpAt + UDP_HEADER_BYTES;
    let at = 0;
    for (; at < rtpAt + RTP_HEADER_BYTES; at += 4) view.setInt32(at, this.templates.getInt32(call.start + at));
    for (; at + 4 <= length; at += 4) view.setInt32(at, this.random.int32());
    for (; at < length; at++) view.setUint8(at, this.random.int32());
    view.setUint8(rtpAt + 1, (call.marker ? RTP_MARKER : 0) | options.payloadType);
    view.setUint16(rtpAt + 2, call.sequence);
    view.setInt32(rtpAt + 4, call.timestamp);
    if (!options.ipv6) {
      view.setUint16(4, this.nextId(call));
      view.setUint16(10, 0);
      view.setUint16(10, checksumOf(sumBytes(view, 0, udpAt)));
    }
    if (options.checksum) {
      const sum = sumBytes(view, sourceAt(view, 0), length) + PROTOCOL_UDP + length - udpAt;
      view.setUint16(udpAt + 6, udpChecksumOf(sum));
    }
  }

  private nextId(call: Call): number {
    switch (this.options.ipId) {
      case "sequential":
        return (call.id = (call.id + 1) & 0xffff);
      case "shared":
        return (this.sharedId = (this.sharedId + 1) & 0xffff);
      case "random":
        return this.random.int32();
      case "zero":
        return 0;
    }
  }

  private schedule(call: Call): void {
    const { packetTimeMs, clockRate, silences } = this.options;
    call.marker = call.time >= call.talksUntil;
    const skipped = call.marker && silences ? Math.ceil(this.random.exponential(silences.silenceMs) / packetTimeMs) : 0;
    const stepMs = (1 + skipped) * packetTimeMs;
    call.time += stepMs;
    call.sequence = (call.sequence + 1) & 0xffff;
    call.timestamp = (call.timestamp + Math.round((stepMs * clockRate) / 1000)) | 0;
    if (call.marker) call.talksUntil = this.spurtEnd(call.time);
    this.queue.add(call);
  }

  private spurtEnd(start: number): number {
    const { silences } = this.options;
    return silences ? start + this.random.exponential(silences.talkMs) : Infinity;
  }
}
