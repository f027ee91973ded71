// IPv4 fragments (RFC 791 §3.2), made in place. The kernel would cut them to its own idea of the path MTU, which is
// wrong where ICMP is filtered.
import { copyBytes } from "../../core/packet/bytes.js";
import { checksumOf, sumBytes, udpChecksumOf } from "../../core/packet/checksum.js";
import {
  ipHeaderLength,
  IPV4_HEADER_BYTES,
  PROTOCOL_L2TP,
  PROTOCOL_UDP,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";
import type { WanFrame } from "../../core/trunk/io.js";
import type { Path } from "../../host/sockets/wan-socket.js";

const MORE_FRAGMENTS = 0x2000;
const TTL = 64;
const MAX_HEADER_BYTES = 60;
const header = new DataView(new ArrayBuffer(MAX_HEADER_BYTES));

/** Writes the outer headers into a frame's headroom, and gives where they start. `path` must have a source. */
export function wrapInIpv4(view: DataView, frame: WanFrame, path: Path, localPort: number, id: number): number {
  const isUdp = frame.to.port !== 0;
  const udpAt = frame.start - (isUdp ? UDP_HEADER_BYTES : 0);
  const at = udpAt - IPV4_HEADER_BYTES;
  view.setUint16(at, 0x4500 | (frame.dscp << 2));
  view.setUint16(at + 2, frame.end - at);
  view.setInt32(at + 4, id << 16);
  view.setUint16(at + 8, (TTL << 8) | (isUdp ? PROTOCOL_UDP : PROTOCOL_L2TP));
  view.setInt32(at + 12, path.local[0]!, true);
  view.setInt32(at + 16, path.remote[0]!, true);
  if (!isUdp) return at;
  const length = frame.end - udpAt;
  view.setUint16(udpAt, localPort);
  view.setUint16(udpAt + 2, frame.to.port);
  view.setInt32(udpAt + 4, length << 16);
  view.setUint16(udpAt + 6, udpChecksumOf(sumBytes(view, at + 12, frame.end) + PROTOCOL_UDP + length));
  return at;
}

export interface FragmentSink {
  /** Must take a copy: the next fragment's header overwrites this one's end. */
  fragment(start: number, end: number): void;
}

/** Cuts up a packet, which may be a fragment itself, and spoils it. Any options are repeated in each fragment. */
export function fragmentIpv4(view: DataView, start: number, end: number, mtu: number, sink: FragmentSink): void {
  const headerBytes = ipHeaderLength(view, start);
  const step = Math.max(8, (mtu - headerBytes) & ~7);
  const flagsAndOffset = view.getUint16(start + 6);
  copyBytes(view, start, start + headerBytes, header, 0);
  for (let at = start; at + headerBytes < end; at += step) {
    const stop = Math.min(at + headerBytes + step, end);
    copyBytes(header, 0, headerBytes, view, at);
    view.setUint16(at + 2, stop - at);
    view.setUint16(at + 6, (flagsAndOffset + ((at - start) >> 3)) | (stop < end ? MORE_FRAGMENTS : 0));
    view.setUint16(at + 10, 0);
    view.setUint16(at + 10, checksumOf(sumBytes(view, at, at + headerBytes)));
    sink.fragment(at, stop);
  }
}
