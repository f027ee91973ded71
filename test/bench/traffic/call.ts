import type { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { type Gateway, IP_UDP_BYTES } from "./gateway.js";
import type { Restlessness } from "./restless.js";

export interface SentPacket {
  timeMs: number;
  /** A whole IPv4 packet, which is the caller's to keep. */
  packet: Buffer;
  /** What follows the RTP header and its extension, or all of an RTCP packet. */
  payloadBytes: number;
}

export interface Codec {
  payloadType: number;
  payloadBytes: number;
  /** What the calls say. Without it the payload is random, as a compressed codec's looks. */
  speech?: Buffer;
}

const SAMPLES_PER_PACKET = 160;
const RTP_BYTES = 12;
const [SENDER_REPORT, SOURCE_DESCRIPTION, CNAME] = [200, 202, 1];
const [REPORT_BYTES, DESCRIPTION_BYTES] = [52, 20];

/** The packets of one direction of a call. When to send them is for its line to say. */
export class Call {
  private readonly rtpHeaders: Buffer;
  private readonly rtcpHeaders: Buffer;
  private readonly ssrc: number;
  private sequence: number;
  private timestamp: number;
  private ipId: number;
  private speechAt: number;
  private startsTalkspurt = true;

  constructor(
    private readonly gateway: Gateway,
    private readonly codec: Codec,
    private readonly random: SeededRandom,
    private readonly restlessness?: Restlessness,
  ) {
    const [near, far] = [16384 + 2 * random.below(8192), 16384 + 2 * random.below(8192)];
    this.rtpHeaders = gateway.headers(near, far);
    this.rtcpHeaders = gateway.headers(near + 1, far + 1);
    this.ssrc = random.int32();
    this.sequence = random.int32() & 0xffff;
    this.timestamp = random.int32();
    this.ipId = random.int32() & 0xffff;
    this.speechAt = random.below(codec.speech?.length ?? 0);
  }

  /** `sampledAtMs` is the call's own clock, without the jitter. */
  speak(timeMs: number, sampledAtMs: number): SentPacket {
    const { payloadType, payloadBytes, speech } = this.codec;
    const payloadAt = IP_UDP_BYTES + RTP_BYTES + (this.restlessness?.extensionBytes ?? 0);
    const packet = Buffer.allocUnsafe(payloadAt + payloadBytes);
    packet.set(this.rtpHeaders);
    packet.writeUInt16BE(0x8000 | (this.startsTalkspurt ? 0x80 : 0) | payloadType, IP_UDP_BYTES);
    packet.writeUInt16BE(this.sequence++ & 0xffff, IP_UDP_BYTES + 2);
    packet.writeInt32BE(this.timestamp | 0, IP_UDP_BYTES + 4);
    packet.writeInt32BE(this.ssrc, IP_UDP_BYTES + 8);
    if (speech) {
      if (this.speechAt + payloadBytes > speech.length) this.speechAt = 0;
      speech.copy(packet, payloadAt, this.speechAt, (this.speechAt += payloadBytes));
    } else this.fillRandomly(packet, payloadAt, packet.length);
    this.restlessness?.disturb(packet, sampledAtMs);
    this.timestamp += SAMPLES_PER_PACKET;
    this.startsTalkspurt = false;
    return { timeMs, packet: this.gateway.finish(packet, this.ipId++), payloadBytes };
  }

  keepSilent(): void {
    this.timestamp += SAMPLES_PER_PACKET;
    this.startsTalkspurt = true;
  }

  /** A sender report with one block, and a CNAME (RFC 3550 §6.1). Its times and counts are random. */
  report(timeMs: number): SentPacket {
    const packet = Buffer.alloc(IP_UDP_BYTES + REPORT_BYTES + DESCRIPTION_BYTES);
    const descriptionAt = IP_UDP_BYTES + REPORT_BYTES;
    const begin = (at: number, type: number, bytes: number): void => {
      packet.set([0x81, type, 0, bytes / 4 - 1], at);
      packet.writeInt32BE(this.ssrc, at + 4);
    };
    packet.set(this.rtcpHeaders);
    begin(IP_UDP_BYTES, SENDER_REPORT, REPORT_BYTES);
    this.fillRandomly(packet, IP_UDP_BYTES + 8, descriptionAt);
    begin(descriptionAt, SOURCE_DESCRIPTION, DESCRIPTION_BYTES);
    packet.set([CNAME, 8, ...Buffer.from((this.ssrc >>> 0).toString(16).padStart(8, "0"))], descriptionAt + 8);
    return { timeMs, packet: this.gateway.finish(packet, this.ipId++), payloadBytes: packet.length - IP_UDP_BYTES };
  }

  private fillRandomly(packet: Buffer, start: number, end: number): void {
    for (let at = start; at < end; at++) packet[at] = this.random.int32();
  }
}
