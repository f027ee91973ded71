import { type Avp, avp, integerAvp } from "../messages/avp.js";
import type { ControlMessage } from "../messages/message.js";
import { DisconnectCode, ErrorCode, Result } from "../messages/result.js";
import type { DataFormat } from "../types.js";

// How an end asks for its data messages to be framed (RFC 3931 §5.4.4).

const NO_SUBLAYER = 0;
const DEFAULT_SUBLAYER = 1;
const SEQUENCE_ALL = 2;

/** For a sealed session, whose own header and tag do the work of the sublayer and the cookie. */
export function bareFormat(sessionId: number): DataFormat {
  return { sessionId, cookie: Buffer.alloc(0), sublayer: false };
}

/** Each AVP is left out where its absence says the same. */
export function dataFormatAvps({ cookie, sublayer }: DataFormat): Avp[] {
  return [
    ...(cookie.length > 0 ? [avp("assignedCookie", cookie)] : []),
    ...(sublayer ? [integerAvp("sublayer", DEFAULT_SUBLAYER), integerAvp("dataSequencing", SEQUENCE_ALL)] : []),
  ];
}

/**
 * What the sender of an ICRQ or ICRP wants to receive, or the result to refuse it with. An ICCN may amend the
 * `earlier` format of its ICRQ.
 */
export function readDataFormat(message: ControlMessage, earlier?: DataFormat): DataFormat | Result {
  const { unrecognized } = message;
  const sessionId = earlier?.sessionId ?? message.integer("localSessionId");
  const cookie = earlier?.cookie ?? message.value("assignedCookie") ?? Buffer.alloc(0);
  const sublayer = message.integer("sublayer") ?? (earlier?.sublayer ? DEFAULT_SUBLAYER : NO_SUBLAYER);
  if (unrecognized !== undefined) return Result.unknownAvp(unrecognized);
  if (!sessionId) return Result.generalError(ErrorCode.invalidSessionId, "the Local Session ID is missing");
  if (cookie.length % 4 !== 0) return Result.generalError(ErrorCode.outOfRange, "a cookie has 4 or 8 octets");
  if (sublayer > DEFAULT_SUBLAYER) {
    return Result.generalError(ErrorCode.outOfRange, `L2-specific sublayer ${sublayer} is not supported`);
  }
  if (sublayer === NO_SUBLAYER && message.integer("dataSequencing")) {
    return new Result(DisconnectCode.sequencingWithoutSublayer, "sequencing needs the default sublayer");
  }
  return { sessionId, cookie: Buffer.from(cookie), sublayer: sublayer === DEFAULT_SUBLAYER };
}
