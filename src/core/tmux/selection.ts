import { FRAGMENT_BITS, IPV4_HEADER_BYTES, UDP_HEADER_BYTES } from "../packet/ip.js";
import { headerChecksumHolds, Ipv4, isTransport, joinsTwoHosts } from "./datagram.js";
import type { TmuxSettings } from "./tmux-settings.js";

// Which packets are multiplexed (RFC 1692 §5.2, §6).

const IPV4_WITHOUT_OPTIONS = 0x45;

/** Whether the far end could rebuild the packet from a segment. A damaged header must not get a fresh checksum. */
export function isSegment(view: DataView, start: number, end: number): boolean {
  return (
    view.getUint8(start) === IPV4_WITHOUT_OPTIONS &&
    isTransport(view.getUint8(start + Ipv4.protocol)) &&
    (view.getUint16(start + Ipv4.fragment) & FRAGMENT_BITS) === 0 &&
    end - start >= IPV4_HEADER_BYTES + UDP_HEADER_BYTES &&
    joinsTwoHosts(view, start) &&
    headerChecksumHolds(view, start)
  );
}

/** Whether a segment is to wait for others. */
export function isWanted(view: DataView, start: number, end: number, settings: TmuxSettings): boolean {
  const { ports, maxSegmentBytes } = settings;
  if (end - start - IPV4_HEADER_BYTES > maxSegmentBytes) return false;
  if (ports === undefined) return true;
  const source = view.getUint16(start + IPV4_HEADER_BYTES);
  const destination = view.getUint16(start + IPV4_HEADER_BYTES + 2);
  for (const [low, high] of ports) {
    if ((source >= low && source <= high) || (destination >= low && destination <= high)) return true;
  }
  return false;
}
