import type { Avp } from "./messages/avp.js";
import type { ControlMessage } from "./messages/message.js";
import type { Result } from "./messages/result.js";
import type { L2tpIo } from "./types.js";

// Where encryption joins the control connection. L2TP carries its AVPs and its seeds, and knows nothing of either.

export interface KeyedIo extends L2tpIo {
  keying: Keying;
}

export interface Keying {
  /** For a new connection. */
  begin(): KeyExchange;
  /** Whether there is time to answer one more SCCRQ. It is `expected` from where the peer is, or last was. */
  affords(request: ControlMessage, expected: boolean, now: number): boolean;
}

/** A step for each message that opens a connection. Each gives the AVPs to send, or the result to refuse with. */
export interface KeyExchange {
  request(greeting: Avp[]): Avp[];
  reply(request: ControlMessage, greeting: Avp[]): Avp[] | Result;
  confirm(reply: ControlMessage): Avp[] | Result;
  conclude(confirmation: ControlMessage): Result | null;
  /** Set by `confirm` or `conclude`, if the connection is encrypted. */
  readonly keys: SessionKeySource | null;
}

/** Control messages arrive once and in order, so the ends stay in step by taking a seed for every ICRQ and ICRP. */
export interface SessionKeySource {
  /** What those messages say in place of a data format. */
  readonly avps: readonly Avp[];
  nextSending(): Buffer;
  nextReceiving(): Buffer;
  erase(): void;
}
