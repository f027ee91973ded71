import type { TunnelConfig } from "./schema/config-schema.js";
import { isRecord, secretNames } from "./schema/shape.js";
import { tunnelSchema } from "./schema/tunnel-schema.js";

type Settings = Record<string, unknown>;

/** Every setting that the schema marks as write-only, such as `secret` and `ppp.password`. */
const SECRET_NAMES = secretNames(tunnelSchema);

function valueAt(settings: unknown, name: string): unknown {
  return name.split(".").reduce((section, key) => (isRecord(section) ? section[key] : undefined), settings);
}

/** A copy in which a setting has this value, or is left out. Nothing is set in a section that is not there. */
function withValue(settings: Settings, name: string, value: unknown): Settings {
  const [key = "", ...deeper] = name.split(".");
  const { [key]: section, ...others } = settings;
  if (deeper.length === 0) return value === undefined ? others : { ...others, [key]: value };
  return isRecord(section) ? { ...settings, [key]: withValue(section, deeper.join("."), value) } : settings;
}

/** The dotted names of the secrets that a tunnel has. */
export function secretsSetIn(tunnel: TunnelConfig): string[] {
  return SECRET_NAMES.filter((name) => valueAt(tunnel, name) !== undefined);
}

export function withoutSecrets(tunnel: TunnelConfig): Settings {
  return secretsSetIn(tunnel).reduce<Settings>((settings, name) => withValue(settings, name, undefined), tunnel);
}

/** Fills in those of `old`'s secrets that the unchecked `settings` leave out, and still have a use for. */
export function withSecretsOf(old: TunnelConfig, settings: Settings): Settings {
  const given = (name: string): unknown => valueAt(settings, name);
  const signs = given("kind") !== "tmux" && given("l2tp.digest") !== "none" && given("l2tp.static") === undefined;
  const wanted: Record<string, boolean> = {
    secret: signs,
    secondSecret: signs && given("secret") === undefined,
    "ppp.password": given("ppp.user") !== undefined,
    "ppp.peerPassword": (given("ppp.authenticatePeer") ?? "none") !== "none",
  };
  return secretsSetIn(old)
    .filter((name) => given(name) === undefined && (wanted[name] ?? true))
    .reduce((kept, name) => withValue(kept, name, valueAt(old, name)), settings);
}
