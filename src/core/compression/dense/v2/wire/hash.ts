// Each compressed packet has a hash of what the far end must make up: its headers, and its voice if that was coded.
// A frame's hash is the sum of its packets', so their order does not matter.
import { mix } from "../../../../packet/fixed-header.js";

/** `rtpWord` is the RTP header's first, or zero. */
export function hashHeaders(digest: number, id: number, rtpWord: number, timestamp: number): number {
  return mix(mix(mix(digest, id), rtpWord), timestamp);
}

export function hashBytes(hash: number, view: DataView, start: number, end: number): number {
  let mixed = hash;
  let at = start;
  for (; at + 4 <= end; at += 4) mixed = mix(mixed, view.getInt32(at));
  for (; at < end; at++) mixed = mix(mixed, view.getUint8(at));
  return mixed;
}

export function addToFrame(frameHash: number, packetHash: number, udpChecksum: number): number {
  return (frameHash + mix(packetHash, udpChecksum)) | 0;
}
