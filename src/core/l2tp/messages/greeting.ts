import { createHash } from "node:crypto";
import type { L2tpSettings, PeerIdentity } from "../types.js";
import { type Avp, avp, EXAMPLE_VENDOR_ID, integerAvp } from "./avp.js";
import { type ControlMessage, MAX_TEXT_BYTES, VENDOR_NAME } from "./message.js";
import { ErrorCode, Result } from "./result.js";

// What the two ends say of themselves in SCCRQ and SCCRP (RFC 3931 §6.1, §6.2).

/** From draft-ietf-l2tpext-l2tp-ppp. */
export const PPP_PSEUDOWIRE = 7;
/** Assumed of an end that states none (§5.4.3), as we do not. */
export const DEFAULT_RECEIVE_WINDOW = 4;

const DENSE_ATTRIBUTE = 1;
const DENSE_TAG = Buffer.from("tcrtp-dense", "ascii");

export interface Greeting {
  readonly identity: PeerIdentity;
  readonly receiveWindow: number;
  readonly offersDense: boolean;
}

export function greetingAvps(settings: L2tpSettings, connectionId: number, nonce: Buffer, offerDense: boolean): Avp[] {
  const hostName = Buffer.from(settings.hostName || VENDOR_NAME).subarray(0, MAX_TEXT_BYTES);
  const avps = [
    // The nonce is how an end says that it authenticates (§4.3).
    ...(settings.digest === "none" ? [] : [avp("nonce", nonce)]),
    avp("hostName", hostName),
    // It need not be an address, only the same after a restart.
    avp("routerId", createHash("sha256").update(hostName).digest().subarray(0, 4)),
    integerAvp("assignedConnectionId", connectionId),
    avp("pseudowireCapabilities", Buffer.of(0, PPP_PSEUDOWIRE)),
    avp("vendorName", Buffer.from(VENDOR_NAME)),
  ];
  if (offerDense && settings.denseVersions.length > 0) {
    const value = Buffer.concat([DENSE_TAG, Buffer.from(settings.denseVersions)]);
    avps.push({ mandatory: false, hidden: false, vendorId: EXAMPLE_VENDOR_ID, type: DENSE_ATTRIBUTE, value });
  }
  return avps;
}

/** Gives the result to refuse with, if the greeting is not acceptable. */
export function readGreeting(message: ControlMessage, settings: L2tpSettings): Greeting | Result {
  const { unrecognized, hostName } = message;
  const receiveWindow = message.integer("receiveWindowSize") ?? DEFAULT_RECEIVE_WINDOW;
  if (unrecognized !== undefined) return Result.unknownAvp(unrecognized);
  if (hostName === null) return unacceptable("the Host Name is missing");
  if (message.value("routerId") === undefined) return unacceptable("the Router ID is missing");
  if (settings.digest !== "none" && message.value("nonce") === undefined)
    return unacceptable("the authentication nonce is missing");
  if (!message.integer("assignedConnectionId")) return unacceptable("the Assigned Control Connection ID is missing");
  if (receiveWindow === 0) return unacceptable("the Receive Window Size is zero");
  if (!offersPpp(message)) return unacceptable("both ends must offer the PPP pseudowire (type 7)");

  const offered = denseVersionsOf(message);
  const common = offered.filter((version) => settings.denseVersions.includes(version));
  const denseVersion = common.length > 0 ? Math.max(...common) : null;
  return {
    identity: { hostName, vendorName: message.text("vendorName"), denseVersion },
    receiveWindow,
    offersDense: offered.length > 0,
  };
}

function unacceptable(text: string): Result {
  return Result.generalError(ErrorCode.outOfRange, text);
}

function offersPpp(message: ControlMessage): boolean {
  const list = message.value("pseudowireCapabilities") ?? Buffer.alloc(0);
  for (let at = 0; at + 2 <= list.length; at += 2) if (list.readUInt16BE(at) === PPP_PSEUDOWIRE) return true;
  return false;
}

function denseVersionsOf(message: ControlMessage): number[] {
  const offer = message.avps.find(
    ({ vendorId, type, value }) =>
      vendorId === EXAMPLE_VENDOR_ID &&
      type === DENSE_ATTRIBUTE &&
      DENSE_TAG.equals(value.subarray(0, DENSE_TAG.length)),
  );
  return [...(offer?.value.subarray(DENSE_TAG.length) ?? [])];
}
