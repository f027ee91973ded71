// Between the form's text and the API's JSON. The concentrator does the checking, so bad text is passed on as it is.
import type { ShownConfig } from "../../../src/admin/api/schemas.js";
import { type Draft, type Mode, type Setting, SETTINGS } from "./settings.js";

export type Tree = { [key: string]: Value };
type Value = string | number | boolean | null | undefined | (string | number)[] | Tree;

const isTree = (value: unknown): value is Tree => typeof value === "object" && value !== null && !Array.isArray(value);

const valueAt = (tree: object, path: string): Value =>
  path.split(".").reduce<Value>((branch, key) => (isTree(branch) ? branch[key] : undefined), tree as Tree);

export function setAt(tree: Tree, path: string, value: Value): void {
  const keys = path.split(".");
  const leaf = keys.pop()!;
  keys.reduce((branch, key) => (branch[key] ??= {}) as Tree, tree)[leaf] = value;
}

export const listOf = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);
export const numberOr = (text: string): number | string => (/^-?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text);

/** Undefined leaves the setting at its default. */
function parse({ type, fallback }: Setting, typed: string): Value {
  const text = type === "secret" ? typed : typed.trim();
  if (text === "" || text === fallback?.toString()) return undefined;
  switch (type) {
    case "number":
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

export function draftOf(config: ShownConfig): Draft {
  const mode: Mode = config.kind === "tmux" ? "tmux" : config.relay ? "relay" : "routes";
  const draft: Record<string, string> = { mode };
  for (const { path } of SETTINGS) {
    const value = valueAt(config, path);
    if (value !== undefined && !isTree(value)) draft[path] = Array.isArray(value) ? value.join(", ") : String(value);
  }
  return draft;
}

/** The tunnel that the form describes, without the settings that are at their defaults. */
export function tunnelOf(draft: Draft): Tree {
  const tunnel: Tree = draft.mode === "tmux" ? { kind: "tmux" } : draft.mode === "relay" ? { relay: {} } : {};
  for (const setting of SETTINGS.filter(({ applies }) => applies(draft))) {
    const value = parse(setting, draft[setting.path] ?? "");
    if (value !== undefined) setAt(tunnel, setting.path, value);
  }
  return tunnel;
}

/** A JSON merge patch (RFC 7396) of only what was changed, so that settings which the form lacks are kept. */
export function patchOf(before: Draft, after: Draft): Tree {
  const [old, next] = [tunnelOf(before), tunnelOf(after)];
  const patch: Tree = {};
  for (const { path } of SETTINGS) {
    const value = valueAt(next, path);
    if (JSON.stringify(value) !== JSON.stringify(valueAt(old, path))) setAt(patch, path, value ?? null);
  }
  for (const section of ["relay", "match"]) if (old[section] && !next[section]) patch[section] = null;
  return patch;
}
