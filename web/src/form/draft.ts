// Between the form's text and the API's JSON. The concentrator does the checking, so bad text is passed on as it is.
import type { ShownConfig } from "../../../src/admin/api/schemas.js";
import { SETTINGS } from "./settings/sections.js";
import { type Draft, fallbackOf, hasSecret, type Mode, type Setting } from "./settings/setting.js";

export type Tree = { [key: string]: Value };
type Value = string | number | boolean | null | undefined | (string | number)[] | Tree;

const isTree = (value: unknown): value is Tree => typeof value === "object" && value !== null && !Array.isArray(value);

const valueAt = (tree: object, path: string): Value =>
  path.split(".").reduce<Value>((branch, key) => (branch as Tree | undefined)?.[key], tree as Tree);

/** A list's items have a field for each of their settings, but a patch can only replace the list. */
const patchedAt = (path: string): string => path.replace(/\.\d+\..*/, "");

export function setAt(tree: Tree, path: string, value: Value): void {
  const keys = path.split(".");
  const leaf = keys.pop()!;
  keys.reduce((branch, key) => (branch[key] ??= {}) as Tree, tree)[leaf] = value;
}

export const listOf = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);
export const numberOr = (text: string): number | string => (/^-?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text);

/** Undefined leaves the setting at its default. */
function parse(setting: Setting, draft: Draft): Value {
  const { type, path } = setting;
  const typed = draft[path] ?? "";
  const text = type === "secret" ? typed : typed.trim();
  if (text === "" || text === fallbackOf(setting, draft)) return undefined;
  switch (type) {
    case "number":
    case "wordOrNumber":
      return numberOr(text);
    case "boolean":
      return text === "true";
    case "list":
      return listOf(text);
    case "numbers":
      return listOf(text).map(numberOr);
    default:
      return text;
  }
}

export const NEW_DRAFT: Draft = { mode: "routes", encryption: "required" };

/** Stands in a field for a secret that the tunnel has, and that the API does not give back. */
const KEPT_SECRET = "••••••••";

export function draftOf(config: ShownConfig, secretsSet: readonly string[] = []): Draft {
  const mode: Mode = config.kind === "tmux" ? "tmux" : config.relay ? "relay" : "routes";
  const draft: Record<string, string> = { mode };
  for (const { path } of SETTINGS) {
    const value = valueAt(config, path);
    if (value !== undefined && !isTree(value)) draft[path] = Array.isArray(value) ? value.join(", ") : String(value);
  }
  // The first secret cannot be removed, so there an empty field says "unchanged".
  for (const path of secretsSet) if (path !== "secret") draft[path] = KEPT_SECRET;
  return draft;
}

/** The draft after one field is typed in. A setting that was at its default follows that default. */
export function typedInto(before: Draft, path: string, text: string): Draft {
  const after = { ...before, [path]: before[path] === KEPT_SECRET ? text.replaceAll(KEPT_SECRET[0]!, "") : text };
  for (const setting of SETTINGS) {
    const [old, next] = [fallbackOf(setting, before), fallbackOf(setting, after)];
    if (old !== next && before[setting.path] === old) after[setting.path] = "";
  }
  return after;
}

/** The tunnel that the form describes, without the settings that are at their defaults. */
export function tunnelOf(draft: Draft): Tree {
  const tunnel: Tree = draft.mode === "tmux" ? { kind: "tmux" } : draft.mode === "relay" ? { relay: {} } : {};
  for (const setting of SETTINGS.filter(({ applies }) => applies(draft))) {
    const value = parse(setting, draft);
    if (value !== undefined) setAt(tunnel, setting.path, value);
  }
  if (tunnel.paths) return Object.assign(tunnel, { paths: Object.values(tunnel.paths) });
  return tunnel;
}

/** A JSON merge patch (RFC 7396) of only what was changed, so that settings which the form lacks are kept. */
export function patchOf(before: Draft, after: Draft): Tree {
  const [old, next] = [tunnelOf(before), tunnelOf(after)];
  const patch: Tree = {};
  for (const setting of SETTINGS) {
    const path = patchedAt(setting.path);
    const value = valueAt(next, path);
    const changed =
      JSON.stringify(value) !== JSON.stringify(valueAt(old, path)) ||
      fallbackOf(setting, before) !== fallbackOf(setting, after);
    if (changed) setAt(patch, path, value ?? null);
  }
  for (const section of ["relay", "match", "l2tp.static"]) {
    if (valueAt(old, section) && !valueAt(next, section)) setAt(patch, section, null);
  }
  if (hasSecret(before) && !hasSecret(after)) patch.secret = null;
  return patch;
}
