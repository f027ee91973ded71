// An IEEE 802.11 frame, as access points mirror it:
//
//   frame control (2), duration (2), three addresses (18), sequence (2), [address (6)], [QoS (2), [HT control (4)]]
import { llc } from "./ethernet.js";
import { type IpFinder, NOT_IP } from "./ip-evidence.js";

const HEADER_BYTES = 24;
/** In the first octet: version 0, the type for data, and a subtype that has a body. */
const KIND_BITS = 0x4f;
const DATA = 0x08;
const QOS = 0x80;
/** In the second. */
const BOTH_DS_BITS = 0x03;
const ORDER = 0x80;

/** An encrypted body does not begin with LLC, and so is not IP. */
export const wifi: IpFinder = (view, start, end, layers) => {
  if (start + HEADER_BYTES > end || (view.getUint8(start) & KIND_BITS) !== DATA) return NOT_IP;
  const flags = view.getUint8(start + 1);
  let at = start + HEADER_BYTES;
  if ((flags & BOTH_DS_BITS) === BOTH_DS_BITS) at += 6;
  if (view.getUint8(start) & QOS) at += flags & ORDER ? 6 : 2;
  return llc(view, at, end, layers);
};
