import { STATIC_CODECS } from "../../core/packet/codecs.js";
import {
  FRAGMENT_BITS,
  ipHeaderLength,
  ipProtocol,
  ipVersion,
  PROTOCOL_UDP,
  RTP_HEADER_BYTES,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";

const RTP_VERSION = 2;
const FIRST_DYNAMIC_TYPE = 96;
const FIRST_USER_PORT = 1024;

/** By payload type, which leaves out RTCP (RFC 5761 §4). */
const IS_MEDIA = Uint8Array.from({ length: 128 }, (_, type) =>
  Number(type >= FIRST_DYNAMIC_TYPE || STATIC_CODECS.has(type)),
);

/** Whether an IP packet is RTP, judged with no flow to go by. The ports keep DNS and the like from passing for it. */
export function looksLikeVoice(view: DataView, start: number, end: number): boolean {
  const udpAt = start + ipHeaderLength(view, start);
  const rtpAt = udpAt + UDP_HEADER_BYTES;
  if (rtpAt + RTP_HEADER_BYTES > end || ipProtocol(view, start) !== PROTOCOL_UDP) return false;
  if (ipVersion(view, start) === 4 && view.getUint16(start + 6) & FRAGMENT_BITS) return false;
  if (view.getUint16(udpAt) < FIRST_USER_PORT || view.getUint16(udpAt + 2) < FIRST_USER_PORT) return false;
  const first = view.getUint16(rtpAt);
  return first >> 14 === RTP_VERSION && IS_MEDIA[first & 0x7f] === 1;
}

/** The wait past which voice is dropped. */
export const patienceOf = (staleVoiceMs: number): number => staleVoiceMs || Infinity;
