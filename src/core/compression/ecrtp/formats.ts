// The bits of the compressed packets. The low four bits of each first flags octet are the link sequence.
import { RTP_HEADER_BYTES } from "../../packet/ip.js";
import { RTP_CSRC_COUNT, udpChecksumOver } from "../../packet/parsed-packet.js";

export const LINK_MASK = 15;
export const MAX_SHORT_CID = 255;

// FULL_HEADER's length fields (RFC 2508 §3.3.1, RFC 3545 §2.2):
//    8-bit CID:  |0|1| generation |    CID    |     |       0       |C| seq |
//   16-bit CID:  |1|1| generation | 0 |C| seq |     |          CID          |
export const FULL_WIDE_CID = 0x8000;
export const FULL_HAS_SEQUENCE = 0x4000;
export const FULL_HDRCKSUM = 0x10;
export const GENERATION_MASK = 63;

// COMPRESSED_RTP (RFC 2508 §3.3.2):  CID |M|S|T|I| seq | checksum  [escape]  dI dS dT  [CSRCs]
export const RTP_M = 0x80;
export const RTP_DELTA_S = 0x40;
export const RTP_DELTA_T = 0x20;
export const RTP_DELTA_I = 0x10;
/** All four set: an octet with their real values and the CSRC count follows. */
export const RTP_ESCAPE = 0xf0;

// COMPRESSED_UDP (RFC 3545 §2.1):  CID |F|I|dT|dI| seq | [|M|S|T|P|C|0|0|0|] [CC] checksum  dI dT I S T P  [CSRCs]
export const UDP_F = 0x80;
export const UDP_I = 0x40;
export const UDP_DELTA_T = 0x20;
export const UDP_DELTA_I = 0x10;
export const UDP_M = 0x80;
export const UDP_S = 0x40;
export const UDP_T = 0x20;
export const UDP_P = 0x10;
export const UDP_C = 0x08;

// The differences of RFC 2508 §3.3.4. Negative ones take the codes that would repeat a shorter form.
export const MIN_DELTA = -16_384;
export const MAX_DELTA = 4_194_303;

/** Returns the offset after it. */
export function writeDelta(view: DataView, at: number, delta: number): number {
  if (delta >= 0 && delta < 128) {
    view.setUint8(at, delta);
    return at + 1;
  }
  if (delta >= -128 && delta < 16_384) {
    view.setUint16(at, 0x8000 | (delta < 0 ? delta + 128 : delta));
    return at + 2;
  }
  const code = delta < 0 ? delta + 16_384 : delta;
  view.setUint8(at, 0xc0 | (code >> 16));
  view.setUint16(at + 1, code & 0xffff);
  return at + 3;
}

/** Reads fields in turn. Past the end it gives zeros and sets `overrun`, so one check at the end is enough. */
export class FieldReader {
  view: DataView = new DataView(new ArrayBuffer(0));
  at = 0;
  end = 0;

  get overrun(): boolean {
    return this.at > this.end;
  }

  open(view: DataView, start: number, end: number): void {
    this.view = view;
    this.at = start;
    this.end = end;
  }

  u8(): number {
    return ++this.at > this.end ? 0 : this.view.getUint8(this.at - 1);
  }

  u16(): number {
    return (this.at += 2) > this.end ? 0 : this.view.getUint16(this.at - 2);
  }

  i32(): number {
    return (this.at += 4) > this.end ? 0 : this.view.getInt32(this.at - 4);
  }

  delta(): number {
    const first = this.u8();
    if (first < 0x80) return first;
    if (first < 0xc0) {
      const code = ((first & 0x3f) << 8) | this.u8();
      return code < 128 ? code - 128 : code;
    }
    const code = ((first & 0x3f) << 16) | this.u16();
    return code < 16_384 ? code - 16_384 : code;
  }
}

/** HDRCKSUM (RFC 3545 §2.2): a UDP checksum that stops after what would be the RTP header and its CSRCs. */
export function headersChecksum(udpSum: number, view: DataView, dataAt: number, end: number): number {
  const csrcBytes = dataAt < end ? 4 * (view.getUint8(dataAt) & RTP_CSRC_COUNT) : 0;
  return udpChecksumOver(udpSum, view, dataAt, Math.min(end, dataAt + RTP_HEADER_BYTES + csrcBytes), end);
}
