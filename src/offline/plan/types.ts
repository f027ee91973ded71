import type { Scheme, TrunkOptions, TrunkSettings } from "../../core/trunk/settings.js";
import type { CodecName } from "./codec-table.js";
import type { LinkName } from "./links.js";

export const MODELS = ["tcrtp", "rfc4170"] as const;
export type ModelName = (typeof MODELS)[number];

/** How a gateway's IPv4 ID moves from one packet of a call to the next. */
export const IP_ID_HABITS = ["sequential", "random"] as const;
export type IpIdHabit = (typeof IP_ID_HABITS)[number];

/** Every field has a default. The calls are counted in one direction. */
export interface PlanInput {
  model?: ModelName | undefined;
  /** G.729, unless `payloadBytes` is given instead. */
  codec?: string | undefined;
  payloadBytes?: number | undefined;
  periodMs?: number | undefined;
  calls?: number | undefined;
  /** Packets in each frame. Without it, that follows from the calls, the timer and the MTU. */
  muxSize?: number | undefined;
  /** The mean talk spurt. Without it, calls never fall silent. */
  talkSpurtMs?: number | undefined;
  /** The mean silence between talk spurts. By default it is as long as they are. */
  silenceMs?: number | undefined;
  /** A call's first full headers are spread over this. */
  callSeconds?: number | undefined;
  /** What coding leaves of a G.711 payload. It depends on the speech, and is 1 for SRTP. */
  codedShare?: number | undefined;
  ipId?: IpIdHabit | undefined;
  /** Whether the gateways send UDP checksums. */
  checksum?: boolean | undefined;
  /** Whether the calls, and whether the tunnel, run over IPv6. */
  ipv6?: boolean | undefined;
  wanIpv6?: boolean | undefined;
  link?: LinkName | undefined;
  /** Asks how many calls fit in a link of this speed. */
  linkKbps?: number | undefined;
  /** The frames that the WAN loses, which `repair: auto` answers. */
  lossPercent?: number | undefined;
  /** The mean length of a run of lost frames. Without it, each is lost by itself. */
  burst?: number | undefined;
  /** The tunnel's settings, as in its configuration. */
  settings?: Partial<TrunkOptions> | undefined;
}

/** The input, checked and with its defaults filled in. */
export interface Scenario {
  readonly model: ModelName;
  readonly codec: CodecName | null;
  readonly payloadBytes: number;
  readonly periodMs: number;
  readonly calls: number;
  readonly muxSize: number | null;
  readonly talkSpurtMs: number | null;
  /** The share of the time in which a call talks. */
  readonly activity: number;
  readonly callSeconds: number;
  /** 1 where the payload is not coded. */
  readonly codedShare: number;
  readonly ipId: IpIdHabit;
  readonly checksum: boolean;
  readonly ipv6: boolean;
  readonly wanIpv6: boolean;
  readonly link: LinkName;
  readonly lossPercent: number;
  readonly burst: number | null;
  readonly scheme: Scheme;
  readonly settings: Pick<
    TrunkSettings,
    "encryption" | "transport" | "mtu" | "l2tp" | "mux" | "compression" | "repair"
  >;
}

/** What a model predicts: the mean link bytes for one RTP packet, payload included, in each way of carrying it. */
export interface PacketCosts {
  readonly plain: number;
  readonly crtp: number;
  readonly trunk: number;
  /** The part of `trunk` that is repair. */
  readonly repair: number;
  readonly packetsPerFrame: number;
}

/** Rates are for calls that are talking. Multiply by `scenario.activity` for the long-run mean. */
export interface Rates {
  readonly calls: number;
  /** The trunk. */
  readonly kbpsPerCall: number;
  readonly kbps: number;
  /** The part of `kbps` that is repair. */
  readonly repairKbps: number;
  readonly plainKbps: number;
  /** Classical CRTP on each link, with no tunnel. */
  readonly crtpKbps: number;
  /** Of the trunk against plain RTP, as a fraction. It may be negative. */
  readonly savings: number;
  /** The part of `savings` that is owed to coding G.711, and the rest. */
  readonly payloadSavings: number;
  readonly headerSavings: number;
  /** The trunk's bytes for each packet, beyond its payload as that crosses. */
  readonly overheadBytes: number;
  readonly packetsPerFrame: number;
}

export interface Plan extends Rates {
  readonly scenario: Scenario;
  /** `kbps` with the silences counted. */
  readonly meanKbps: number;
  /** The fewest calls at which the trunk needs no more than plain RTP, and than per-link CRTP. Null is never. */
  readonly breakEven: { readonly plain: number | null; readonly crtp: number | null };
  /** The calls that fit in `linkKbps`, if that was given, when all of them talk at once. */
  readonly fit: Fit | null;
  /** The same calls under other timers. Empty where the timer has no say: with `muxSize`, or in the RFC's model. */
  readonly byTimer: readonly (Rates & { readonly timerMs: number })[];
  /** From one call to twice those planned, for a chart. */
  readonly byCalls: readonly Rates[];
}

export interface Fit {
  readonly linkKbps: number;
  readonly plain: number;
  readonly crtp: number;
  readonly trunk: number;
}

/** The input makes no sense. The message reads on from the field's name. */
export class PlanError extends Error {
  constructor(
    readonly field: keyof PlanInput,
    message: string,
  ) {
    super(message);
  }
}
