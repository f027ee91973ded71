import { type Avp, avp, IETF } from "./avp.js";
import { type ControlMessage, MAX_TEXT_BYTES, MessageType, printable } from "./message.js";

// The codes are those of RFC 3931 §5.4.2.

export const StopCode = { clear: 1, alreadyExists: 3, notAuthorized: 4, shuttingDown: 6, stateError: 7 } as const;

export const DisconnectCode = {
  circuitDown: 1,
  administrative: 3,
  busy: 4,
  unavailable: 5,
  lostTie: 13,
  unsupportedPseudowire: 14,
  sequencingWithoutSublayer: 15,
  stateError: 16,
} as const;

export const ErrorCode = { outOfRange: 3, noResources: 4, invalidSessionId: 5, unknownMandatoryAvp: 8 } as const;

const GENERAL_ERROR = 2;

const STOP_MEANINGS: Partial<Record<number, string>> = {
  1: "asked to clear the connection",
  3: "a connection already exists",
  4: "not authorized",
  5: "unsupported protocol version",
  6: "shutting down",
  7: "protocol error or timeout",
};

const DISCONNECT_MEANINGS: Partial<Record<number, string>> = {
  1: "circuit disconnected",
  3: "administrative reasons",
  4: "no facilities for now",
  5: "no such facilities",
  13: "lost the tie breaker",
  14: "unsupported pseudowire type",
  15: "sequencing without a sublayer",
  16: "protocol error or timeout",
};

const ERROR_MEANINGS: Partial<Record<number, string>> = {
  1: "no control connection",
  2: "wrong length",
  3: "a value out of range",
  4: "out of resources",
  5: "invalid session ID",
  6: "vendor-specific error",
  7: "try another",
  8: "unknown mandatory AVP",
  9: "try another",
};

/** Why we end a connection or a session. */
export class Result {
  /** `text` goes to the peer and into our own status, so it has to read well at both ends. */
  constructor(
    readonly code: number,
    readonly text: string,
    readonly error: number = 0,
  ) {}

  static generalError(error: number, text: string): Result {
    return new Result(GENERAL_ERROR, text, error);
  }

  static unknownAvp({ vendorId, type }: Avp): Result {
    const vendor = vendorId === IETF ? "" : ` of vendor ${vendorId}`;
    return Result.generalError(ErrorCode.unknownMandatoryAvp, `mandatory AVP ${type}${vendor} was not understood`);
  }

  toAvp(): Avp {
    const value = Buffer.alloc(4 + MAX_TEXT_BYTES);
    value.writeUInt16BE(this.code, 0);
    value.writeUInt16BE(this.error, 2);
    const textBytes = value.write(this.text, 4);
    return avp("resultCode", value.subarray(0, textBytes > 0 || this.error !== 0 ? 4 + textBytes : 2));
  }
}

/** What a peer's StopCCN or CDN says, as a phrase of bounded length. */
export function describeResult(message: ControlMessage): string {
  const value = message.value("resultCode");
  if (value === undefined) return "no reason given";
  if (value.length > 4) return `"${printable(value.subarray(4))}"`;
  const code = value.readUInt16BE(0);
  if (code === GENERAL_ERROR) {
    const error = value.length === 4 ? value.readUInt16BE(2) : 0;
    return ERROR_MEANINGS[error] ?? `general error ${error}`;
  }
  return (message.type === MessageType.StopCCN ? STOP_MEANINGS : DISCONNECT_MEANINGS)[code] ?? `result code ${code}`;
}
