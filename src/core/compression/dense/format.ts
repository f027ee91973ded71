// A dense frame, after its PPP protocol field. Both versions have this outline, and docs/specs has the rest.
//
//   [frame number, 3] |A|P| clock | payloads --> ... <-- descriptors | [acknowledgements, count] | hash, 2 | CRC, 4
import { mix } from "../../packet/fixed-header.js";

/** What the session does for a frame already. */
export interface Framing {
  /** Without L2TP's sequence number, each frame carries its own. */
  readonly sequenced: boolean;
  /** An authentication tag does the CRC's work. */
  readonly sealed: boolean;
}

export const NUMBER_BYTES = 3;
export const FLAGS_BYTES = 2;
export const HASH_BYTES = 2;
export const CRC_BYTES = 4;

export const HAS_ACKNOWLEDGEMENTS = 0x8000;
export const POLL = 0x4000;
export const CLOCK_MASK = 0x3fff;
export const CLOCK_TICK_MS = 4;
/** A period counts in quarters of a millisecond. */
export const PERIOD_UNITS_PER_MS = 4;

export const MAX_PACKETS = 1024;
/** Version 1 cannot reach it, and version 2 may not pass it. */
export const MAX_RESTORED_BYTES = 1 << 18;
export const MAX_SLOT = 0xffff;

export function readNumber(view: DataView, at: number): number {
  return (view.getUint8(at) << 16) | view.getUint16(at + 1);
}

export function writeNumber(view: DataView, at: number, frame: number): void {
  view.setUint8(at, (frame >> 16) & 0xff);
  view.setUint16(at + 1, frame & 0xffff);
}

/** Adds one compressed packet's headers to the frame's hash. `rtpWord` is the RTP header's first, or zero. */
export function hashHeaders(
  hash: number,
  digest: number,
  id: number,
  udpChecksum: number,
  rtpWord: number,
  timestamp: number,
): number {
  return mix(mix(mix(mix(hash, digest), (id << 16) | udpChecksum), rtpWord), timestamp);
}

/** The whole periods from a frame with one clock to a frame with another. */
export function periodsBetween(from: number, to: number, period: number): number {
  return period === 0 ? 0 : ((((to - from) & CLOCK_MASK) * CLOCK_TICK_MS * PERIOD_UNITS_PER_MS) / period) | 0;
}
