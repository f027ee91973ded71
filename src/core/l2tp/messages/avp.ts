//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |M|H| rsvd  |      Length       |           Vendor ID           |   RFC 3931 §5.1
// |         Attribute Type        |        Attribute Value ...
export const AVP_HEADER_BYTES = 6;
const MANDATORY = 0x8000;
const HIDDEN = 0x4000;
const LENGTH_MASK = 0x3ff;
const MAX_VALUE_BYTES = LENGTH_MASK - AVP_HEADER_BYTES;

export const IETF = 0;
/** Anyone may use this enterprise number (RFC 5612), so each of our AVPs begins with a tag that tells it from theirs. */
export const EXAMPLE_VENDOR_ID = 32473;

interface Attribute {
  readonly type: number;
  /** The M bit that we send. */
  readonly mandatory: boolean;
  /** The shortest and the longest value that is well formed. */
  readonly bytes: readonly [number, number];
}

/** Every AVP of RFC 3931 §5.4. */
const ATTRIBUTES = {
  messageType: { type: 0, mandatory: true, bytes: [2, 2] },
  resultCode: { type: 1, mandatory: true, bytes: [2, MAX_VALUE_BYTES] },
  tieBreaker: { type: 5, mandatory: true, bytes: [8, 8] },
  hostName: { type: 7, mandatory: true, bytes: [1, MAX_VALUE_BYTES] },
  vendorName: { type: 8, mandatory: false, bytes: [0, MAX_VALUE_BYTES] },
  receiveWindowSize: { type: 10, mandatory: true, bytes: [2, 2] },
  serialNumber: { type: 15, mandatory: false, bytes: [4, 4] },
  physicalChannelId: { type: 25, mandatory: false, bytes: [4, 4] },
  circuitErrors: { type: 34, mandatory: false, bytes: [18, 26] },
  randomVector: { type: 36, mandatory: true, bytes: [0, MAX_VALUE_BYTES] },
  messageDigest: { type: 59, mandatory: true, bytes: [1, MAX_VALUE_BYTES] },
  routerId: { type: 60, mandatory: true, bytes: [4, 4] },
  assignedConnectionId: { type: 61, mandatory: true, bytes: [4, 4] },
  pseudowireCapabilities: { type: 62, mandatory: true, bytes: [0, MAX_VALUE_BYTES] },
  localSessionId: { type: 63, mandatory: true, bytes: [4, 4] },
  remoteSessionId: { type: 64, mandatory: true, bytes: [4, 4] },
  assignedCookie: { type: 65, mandatory: true, bytes: [0, 8] },
  remoteEndId: { type: 66, mandatory: true, bytes: [0, MAX_VALUE_BYTES] },
  pseudowireType: { type: 68, mandatory: true, bytes: [2, 2] },
  sublayer: { type: 69, mandatory: true, bytes: [2, 2] },
  dataSequencing: { type: 70, mandatory: true, bytes: [2, 2] },
  circuitStatus: { type: 71, mandatory: true, bytes: [2, 2] },
  preferredLanguage: { type: 72, mandatory: false, bytes: [0, MAX_VALUE_BYTES] },
  nonce: { type: 73, mandatory: true, bytes: [1, MAX_VALUE_BYTES] },
  txConnectSpeed: { type: 74, mandatory: false, bytes: [8, 8] },
  rxConnectSpeed: { type: 75, mandatory: false, bytes: [8, 8] },
} as const satisfies Record<string, Attribute>;

/** The AVPs of RFC 2661 §4.4 that L2TPv3 left behind. Routers that have both versions send some, with the M bit. */
const L2TPV2_ATTRIBUTES = new Set([
  2, 3, 4, 6, 9, 11, 12, 13, 14, 16, 17, 18, 19, 21, 22, 23, 24, 26, 27, 28, 29, 30, 31, 32, 33, 35, 37, 38, 39,
]);

export type AvpName = keyof typeof ATTRIBUTES;

/** The AVPs whose value is one integer of two or four octets. */
export type IntegerAvpName = {
  [Name in AvpName]: (typeof ATTRIBUTES)[Name]["bytes"] extends readonly [2, 2] | readonly [4, 4] ? Name : never;
}[AvpName];

const NAMES = new Map<number, AvpName>(Object.entries(ATTRIBUTES).map(([name, { type }]) => [type, name as AvpName]));

export interface Avp {
  readonly mandatory: boolean;
  readonly hidden: boolean;
  readonly vendorId: number;
  readonly type: number;
  readonly value: Buffer;
}

/** Undefined for an AVP that is unknown, still hidden, or malformed, which §7.1 treats alike. */
export function nameOf({ vendorId, type, hidden, value }: Avp): AvpName | undefined {
  const name = vendorId === IETF && !hidden ? NAMES.get(type) : undefined;
  if (name === undefined) return undefined;
  const [shortest, longest] = ATTRIBUTES[name].bytes;
  return value.length >= shortest && value.length <= longest ? name : undefined;
}

export function belongsToL2tpv2({ vendorId, type }: Avp): boolean {
  return vendorId === IETF && L2TPV2_ATTRIBUTES.has(type);
}

export function avp(name: AvpName, value: Buffer): Avp {
  const { type, mandatory } = ATTRIBUTES[name];
  return { mandatory, hidden: false, vendorId: IETF, type, value };
}

export function integerAvp(name: IntegerAvpName, integer: number): Avp {
  const value = Buffer.alloc(ATTRIBUTES[name].bytes[0]);
  value.writeUIntBE(integer, 0, value.length);
  return avp(name, value);
}

/** The values are views of `body`. Null if the lengths do not add up. */
export function readAvps(body: Buffer): Avp[] | null {
  const avps: Avp[] = [];
  for (let at = 0; at < body.length;) {
    if (at + AVP_HEADER_BYTES > body.length) return null;
    const bits = body.readUInt16BE(at);
    const end = at + (bits & LENGTH_MASK);
    if (end < at + AVP_HEADER_BYTES || end > body.length) return null;
    avps.push({
      mandatory: (bits & MANDATORY) !== 0,
      hidden: (bits & HIDDEN) !== 0,
      vendorId: body.readUInt16BE(at + 2),
      type: body.readUInt16BE(at + 4),
      value: body.subarray(at + AVP_HEADER_BYTES, end),
    });
    at = end;
  }
  return avps;
}

export function writeAvp({ mandatory, hidden, vendorId, type, value }: Avp): Buffer {
  if (value.length > MAX_VALUE_BYTES) throw new RangeError(`AVP ${type} cannot hold ${value.length} octets`);
  const bytes = Buffer.alloc(AVP_HEADER_BYTES + value.length);
  bytes.writeUInt16BE((mandatory ? MANDATORY : 0) | (hidden ? HIDDEN : 0) | bytes.length, 0);
  bytes.writeUInt16BE(vendorId, 2);
  bytes.writeUInt16BE(type, 4);
  value.copy(bytes, AVP_HEADER_BYTES);
  return bytes;
}
