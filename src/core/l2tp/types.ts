import type { DropCounters } from "../packet/drops.js";
import type { RandomBytes } from "../packet/random.js";

export type Transport = "ip" | "udp";

export const ENCRYPTION_SETTINGS = ["required", "optional", "off"] as const;
export type EncryptionSetting = (typeof ENCRYPTION_SETTINGS)[number];

/** Where a peer is. Compare by value. */
export interface PeerAddress {
  /** An IPv4 or IPv6 address in canonical text form, never a name. */
  readonly host: string;
  /** Zero over protocol 115. */
  readonly port: number;
}

/** Hands out the IDs by which incoming messages find their tunnel, so they are unique on a host. */
export interface IdSource {
  /** A free, random ID from 1 to 2^31 - 1, for a control connection or a session. */
  take(): number;
  /** Takes the ID of a static session. False if it is in use. */
  claim(id: number): boolean;
  release(id: number): void;
}

/** Frames to this end carry the local ID and cookie, and frames to the peer the remote ones. Cookies are in hex. */
export interface StaticSettings {
  localSessionId: number;
  remoteSessionId: number;
  localCookie?: string | undefined;
  remoteCookie?: string | undefined;
}

export interface L2tpSettings {
  hostName: string;
  transport: Transport;
  /** One secret, or two during a change-over (RFC 3931 §5.4.1). None if nothing is signed. */
  secrets: readonly string[];
  digest: "md5" | "sha1" | "none";
  encryption: EncryptionSetting;
  /** What we ask of the frames that we receive, unless they are sealed. */
  cookieBytes: 0 | 4 | 8;
  sequencing: boolean;
  helloSeconds: number;
  maxRetransmits: number;
  /** Versions of the dense scheme to offer. With none, no vendor-specific AVP is sent. */
  denseVersions: readonly number[];
  /** At false, the peer's address says only who may call. */
  dial?: boolean | undefined;
  /** Whether a connection has one session at most. */
  singleSession?: boolean | undefined;
  /** The circuit of that session, as four octets or as text. */
  remoteEndId?: number | string | undefined;
  /** A session in place of the control connection. */
  static?: StaticSettings | undefined;
}

/** What the peer said of itself. Its text is not to be trusted. */
export interface PeerIdentity {
  readonly hostName: string;
  readonly vendorName: string | null;
  /** The highest version of the dense scheme that both ends offered. */
  readonly denseVersion: number | null;
}

/** How the data messages of one direction of a session are framed (RFC 3931 §4.1, §4.6). */
export interface DataFormat {
  readonly sessionId: number;
  readonly cookie: Buffer;
  /** Whether the default L2-specific sublayer, with its sequence number, is present. */
  readonly sublayer: boolean;
}

/** What the keys of a session's two directions are made from. Whoever makes them erases these. */
export interface SessionSeeds {
  readonly sending: Buffer;
  readonly receiving: Buffer;
}

export interface Session {
  /** The Remote End ID, or null if it was not four octets long. */
  readonly endId: number | null;
  readonly inbound: DataFormat;
  readonly outbound: DataFormat;
  /** Null unless its frames are sealed. Sealed frames have neither cookie nor sublayer. */
  readonly seeds: SessionSeeds | null;
  /** The peer cannot see a static session start again, so its frames' numbers must go on from here. */
  readonly numbering?: { next: number };
}

export interface L2tpIo {
  random: RandomBytes;
  ids: IdSource;
  drops: DropCounters;
  /** Sends a whole IP or UDP payload: over IP, the four zero octets are already in front. */
  transmit(datagram: Buffer, to: PeerAddress): void;
  /** `initiator` is true at the end whose SCCRQ won. */
  connected(peer: PeerIdentity, initiator: boolean, now: number): void;
  /** An established connection ended, after `sessionDown` for each of its sessions. */
  disconnected(reason: string, now: number): void;
  /** An attempt to connect failed, or is getting no answer. */
  attemptFailed(reason: string, now: number): void;
  peerMoved(to: PeerAddress, now: number): void;
  sessionUp(session: Session, now: number): void;
  sessionDown(session: Session, reason: string, now: number): void;
  /** The peer would not open a session that we asked for, or asked for a circuit that we lack. */
  sessionRefused(endId: number | null, reason: string, now: number): void;
}
