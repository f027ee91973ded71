import type { Transport } from "../types.js";
import {
  type Avp,
  type AvpName,
  belongsToL2tpv2,
  IETF,
  type IntegerAvpName,
  nameOf,
  readAvps,
  writeAvp,
} from "./avp.js";

/** Sent as the Vendor Name, by which a capture shows that a sender is one of ours. */
export const VENDOR_NAME = "tcrtp";

/** RFC 3931 §3.1. */
export const MessageType = {
  SCCRQ: 1,
  SCCRP: 2,
  SCCCN: 3,
  StopCCN: 4,
  Hello: 6,
  OCRQ: 7,
  OCRP: 8,
  OCCN: 9,
  ICRQ: 10,
  ICRP: 11,
  ICCN: 12,
  CDN: 14,
  WEN: 15,
  SLI: 16,
  ACK: 20,
} as const;

export type MessageName = keyof typeof MessageType;

const MESSAGE_NAMES = new Map(Object.entries(MessageType).map(([name, type]) => [type as number, name as MessageName]));
const VENDOR_SPECIFIC = -1;

//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |                (32 bits of zeros, over IP only)               |   §4.1.1.2
// |T|L|x|x|S|x|x|x|x|x|x|x|  Ver  |             Length            |   §3.2.1
// |                     Control Connection ID                     |
// |               Ns              |               Nr              |
const SESSION_ZERO_BYTES = 4;
const LENGTH = 2;
const CONNECTION_ID = 4;
const NS = 8;
const NR = 10;
export const HEADER_BYTES = 12;
const T_L_S = 0xc800;
const VERSION_MASK = 0x000f;
const VERSION = 3;
const L2TPV2 = 2;
const LAST_L2TPV2_ATTRIBUTE = 39;
/** Every SCCRQ of L2TPv3 has this AVP, hidden or not, and none of L2TPv2. */
const ASSIGNED_CONNECTION_ID = 61;

/** The longest name or error message that we send, or show of a peer's. */
export const MAX_TEXT_BYTES = 255;

export interface ControlHeader {
  readonly connectionId: number;
  readonly ns: number;
  readonly nr: number;
}

/** A control message that is well formed. Whether it is authentic is another matter. */
export class ControlMessage implements ControlHeader {
  readonly connectionId: number;
  readonly ns: number;
  readonly nr: number;
  /** One of `MessageType`, or another number. A body of zero length counts as an ACK (§6.15). */
  readonly type: number;

  /** `bytes` starts at the T bit. */
  constructor(
    readonly bytes: Buffer,
    readonly avps: readonly Avp[],
  ) {
    this.connectionId = bytes.readUInt32BE(CONNECTION_ID);
    this.ns = bytes.readUInt16BE(NS);
    this.nr = bytes.readUInt16BE(NR);
    const first = avps[0];
    if (first === undefined) this.type = MessageType.ACK;
    else this.type = first.vendorId === IETF ? first.value.readUInt16BE(0) : VENDOR_SPECIFIC;
  }

  get name(): MessageName | undefined {
    return MESSAGE_NAMES.get(this.type);
  }

  /** Whether a receiver that does not know this type must clear the connection (§5.4.1). */
  get mandatory(): boolean {
    return this.avps[0]?.mandatory ?? false;
  }

  get hostName(): string | null {
    return this.text("hostName");
  }

  /** An AVP for whose sake the session or the connection must be shut down (§5.2). */
  get unrecognized(): Avp | undefined {
    // In an offer to fall back, an AVP that both versions have may be in L2TPv2's form.
    const fallback = (this.bytes.readUInt16BE(0) & VERSION_MASK) === L2TPV2;
    const excused = (avp: Avp): boolean =>
      belongsToL2tpv2(avp) || (fallback && avp.vendorId === IETF && avp.type <= LAST_L2TPV2_ATTRIBUTE);
    return this.avps.find((avp) => avp.mandatory && nameOf(avp) === undefined && !excused(avp));
  }

  /** Undefined if the AVP is absent, malformed, or hidden and not yet revealed. */
  value(name: AvpName): Buffer | undefined {
    return this.avps.find((avp) => nameOf(avp) === name)?.value;
  }

  integer(name: IntegerAvpName): number | undefined {
    const value = this.value(name);
    return value?.readUIntBE(0, value.length);
  }

  text(name: "hostName" | "vendorName"): string | null {
    const value = this.value(name);
    return value === undefined ? null : printable(value);
  }
}

/** A peer's text, cut to length and without the characters that could steer a terminal or forge a log line. */
export function printable(text: Buffer): string {
  return text.toString("utf8", 0, MAX_TEXT_BYTES).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "\ufffd");
}

/** Reads a whole IP or UDP payload, and keeps no reference to it. Null if it is not a well-formed control message. */
export function parseControlMessage(transport: Transport, datagram: Buffer): ControlMessage | null {
  const start = transport === "ip" ? SESSION_ZERO_BYTES : 0;
  if (datagram.length < start + HEADER_BYTES) return null;
  if (transport === "ip" && datagram.readUInt32BE(0) !== 0) return null;
  const flags = datagram.readUInt16BE(start);
  const length = datagram.readUInt16BE(start + LENGTH);
  if ((flags & T_L_S) !== T_L_S || length < HEADER_BYTES || start + length > datagram.length) return null;

  const bytes = Buffer.from(datagram.subarray(start, start + length));
  const avps = readAvps(bytes.subarray(HEADER_BYTES));
  if (avps === null) return null;
  if (avps[0] !== undefined && nameOf({ ...avps[0], vendorId: IETF }) !== "messageType") return null;

  const message = new ControlMessage(bytes, avps);
  const version = flags & VERSION_MASK;
  // A peer that can fall back to L2TPv2 opens with that version's number (§4.7.3).
  const offersFallback = version === L2TPV2 && transport === "udp" && message.type === MessageType.SCCRQ;
  const hasVersion3 = avps.some(({ vendorId, type }) => vendorId === IETF && type === ASSIGNED_CONNECTION_ID);
  return version === VERSION || (offersFallback && hasVersion3) ? message : null;
}

/** For a datagram that `parseControlMessage` has refused: whether it has the control header of RFC 2661 §3.1. */
export function isL2tpv2Control(transport: Transport, datagram: Buffer): boolean {
  if (transport !== "udp" || datagram.length < HEADER_BYTES) return false;
  return datagram.readUInt16BE(0) === (T_L_S | L2TPV2) && datagram.readUInt16BE(LENGTH) === datagram.length;
}

/** The message from its T bit on. */
export function writeControlMessage({ connectionId, ns, nr }: ControlHeader, avps: readonly Avp[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...avps.map(writeAvp)]);
  bytes.writeUInt16BE(T_L_S | VERSION, 0);
  bytes.writeUInt16BE(bytes.length, LENGTH);
  bytes.writeUInt32BE(connectionId, CONNECTION_ID);
  bytes.writeUInt16BE(ns, NS);
  bytes.writeUInt16BE(nr, NR);
  return bytes;
}

export function datagramOf(transport: Transport, message: Buffer): Buffer {
  return transport === "ip" ? Buffer.concat([Buffer.alloc(SESSION_ZERO_BYTES), message]) : message;
}
