import { DENSE_VERSIONS } from "../compression/dense/versions.js";
import type { KeyLimits } from "../encryption/frames/sealer.js";
import type { EncryptionSetting, L2tpSettings, Transport } from "../l2tp/types.js";

export const SCHEMES = ["auto", "dense", "ecrtp", "crtp", "none"] as const;
export type SchemeSetting = (typeof SCHEMES)[number];
export type Scheme = Exclude<SchemeSetting, "auto">;

/** Flows in each direction of a tunnel. Those past the limit cross uncompressed. */
export const MAX_FLOWS = 65_536;
/** The 4-bit link sequence cannot tell a longer gap from a duplicate. */
export const MAX_REPEAT = 14;
export const MIN_PATH_MTU = 576;
export const MAX_PATH_MTU = 9216;

export interface TrunkSettings {
  /** This end's name, sent to the peer as its Host Name. */
  hostName: string;
  secret: string;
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
    digest: "md5" | "sha1";
    helloSeconds: number;
    maxRetransmits: number;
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
  l2tp: { cookieBytes: 8, sequencing: true, digest: "sha1", helloSeconds: 60, maxRetransmits: 10 },
  mux: { timerMs: 10 },
  compression: { scheme: "auto", repeat: "auto", ipId: "exact", payload: "auto" },
} as const satisfies Omit<TrunkSettings, "hostName" | "secret">;

type Section = "l2tp" | "mux" | "compression";

/** Settings with everything optional that has a default. */
export type TrunkOptions = Pick<TrunkSettings, "hostName" | "secret"> &
  Partial<Omit<TrunkSettings, Section>> & { [Name in Section]?: Partial<TrunkSettings[Name]> };

export function withDefaults(options: TrunkOptions): TrunkSettings {
  return {
    ...TRUNK_DEFAULTS,
    ...options,
    l2tp: { ...TRUNK_DEFAULTS.l2tp, ...options.l2tp },
    mux: { ...TRUNK_DEFAULTS.mux, ...options.mux },
    compression: { ...TRUNK_DEFAULTS.compression, ...options.compression },
  };
}

export function l2tpSettingsOf(settings: TrunkSettings): L2tpSettings {
  const { hostName, transport, secret, secondSecret, encryption, l2tp, compression } = settings;
  return {
    hostName,
    transport,
    secrets: secondSecret === undefined ? [secret] : [secret, secondSecret],
    encryption,
    ...l2tp,
    denseVersions:
      compression.scheme === "auto" || compression.scheme === "dense" ? (settings.denseVersions ?? DENSE_VERSIONS) : [],
  };
}

export function needsRenegotiation(before: TrunkSettings, after: TrunkSettings): boolean {
  const secretsOf = (settings: TrunkSettings): readonly string[] => l2tpSettingsOf(settings).secrets;
  return (
    before.encryption !== after.encryption ||
    before.transport !== after.transport ||
    before.l2tp.cookieBytes !== after.l2tp.cookieBytes ||
    before.l2tp.sequencing !== after.l2tp.sequencing ||
    before.l2tp.digest !== after.l2tp.digest ||
    before.compression.scheme !== after.compression.scheme ||
    // Whoever replaces every secret at once means to shut out those who know the old one.
    !secretsOf(after).some((secret) => secretsOf(before).includes(secret))
  );
}

export function isPastUse({ staleVoiceMs }: TrunkSettings, waitedMs: number): boolean {
  return staleVoiceMs > 0 && waitedMs > staleVoiceMs;
}
