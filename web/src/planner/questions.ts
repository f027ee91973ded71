import { type SchemeSetting, TRUNK_DEFAULTS, type TrunkSettings } from "../../../src/core/trunk/settings.js";
import { CODECS } from "../../../src/offline/plan/codec-table.js";
import { type LinkName, LINKS } from "../../../src/offline/plan/links.js";
import { plan } from "../../../src/offline/plan/plan.js";
import {
  type IpIdHabit,
  type ModelName,
  type Plan,
  PlanError,
  type PlanInput,
} from "../../../src/offline/plan/types.js";
import type { Choices } from "../components/fields.js";
import { TRANSPORTS } from "../form/settings/basics.js";
import { SCHEME_CHOICES } from "../form/settings/tuning.js";

/** RFC 4170 §3.3.1 takes talk spurts of this length. */
const TALK_SPURT_MS = 1500;
const MAX_TIMER_MS = 1000;

export const FIRST_ANSWERS = {
  codec: "g729",
  periodMs: "",
  calls: "30",
  talkSpurtMs: "",
  ipId: "sequential",
  link: "ip",
  linkKbps: "2048",
  lossPercent: "0",
  model: "tcrtp",
  settings: String(TRUNK_DEFAULTS.mux.timerMs),
  scheme: "auto",
  transport: "ip",
  encryption: "off",
};

/** The keys that PlanInput also has are the ones that a PlanError names. "settings" holds the timer. */
export type Answers = typeof FIRST_ANSWERS;

export interface Question {
  key: keyof Answers;
  label: string;
  choices?: Choices<string>;
  unit?: string;
  /** The RFC's model has no use for it. */
  productOnly?: boolean;
}

const labelled = (table: Record<string, { label: string }>): Choices<string> =>
  Object.entries(table).map(([name, { label }]) => [name, label]);

export const QUESTIONS: Record<string, Question[]> = {
  Calls: [
    { key: "codec", label: "Codec", choices: labelled(CODECS) },
    { key: "calls", label: "Calls at once" },
    { key: "periodMs", label: "Packet time", unit: "ms" },
    {
      key: "talkSpurtMs",
      label: "Silence",
      choices: [
        ["", "Sent"],
        [String(TALK_SPURT_MS), "Suppressed"],
      ],
    },
    {
      key: "ipId",
      label: "IPv4 IDs",
      choices: [
        ["sequential", "Sequential"],
        ["random", "Random"],
      ],
    },
  ],
  Link: [
    { key: "link", label: "Framing", choices: labelled(LINKS) },
    { key: "linkKbps", label: "Speed", unit: "kbit/s" },
    { key: "lossPercent", label: "Loss", unit: "%", productOnly: true },
  ],
  Trunk: [
    {
      key: "model",
      label: "Model",
      choices: [
        ["tcrtp", "This product"],
        ["rfc4170", "RFC 4170 §3.3"],
      ],
    },
    { key: "settings", label: "Timer", unit: "ms", productOnly: true },
    {
      key: "scheme",
      label: "Compression",
      choices: SCHEME_CHOICES.map(([name, label]) => [name, name === "auto" ? "Automatic" : label]),
      productOnly: true,
    },
    { key: "transport", label: "Transport", choices: TRANSPORTS, productOnly: true },
    {
      key: "encryption",
      label: "Encryption",
      choices: [
        ["required", "On"],
        ["off", "Off"],
      ],
      productOnly: true,
    },
  ],
};

const numberIn = (text: string): number | undefined => (text.trim() === "" ? undefined : Number(text));

function inputOf(answers: Answers): PlanInput {
  const timerMs = (answers.model === "tcrtp" ? numberIn(answers.settings) : undefined) ?? TRUNK_DEFAULTS.mux.timerMs;
  if (!(timerMs >= 0 && timerMs <= MAX_TIMER_MS))
    throw new PlanError("settings", `must be a number from 0 to ${MAX_TIMER_MS}`);
  return {
    model: answers.model as ModelName,
    codec: answers.codec,
    periodMs: numberIn(answers.periodMs),
    calls: numberIn(answers.calls),
    talkSpurtMs: numberIn(answers.talkSpurtMs),
    ipId: answers.ipId as IpIdHabit,
    link: answers.link as LinkName,
    linkKbps: numberIn(answers.linkKbps),
    lossPercent: answers.model === "tcrtp" ? numberIn(answers.lossPercent) : undefined,
    settings: {
      transport: answers.transport as TrunkSettings["transport"],
      encryption: answers.encryption as TrunkSettings["encryption"],
      mux: { timerMs },
      compression: { scheme: answers.scheme as SchemeSetting },
    },
  };
}

export function planOf(answers: Answers): Plan | PlanError {
  try {
    return plan(inputOf(answers));
  } catch (error) {
    if (error instanceof PlanError) return error;
    throw error;
  }
}
