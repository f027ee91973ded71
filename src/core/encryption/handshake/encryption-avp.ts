import { type Avp, EXAMPLE_VENDOR_ID, nameOf, writeAvp } from "../../l2tp/messages/avp.js";
import type { ControlMessage } from "../../l2tp/messages/message.js";

// The value is "tcrtp-seal", a version, and a body that depends on the message (docs/specs/encryption.md).
const ATTRIBUTE = 2;
const VERSION = 1;
const PREFIX = Buffer.concat([Buffer.from("tcrtp-seal", "ascii"), Buffer.of(VERSION)]);
const PROLOGUE_LABEL = Buffer.from("tcrtp 1 prologue", "ascii");

/** It is not mandatory, so that a peer which lacks it gets as far as being told why it is refused. */
export function encryptionAvp(...body: Buffer[]): Avp {
  const value = Buffer.concat([PREFIX, ...body]);
  return { mandatory: false, hidden: false, vendorId: EXAMPLE_VENDOR_ID, type: ATTRIBUTE, value };
}

export function encryptionBodyOf(message: ControlMessage): Buffer | undefined {
  return message.avps.find(isEncryptionAvp)?.value.subarray(PREFIX.length);
}

/** For an onlooker, who needs no secret: true of an SCCCN, ICRQ or ICRP whose connection or session is encrypted. */
export function announcesEncryption(message: ControlMessage): boolean {
  return message.avps.some(isEncryptionAvp);
}

/** All that the ends have said in SCCRQ and SCCRP, so that an offer which is added later is bound too. */
export function prologueOf(request: readonly Avp[], reply: readonly Avp[]): Buffer {
  const parts = [request, reply.filter((each) => !isEncryptionAvp(each))].flatMap((avps) => {
    const said = avps.filter((each) => nameOf(each) !== "messageType" && nameOf(each) !== "messageDigest");
    const bytes = Buffer.concat(said.map(writeAvp));
    const length = Buffer.alloc(2);
    length.writeUInt16BE(bytes.length);
    return [length, bytes];
  });
  return Buffer.concat([PROLOGUE_LABEL, ...parts]);
}

function isEncryptionAvp({ vendorId, type, hidden, value }: Avp): boolean {
  const isOurs = vendorId === EXAMPLE_VENDOR_ID && type === ATTRIBUTE && !hidden;
  return isOurs && PREFIX.equals(value.subarray(0, PREFIX.length));
}
