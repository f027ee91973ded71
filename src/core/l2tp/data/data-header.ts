// The header of a data message (RFC 3931 §4.1.1.1, §4.1.2.1, §4.6).
//
//   :T|x|x|x|x|x|x|x|x|x|x|x|  Ver  |           Reserved            :  over UDP only
//   |                          Session ID                           |
//   :                     Cookie (0, 4 or 8 octets)                 :
//   :x|S|x|x|x|x|x|x|               Sequence Number                 :  the default sublayer
import type { DataFormat, Transport } from "../types.js";

const CONTROL_BIT = 0x8000;
const VERSION = 3;
/** What stands before the Session ID over UDP. */
export const UDP_DATA_WORD = VERSION << 16;
const SEQUENCE_BIT = 0x40000000;
export const SUBLAYER_BYTES = 4;
export const SEQUENCE_MASK = 0xffffff;

/** The octets before the cookie. */
export function sessionHeaderBytes(transport: Transport): number {
  return transport === "udp" ? 8 : 4;
}

export function dataHeaderBytes(transport: Transport, format: DataFormat): number {
  return sessionHeaderBytes(transport) + format.cookie.length + (format.sublayer ? SUBLAYER_BYTES : 0);
}

/** The Session ID of a data message, zero for a control message, or -1 for neither. */
export function sessionIdOf(transport: Transport, view: DataView, start: number, end: number): number {
  if (end - start < sessionHeaderBytes(transport)) return -1;
  if (transport === "ip") return view.getUint32(start);
  const flags = view.getUint16(start);
  if ((flags & 15) !== VERSION) return -1;
  return flags & CONTROL_BIT ? 0 : view.getUint32(start + 4) || -1;
}

/** Writes the header so that it ends at `end`, and returns where it starts. */
export function writeDataHeader(
  view: DataView,
  end: number,
  transport: Transport,
  format: DataFormat,
  sequence: number,
): number {
  let at = end;
  if (format.sublayer) view.setInt32((at -= SUBLAYER_BYTES), SEQUENCE_BIT | (sequence & SEQUENCE_MASK));
  for (let index = format.cookie.length - 1; index >= 0; index--) view.setUint8(--at, format.cookie[index]!);
  view.setUint32((at -= 4), format.sessionId);
  if (transport === "udp") view.setInt32((at -= 4), UDP_DATA_WORD);
  return at;
}

/** Takes the same time wherever the cookie differs. */
export function cookieMatches(view: DataView, at: number, cookie: Uint8Array): boolean {
  let difference = 0;
  for (let index = 0; index < cookie.length; index++) difference |= view.getUint8(at + index) ^ cookie[index]!;
  return difference === 0;
}

/** The sublayer's sequence number, or -1 if its S bit is clear. */
export function readSequence(view: DataView, at: number): number {
  const word = view.getInt32(at);
  return word & SEQUENCE_BIT ? word & SEQUENCE_MASK : -1;
}

/** Where a control message has its Control Connection ID, which is zero only in an SCCRQ (RFC 3931 §3.2.1). */
const CONNECTION_ID_AT = { ip: 8, udp: 4 };

export function isConnectionRequest(transport: Transport, view: DataView, start: number, end: number): boolean {
  const idAt = start + CONNECTION_ID_AT[transport];
  return idAt + 4 <= end && sessionIdOf(transport, view, start, end) === 0 && view.getInt32(idAt) === 0;
}
