import type { AuthenticationSettings } from "./authentication/option.js";

/** The header compression of RFC 3544, best first. */
export type HeaderCompression = "ecrtp" | "crtp" | "none";

export interface PppSettings {
  /** The best that we offer and accept. Negotiation falls back from there. */
  compression: HeaderCompression;
  /** The default PID that we offer in PPPMuxCP (RFC 3153 §2). */
  defaultPid: number;
  /** Both ends send Link-Quality-Reports unasked (RFC 1989 §2.5), so the option, which tshark 4.0 misreads, is left out. */
  reportsUnasked?: boolean;
  authentication?: AuthenticationSettings;
  addresses?: IpcpAddresses;
}

/** Four octets each, or null for an unnumbered end. An own address of zero asks the peer for one. */
export interface IpcpAddresses {
  readonly own: Buffer | null;
  readonly peer: Buffer | null;
}

/** What one direction of an open IPCP or IPV6CP may carry. */
export interface NetworkTerms {
  readonly compression: HeaderCompression;
  /** NON_TCP_SPACE: the highest CID, not a count. */
  readonly maxCid: number;
  readonly maxHeader: number;
}

/** What may be sent in one direction. A network is null while its control protocol is not open. */
export interface DirectionTerms {
  readonly mru: number;
  /** Protocol-Field-Compression. */
  readonly shortProtocol: boolean;
  /** The receiver's default PID, or null if frames may not be multiplexed. */
  readonly defaultPid: number | null;
  readonly ipv4: NetworkTerms | null;
  readonly ipv6: NetworkTerms | null;
}

export interface PppTerms {
  /** LCP is open. */
  readonly linkUp: boolean;
  /** A network is open, and no other control protocol is still likely to open. */
  readonly ready: boolean;
  readonly send: DirectionTerms;
  readonly receive: DirectionTerms;
}

export interface PppIo {
  random(length: number): Buffer;
  /** Sends one control packet, from its Code field on, in a frame of its own. */
  transmit(protocol: number, packet: Buffer, now: number): void;
  termsChanged(terms: PppTerms, now: number): void;
  /** The link gave up or was terminated, and will not come back by itself. */
  finished(reason: string, now: number): void;
  echoReply(identifier: number, now: number): void;
  /** The peer rejected a protocol that is not one of the link's own control protocols. */
  protocolRejected(protocol: number, now: number): void;
}
