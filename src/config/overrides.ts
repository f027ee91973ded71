import type { TrunkOptions } from "../core/trunk/settings.js";
import { ConfigError, formatFinding } from "./config-error.js";
import { closest, explain } from "./explain.js";
import { tidy } from "./file/tidy.js";
import { checkAuthentication } from "./schema/authentication-rules.js";
import { checkSecretStrength } from "./schema/encryption-rules.js";
import { settingNames } from "./schema/shape.js";
import { tcrtpFields, trunkFields } from "./schema/tunnel-schema.js";

export type TrunkOverrides = Partial<TrunkOptions>;

const anySetting = tcrtpFields
  .partial({ name: true })
  .superRefine(checkAuthentication)
  .superRefine(checkSecretStrength);
const CORE_SETTINGS = new Set([...Object.keys(trunkFields.shape), "secret", "secondSecret", "routes", "pathMode"]);
/** Both ends of a replay get the same settings, and these must differ between the two. */
const ONE_SIDED = /^l2tp\.(dial$|static\.)/;

/**
 * Reads a list of `--set KEY=VALUE` into just the options that it names. Settings that need a host, such as `peer`,
 * are checked and then passed to `ignored`.
 */
export function parseOverrides(assignments: readonly string[], ignored?: (key: string) => void): TrunkOverrides {
  const known = settingNames(anySetting);
  const given: Record<string, unknown> = {};
  const keys = new Set<string>();
  for (const assignment of assignments) {
    const equals = assignment.indexOf("=");
    if (equals < 1) throw new ConfigError("--set takes KEY=VALUE, such as mux.timerMs=20");
    const key = assignment.slice(0, equals).trim();
    if (!known.includes(key)) throw unknownSetting(key, known);
    keys.add(key);
    assign(given, key, assignment.slice(equals + 1).replace(/^\[(.*)\]$/, "$1"));
  }

  const input = tidy(anySetting, given);
  const result = anySetting.safeParse(input);
  if (!result.success) {
    const findings = explain(result.error.issues, anySetting, input);
    throw new ConfigError(findings.map((finding) => `--set ${formatFinding(finding)}`).join("\n"));
  }

  const overrides: Record<string, unknown> = {};
  for (const key of keys) {
    const steps = key.split(".");
    const value = steps.reduce<unknown>((section, step) => (section as Record<string, unknown>)[step], result.data);
    if (CORE_SETTINGS.has(steps[0]!) && !ONE_SIDED.test(key)) assign(overrides, key, value);
    else ignored?.(key);
  }
  return overrides;
}

function unknownSetting(key: string, known: readonly string[]): ConfigError {
  const suggestion = closest(key, known) ?? known.find((name) => name.endsWith(`.${key}`));
  const hint = suggestion ? `Did you mean ${suggestion}?` : `These are: ${settingNames(trunkFields).join(", ")}`;
  return new ConfigError(`--set ${JSON.stringify(key.slice(0, 60))} is not a setting of a tcrtp tunnel. ${hint}`);
}

function assign(target: Record<string, unknown>, key: string, value: unknown): void {
  const steps = key.split(".");
  let section = target;
  for (const step of steps.slice(0, -1)) section = (section[step] ??= {}) as Record<string, unknown>;
  section[steps.at(-1)!] = value;
}
