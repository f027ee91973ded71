// The headers that mirrors put into UDP.
import { ethernet, ppp } from "../link/ethernet.js";
import { attempt, type IpFinder, NOT_IP, rawIp } from "../link/ip-evidence.js";
import { wifi } from "../link/wifi.js";
import { enter, NO_MATCH, type Opener } from "./names.js";

const TZSP_VERSION = 1;
/** Types 0 and 1 carry a frame that was received or is to be sent. */
const TZSP_LAST_FRAME_TYPE = 1;
const TZSP_TAG_PADDING = 0;
const TZSP_TAG_END = 1;
const TZSP_ENCAPSULATIONS: ReadonlyMap<number, IpFinder> = new Map([
  [1, ethernet],
  [4, ppp],
  [7, rawIp],
  [18, wifi],
]);

/** Version (1), type (1), encapsulation (2), and tags of type, length and value. */
export const tzsp: Opener = (view, start, end, layers) => {
  if (start + 5 > end || view.getUint8(start) !== TZSP_VERSION) return NO_MATCH;
  const find = TZSP_ENCAPSULATIONS.get(view.getUint16(start + 2));
  if (!find || view.getUint8(start + 1) > TZSP_LAST_FRAME_TYPE) return NO_MATCH;
  for (let at = start + 4; at + 1 < end;) {
    const tag = view.getUint8(at);
    if (tag === TZSP_TAG_END) return find(view, at + 1, end, enter(layers, "TZSP"));
    at += tag === TZSP_TAG_PADDING ? 1 : 2 + view.getUint8(at + 1);
  }
  return NO_MATCH;
};

const JUNIPER_HEADER_BYTES = 8;

/** A mirror's identifier (4) and a session's (4), and then IP, PPP or Ethernet with nothing to say which. */
export const juniper: Opener = (view, at, end, layers) => {
  enter(layers, "Juniper mirror");
  for (const find of [rawIp, ppp, ethernet]) {
    const found = attempt(find, view, at + JUNIPER_HEADER_BYTES, end, layers);
    if (found !== NOT_IP) return found;
  }
  return NOT_IP;
};

const HP_ERM_HEADER_BYTES = 12;
/** L2TPv3's header over UDP is as long, with a cookie or a sublayer. */
const L2TPV3_DATA_HEADER = 0x0003_0000;

/** Twelve bytes with no fixed value, and then Ethernet. */
export const hpErm: Opener = (view, at, end, layers) =>
  at + HP_ERM_HEADER_BYTES < end && view.getUint32(at) !== L2TPV3_DATA_HEADER
    ? ethernet(view, at + HP_ERM_HEADER_BYTES, end, enter(layers, "HP ERM"))
    : NO_MATCH;

const PCAP_RECORD_BYTES = 16;
const RADIO_HEADER_BYTES = 4;

/** Aruba's formats 0 and 3: a pcap record's header, in format 3 a radio header, and then 802.11. */
export const arubaPcap: Opener = (view, start, end, layers) => {
  const at = start + PCAP_RECORD_BYTES;
  if (at + RADIO_HEADER_BYTES >= end || view.getUint32(start + 4) >= 1e6) return NO_MATCH;
  const [kept, original] = [view.getUint32(start + 8), view.getUint32(start + 12)];
  if ((kept !== end - at && kept !== end - at - RADIO_HEADER_BYTES) || original < kept || original > 0xffff) {
    return NO_MATCH;
  }
  enter(layers, "Aruba ERM");
  let found = attempt(wifi, view, at, end, layers);
  if (found === NOT_IP) found = attempt(wifi, view, at + RADIO_HEADER_BYTES, end, layers);
  return found === NOT_IP ? attempt(ethernet, view, at, end, layers) : found;
};

const PEEK_HEADER_BYTES = 20;
const PEEK_NG_MAGIC = 0x00ff_abcd;

/** Aruba's formats 1 and 5 (Peek), 4 (PPI) and 6 (radiotap), each with 802.11 after it. */
export const arubaRadio: Opener = (view, at, end, layers) => {
  if (at + PEEK_HEADER_BYTES > end) return NO_MATCH;
  let bytes = PEEK_HEADER_BYTES;
  if (view.getUint32(at) === PEEK_NG_MAGIC) bytes = view.getUint32(at + 5);
  else if (view.getUint16(at) === 0 && view.getUint16(at + 2, true) >= 8) bytes = view.getUint16(at + 2, true);
  enter(layers, "Aruba ERM");
  const found = attempt(wifi, view, at + bytes, end, layers);
  return found === NOT_IP && bytes !== PEEK_HEADER_BYTES ? wifi(view, at + PEEK_HEADER_BYTES, end, layers) : found;
};
