// Where no field says what follows, the bytes themselves must show that they are an IP packet.
import { sumBytes } from "../../../core/packet/checksum.js";
import {
  ipHeaderLength,
  ipLength,
  ipProtocol,
  ipVersion,
  PROTOCOL_UDP,
  UDP_HEADER_BYTES,
} from "../../../core/packet/ip.js";

export const NOT_IP = -1;

/** Gives the offset of the IP header, or NOT_IP. It adds the names of the tags that it passes to `layers`. */
export type IpFinder = (view: DataView, start: number, end: number, layers?: string[]) => number;

/** Room for padding, an FCS and a tap's timestamp. */
const MAX_TRAILER_BYTES = 64;

export const rawIp: IpFinder = (view, start, end) => {
  const version = start < end ? view.getUint8(start) >> 4 : 0;
  return version === 4 || version === 6 ? start : NOT_IP;
};

/** Whether two of the header's fields bear each other out. The packet may be cut short. */
export function isProvenIp(view: DataView, at: number, end: number): boolean {
  const length = at < 0 ? 0 : ipLength(view, at, end);
  if (length === 0) return false;
  const dataAt = at + ipHeaderLength(view, at);
  if (dataAt > end) return false;
  if (ipVersion(view, at) === 4 && sumBytes(view, at, dataAt) === 0xffff) return true;
  const hasUdpHeader = ipProtocol(view, at) === PROTOCOL_UDP && dataAt + UDP_HEADER_BYTES <= end;
  return hasUdpHeader && view.getUint16(dataAt + 4) === at + length - dataAt;
}

/** Also takes IPv6 that is not UDP, which has no checksum to show, if its length is that of the space. */
export function isLikelyIp(view: DataView, at: number, end: number): boolean {
  return isProvenIp(view, at, end) || (fillsSpace(view, at, end) && ipVersion(view, at) === 6);
}

export function fillsSpace(view: DataView, at: number, end: number): boolean {
  const length = at < 0 ? 0 : ipLength(view, at, end);
  return length > 0 && at + length <= end && end - at - length <= MAX_TRAILER_BYTES;
}

/** One reading of an ambiguous header. If it leads to no likely packet, it leaves `layers` as they were. */
export function attempt(find: IpFinder, view: DataView, start: number, end: number, layers: string[]): number {
  const known = layers.length;
  const at = find(view, start, end, layers);
  if (isLikelyIp(view, at, end)) return at;
  layers.length = known;
  return NOT_IP;
}
