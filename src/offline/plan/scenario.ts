import { MAX_FLOWS, MAX_REPEAT, MAX_PATH_MTU, MIN_PATH_MTU, SCHEMES, withDefaults } from "../../core/trunk/settings.js";
import { CODECS, type CodecName, codecNamed } from "./codec-table.js";
import { type LinkName, LINKS } from "./links.js";
import { IP_ID_HABITS, MODELS, PlanError, type PlanInput, type Scenario } from "./types.js";

const DEFAULT_CALLS = 30;
const DEFAULT_PERIOD_MS = 20;
const DEFAULT_CALL_SECONDS = 60;

/** A little more than recorded speech has needed. */
const DEFAULT_CODED_SHARE = 0.5;

const RANGES = {
  codedShare: { least: 0.01, most: 1, whole: false },
  payloadBytes: { least: 1, most: 65_000, whole: true },
  periodMs: { least: 0.1, most: 1000, whole: false },
  calls: { least: 1, most: MAX_FLOWS, whole: true },
  muxSize: { least: 1, most: MAX_FLOWS, whole: false },
  talkSpurtMs: { least: 1, most: 86_400_000, whole: false },
  silenceMs: { least: 0, most: 86_400_000, whole: false },
  callSeconds: { least: 1, most: 86_400, whole: false },
  linkKbps: { least: 1, most: 100_000_000, whole: false },
  lossPercent: { least: 0, most: 99, whole: false },
  burst: { least: 1, most: 1000, whole: false },
} as const;

/** Checks the input and fills in its defaults. */
export function scenarioOf(input: PlanInput): Scenario {
  checkNumbers(input);
  const { muxSize = null, talkSpurtMs = null, silenceMs = talkSpurtMs } = input;
  const voice = voiceOf(input);
  if (talkSpurtMs === null && silenceMs !== null) throw new PlanError("silenceMs", "needs a talk spurt too");
  if (talkSpurtMs !== null && talkSpurtMs < voice.periodMs)
    throw new PlanError("talkSpurtMs", `must last at least one packet, ${voice.periodMs} ms`);
  const settings = settingsOf(input);
  const { scheme, payload } = settings.compression;
  const model = oneOf("model", input.model ?? "tcrtp", MODELS);
  const codes = model === "tcrtp" && (scheme === "auto" || scheme === "dense") && payload === "auto";
  return {
    model,
    ...voice,
    calls: input.calls ?? Math.ceil(muxSize ?? DEFAULT_CALLS),
    muxSize,
    talkSpurtMs,
    activity: talkSpurtMs === null ? 1 : talkSpurtMs / (talkSpurtMs + (silenceMs ?? 0)),
    callSeconds: input.callSeconds ?? DEFAULT_CALL_SECONDS,
    codedShare: codes ? (input.codedShare ?? (voice.codec === "g711" ? DEFAULT_CODED_SHARE : 1)) : 1,
    ipId: oneOf("ipId", input.ipId ?? "sequential", IP_ID_HABITS),
    checksum: input.checksum ?? true,
    ipv6: input.ipv6 ?? false,
    wanIpv6: input.wanIpv6 ?? false,
    link: oneOf("link", input.link ?? "ip", Object.keys(LINKS) as LinkName[]),
    lossPercent: input.lossPercent ?? 0,
    burst: input.burst ?? null,
    scheme: scheme === "auto" ? "dense" : scheme,
    settings,
  };
}

function checkNumbers(input: PlanInput): void {
  for (const field of Object.keys(RANGES) as (keyof typeof RANGES)[]) {
    const { least, most, whole } = RANGES[field];
    const value = input[field];
    if (value !== undefined && !(within(value, least, most) && (!whole || Number.isInteger(value))))
      throw new PlanError(field, `must be a ${whole ? "whole " : ""}number from ${least} to ${most}`);
  }
}

function voiceOf({ codec, payloadBytes, periodMs }: PlanInput): Pick<Scenario, "codec" | "payloadBytes" | "periodMs"> {
  if (payloadBytes !== undefined) {
    if (codec !== undefined) throw new PlanError("payloadBytes", "cannot be given together with a codec");
    return { codec: null, payloadBytes, periodMs: periodMs ?? DEFAULT_PERIOD_MS };
  }
  const name = oneOf("codec", codecNamed(codec ?? "g729"), Object.keys(CODECS) as CodecName[]);
  const { label, frameBytes, frameMs, extraBytes, periodMs: usualMs } = CODECS[name];
  const frames = (periodMs ?? usualMs) / frameMs;
  if (!Number.isInteger(frames)) throw new PlanError("periodMs", `must be a multiple of ${frameMs} ms for ${label}`);
  return { codec: name, payloadBytes: frames * frameBytes + extraBytes, periodMs: periodMs ?? usualMs };
}

/** Only what the arithmetic rests on is checked here. The configuration's schema has the exact limits. */
function settingsOf(input: PlanInput): Scenario["settings"] {
  const { encryption, transport, mtu, l2tp, mux, compression, repair } = withDefaults({
    hostName: "",
    secret: "",
    ...input.settings,
  });
  const { scheme, repeat } = compression;
  const demands: [met: boolean, demand: string][] = [
    [within(mtu, MIN_PATH_MTU, MAX_PATH_MTU), `an mtu from ${MIN_PATH_MTU} to ${MAX_PATH_MTU}`],
    [within(mux.timerMs, 0, Number.MAX_VALUE), "a mux.timerMs of zero or more"],
    [SCHEMES.includes(scheme), `a compression.scheme among ${SCHEMES.join(", ")}`],
    [repeat === "auto" || within(repeat, 0, MAX_REPEAT), `a compression.repeat of auto, or from 0 to ${MAX_REPEAT}`],
    [
      repair === "auto" || repair === "off" || within(repair, 0, Number.MAX_VALUE),
      "a repair of auto, off or a percentage",
    ],
  ];
  for (const [met, demand] of demands) if (!met) throw new PlanError("settings", `must have ${demand}`);
  return { encryption, transport, mtu, l2tp, mux, compression, repair };
}

/** False for NaN too. */
function within(value: number, least: number, most: number): boolean {
  return value >= least && value <= most;
}

function oneOf<Name extends string>(field: keyof PlanInput, value: Name | undefined, names: readonly Name[]): Name {
  if (value === undefined || !names.includes(value)) throw new PlanError(field, `must be one of ${names.join(", ")}`);
  return value;
}
