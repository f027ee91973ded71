import type { Flow } from "../../../compression/flows/flow.js";
import { STATIC_CODECS } from "../../../packet/codecs.js";
import { mix } from "../../../packet/fixed-header.js";
import {
  addressBytes,
  dscpOf,
  FRAGMENT_BITS,
  ipHeaderLength,
  ipProtocol,
  PROTOCOL_TCP,
  PROTOCOL_UDP,
  sourceAt,
} from "../../../packet/ip.js";
import { type ParsedPacket, RTP_EXTENSION } from "../../../packet/parsed-packet.js";

/** 60 ms of G.711, with room for an extension and SRTP's tag. */
const MAX_AUDIO_BYTES = 540;
/** 320 kbit/s with its headers: G.711 needs 192 at its shortest packet time. A flow has a second's grace. */
const MAX_AUDIO_BYTES_PER_MS = 40;
const GRACE_MS = 1000;
const VIDEO_CLOCK_KHZ = 90;
const PLAIN_RTP_FLAGS = 0x80;
const FIRST_DYNAMIC_PAYLOAD_TYPE = 96;
/** SIP, and SIP over TLS. */
const SIGNALLING_PORTS = [5060, 5061];
/** CS3, AF31, CS5, VOICE-ADMIT, EF, CS6 and CS7: signalling, telephony and network control in RFC 4594. */
const URGENT_CLASSES = [24, 26, 40, 44, 46, 48, 56];
/** Anyone can use a port or a mark, so these go first only within a share of the rate. */
const SIGNALLING = { share: 0.2, burstBytes: 16_000 };

/** Whether a packet is RTP that looks like audio, whatever its mark. `flow` is null if it has none yet. */
export function isAudio(packet: ParsedPacket, flow: Flow | null, now: number): boolean {
  if (!packet.udp || !packet.fixed.rtp || packet.end - packet.payloadAt > MAX_AUDIO_BYTES) return false;
  if (flow === null) {
    const clockRate = STATIC_CODECS.get(packet.payloadType)?.clockRate;
    const mayBeAudio = clockRate
      ? clockRate < 1000 * VIDEO_CLOCK_KHZ
      : packet.payloadType >= FIRST_DYNAMIC_PAYLOAD_TYPE;
    return mayBeAudio && (packet.rtpFlags & ~RTP_EXTENSION) === PLAIN_RTP_FLAGS;
  }
  return (
    flow.clockKhz !== VIDEO_CLOCK_KHZ &&
    flow.payloadBytes <= MAX_AUDIO_BYTES * flow.packets &&
    flow.plainBytes <= MAX_AUDIO_BYTES_PER_MS * (now - flow.firstAt + GRACE_MS)
  );
}

/** Lets what calls depend on go first: SIP, RTCP, and small packets that are marked as urgent. */
export class SignallingAllowance {
  private spentBytes = 0;
  private spentAt = 0;

  /** `bytesPerMs` is the tunnel's limit, or Infinity. */
  admits(packet: ParsedPacket, bytesPerMs: number, now: number): boolean {
    if (!isSignalling(packet)) return false;
    if (now > this.spentAt) {
      this.spentBytes = Math.max(0, this.spentBytes - (now - this.spentAt) * SIGNALLING.share * bytesPerMs);
      this.spentAt = now;
    }
    if (this.spentBytes > SIGNALLING.burstBytes) return false;
    this.spentBytes += packet.length;
    return true;
  }
}

/** A hash of the addresses, the protocol and any ports. All fragments of a datagram share one. */
export function flowHashOf(packet: ParsedPacket): number {
  const { view, start } = packet;
  const addressesAt = sourceAt(view, start);
  let hash = mix(ipProtocol(view, start), portsOf(packet));
  for (let at = 0; at < 2 * addressBytes(view, start); at += 4) hash = mix(hash, view.getInt32(addressesAt + at));
  return hash;
}

function isSignalling(packet: ParsedPacket): boolean {
  const ports = portsOf(packet);
  if (SIGNALLING_PORTS.includes(ports >>> 16) || SIGNALLING_PORTS.includes(ports & 0xffff)) return true;
  if (packet.length > MAX_AUDIO_BYTES || (packet.udp && packet.fixed.rtp)) return false;
  return isRtcp(packet) || URGENT_CLASSES.includes(dscpOf(packet.view, packet.start));
}

/** Version 2, and a packet type from 200 to 207 (RFC 5761 §4). */
function isRtcp({ udp, view, dataAt, end }: ParsedPacket): boolean {
  return udp && end - dataAt >= 8 && (view.getUint16(dataAt) & 0xc0f8) === 0x80c8;
}

/** Both ports as one word, or zero. */
function portsOf({ view, start, end, ipv4 }: ParsedPacket): number {
  const protocol = ipProtocol(view, start);
  const at = start + ipHeaderLength(view, start);
  const isWhole = !ipv4 || (view.getUint16(start + 6) & FRAGMENT_BITS) === 0;
  return (protocol === PROTOCOL_TCP || protocol === PROTOCOL_UDP) && isWhole && at + 4 <= end ? view.getInt32(at) : 0;
}
