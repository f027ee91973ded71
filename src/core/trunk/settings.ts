import { DENSE_VERSIONS } from "../compression/dense/versions.js";
import type { KeyLimits } from "../encryption/frames/sealer.js";
import type { EncryptionSetting, L2tpSettings, StaticSettings, Transport } from "../l2tp/types.js";

export const SCHEMES = ["auto", "dense", "ecrtp", "crtp", "none"] as const;
export type SchemeSetting = (typeof SCHEMES)[number];
export type Scheme = Exclude<SchemeSetting, "auto">;

/** Flows in each direction of a tunnel. Those past the limit cross uncompressed. */
export const MAX_FLOWS = 65_536;
/** The 4-bit link sequence cannot tell a longer gap from a duplicate. */
export const MAX_REPEAT = 14;
export const MIN_PATH_MTU = 576;
export const MAX_PATH_MTU = 9216;
/** The paths that one end may list, the tunnel's own among them. */
export const MAX_LISTED_PATHS = 4;

export interface TrunkSettings {
  /** This end's name, sent to the peer as its Host Name. */
  hostName: string;
  /** Needed unless `l2tp` says that there is no control authentication. */
  secret?: string | undefined;
  /** Also signed with and accepted, so that the ends can change secrets one at a time. */
  secondSecret?: string | undefined;
  /** "optional" encrypts if the peer requires it. */
  encryption: EncryptionSetting;
  /** For tests, which cannot wait for keys to wear out. */
  keyLimits?: KeyLimits | undefined;
  /** For tests, which play a released peer. */
  denseVersions?: readonly number[] | undefined;
  /** The only sources accepted from the peer, as prefixes. Without it, any source is. */
  routes?: readonly string[] | undefined;
  transport: Transport;
  /** Caps what the tunnel sends, in IP bytes on the WAN. */
  maxKbps?: number | undefined;
  /** RTP that has waited in this machine for longer is dropped. At zero, none is. */
  staleVoiceMs: number;
  /** How much of the trunk goes to repair frames: a percentage of its other bytes, or what the measured loss calls for. */
  repair: "auto" | "off" | number;
  /** Whether calls take the first healthy path, or all of them. */
  pathMode: "failover" | "duplicate";
  /** Whether the tunnel finds its path's rate, and queues to that. */
  pacing: "auto" | "off";
  /** The largest path MTU to try. */
  mtu: number;
  /** What becomes of a packet that does not fit the path and that a router could not fragment. */
  oversize: "refuse" | "fragment";
  l2tp: {
    cookieBytes: 0 | 4 | 8;
    sequencing: boolean;
    digest: "md5" | "sha1" | "none";
    helloSeconds: number;
    maxRetransmits: number;
    /** At false, `Trunk.dial` says only who may call. */
    dial: boolean;
    sessions: "per-class" | "single";
    /** Whether this end asks for sessions. With "auto" the end that dialled asks for the first. */
    placeSessions: "auto" | "always" | "never";
    /** The one circuit that the tunnel carries. A number is sent as four octets. */
    remoteEndId?: number | string | undefined;
    /** One configured session, in place of the control connection. */
    static?: StaticSettings | undefined;
  };
  ppp: {
    /** How this end logs in, if the peer asks it to. */
    user?: string | undefined;
    password?: string | undefined;
    refusePap: boolean;
    authenticatePeer: "none" | "chap" | "pap";
    /** Without it, the peer may give any name. */
    peerUser?: string | undefined;
    peerPassword?: string | undefined;
    /** This end's IPv4 address in IPCP, or "negotiated" to ask for one. */
    address?: string | undefined;
    peerAddress?: string | undefined;
  };
  mux: {
    /** Timer T (RFC 4170 §2.3.1). At zero, nothing waits. */
    timerMs: number;
    /** The bytes gathered before a frame leaves (RFC 4170's MAX-SF-LEN). */
    maxSfLen?: number | undefined;
    /** The largest packet that is multiplexed (RFC 3153's MAX_SF_LEN). */
    maxSubframeBytes?: number | undefined;
  };
  compression: {
    scheme: SchemeSetting;
    /** N of RFC 3545 §2.3. */
    repeat: "auto" | number;
    ipId: "exact" | "regenerate";
    /** Whether G.711 that this end sends is coded, without loss. */
    payload: "auto" | "off";
  };
}

export const TRUNK_DEFAULTS = {
  encryption: "optional",
  transport: "ip",
  staleVoiceMs: 300,
  repair: "auto",
  pathMode: "failover",
  pacing: "auto",
  mtu: 1500,
  oversize: "refuse",
  l2tp: {
    cookieBytes: 8,
    sequencing: true,
    digest: "sha1",
    helloSeconds: 60,
    maxRetransmits: 10,
    dial: true,
    sessions: "per-class",
    placeSessions: "auto",
  },
  ppp: { refusePap: false, authenticatePeer: "none" },
  mux: { timerMs: 10 },
  compression: { scheme: "auto", repeat: "auto", ipId: "exact", payload: "auto" },
} as const satisfies Omit<TrunkSettings, "hostName">;

type Section = "l2tp" | "ppp" | "mux" | "compression";

/** Settings with everything optional that has a default. */
export type TrunkOptions = Pick<TrunkSettings, "hostName"> &
  Partial<Omit<TrunkSettings, Section>> & { [Name in Section]?: Partial<TrunkSettings[Name]> };

export function withDefaults(options: TrunkOptions): TrunkSettings {
  const settings: TrunkSettings = {
    ...TRUNK_DEFAULTS,
    ...options,
    l2tp: { ...TRUNK_DEFAULTS.l2tp, ...options.l2tp },
    ppp: { ...TRUNK_DEFAULTS.ppp, ...options.ppp },
    mux: { ...TRUNK_DEFAULTS.mux, ...options.mux },
    compression: { ...TRUNK_DEFAULTS.compression, ...options.compression },
  };
  // The schemas refuse these. To run on would be to run with less protection than was asked for.
  if (isUnauthenticated(settings) && settings.encryption === "required")
    throw new RangeError("encryption cannot be required without control authentication");
  if (settings.ppp.authenticatePeer !== "none" && settings.ppp.peerPassword === undefined)
    throw new RangeError("ppp.authenticatePeer needs ppp.peerPassword");
  return settings;
}

/** Such a tunnel has no secret, and knows its peer only by its address. */
export function isUnauthenticated({ l2tp }: { l2tp: Pick<TrunkSettings["l2tp"], "digest" | "static"> }): boolean {
  return l2tp.digest === "none" || l2tp.static !== undefined;
}

export function hasSingleSession({ l2tp }: Pick<TrunkSettings, "l2tp">): boolean {
  return l2tp.sessions === "single" || l2tp.remoteEndId !== undefined || l2tp.static !== undefined;
}

export function l2tpSettingsOf(settings: TrunkSettings): L2tpSettings {
  const { hostName, transport, secret, secondSecret, encryption, l2tp, compression } = settings;
  const unauthenticated = isUnauthenticated(settings);
  return {
    hostName,
    transport,
    secrets: unauthenticated ? [] : [secret, secondSecret].filter((each) => each !== undefined),
    encryption: unauthenticated ? "off" : encryption,
    ...l2tp,
    singleSession: hasSingleSession(settings),
    denseVersions:
      compression.scheme === "auto" || compression.scheme === "dense" ? (settings.denseVersions ?? DENSE_VERSIONS) : [],
  };
}

export function needsRenegotiation(before: TrunkSettings, after: TrunkSettings): boolean {
  const secretsOf = (settings: TrunkSettings): readonly string[] => l2tpSettingsOf(settings).secrets;
  if (negotiatedIn(before) !== negotiatedIn(after)) return true;
  // Whoever replaces every secret at once means to shut out those who know the old one.
  return !isUnauthenticated(after) && !secretsOf(after).some((secret) => secretsOf(before).includes(secret));
}

function negotiatedIn({ encryption, transport, l2tp, ppp, compression }: TrunkSettings): string {
  const { cookieBytes, sequencing, digest, dial, sessions, placeSessions, remoteEndId } = l2tp;
  const sorted = (section = {}): unknown[] =>
    Object.entries(section)
      .filter(([, value]) => value !== undefined)
      .sort();
  const connection = [encryption, transport, digest, dial, compression.scheme];
  const session = [cookieBytes, sequencing, sessions, placeSessions, remoteEndId, sorted(l2tp.static), sorted(ppp)];
  return JSON.stringify([connection, session]);
}

export function isPastUse({ staleVoiceMs }: TrunkSettings, waitedMs: number): boolean {
  return staleVoiceMs > 0 && waitedMs > staleVoiceMs;
}
