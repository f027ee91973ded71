import { distance } from "fastest-levenshtein";
import type { z } from "zod";
import type { Finding, Path } from "./config-error.js";
import { childOf, isRecord, isSecret, type Schema, settingNames, settingsOf } from "./schema/shape.js";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a mapping of settings",
};

/** Puts a schema's complaints about `input` in an operator's words. No value is quoted, since it may be a secret. */
export function explain(issues: readonly z.core.$ZodIssue[], root: Schema, input: unknown): Finding[] {
  // A misspelt key comes first, because it is the cause of the "is required" that follows.
  const ordered = [...issues].sort(
    (a, b) => Number(b.code === "unrecognized_keys") - Number(a.code === "unrecognized_keys"),
  );
  return ordered.flatMap((issue) => {
    const path = issue.path as Path;
    const { schema, value } = follow(root, input, path);
    if (issue.code !== "unrecognized_keys") return [{ path, message: describe(issue, schema, value) }];
    const mapping = value as Record<string, unknown>;
    return issue.keys.slice(0, 10).map((key, index) => unknownKey(path, key, schema!, mapping, index === 0));
  });
}

function follow(root: Schema, input: unknown, path: Path): { schema: Schema | undefined; value: unknown } {
  let schema: Schema | undefined = root;
  let value = input;
  for (const step of path) {
    schema = schema && childOf(schema, value, step);
    value = isRecord(value) || Array.isArray(value) ? (value as Record<string, unknown>)[step] : undefined;
  }
  return { schema, value };
}

function describe(issue: z.core.$ZodIssue, schema: Schema | undefined, value: unknown): string {
  switch (issue.code) {
    case "invalid_type":
      if (value === undefined) return "is required";
      if (value === null && schema && isSecret(schema)) return "is empty. In YAML, quote a value that begins with #";
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${either(issue.values)}`;
    case "invalid_union":
      return "options" in issue && Array.isArray(issue.options)
        ? `must be ${either(issue.options.filter(Boolean))}`
        : issue.message;
    case "too_small":
      return issue.origin === "string" || issue.origin === "array"
        ? "must not be empty"
        : `must be at least ${issue.minimum}`;
    case "too_big":
      if (issue.origin === "array") return `has more than the limit of ${issue.maximum} entries`;
      return issue.origin === "string"
        ? `is longer than the limit of ${issue.maximum} characters`
        : `must be at most ${issue.maximum}`;
    default:
      return issue.message;
  }
}

function either(values: readonly unknown[]): string {
  return values
    .map(String)
    .join(", ")
    .replace(/, ([^,]*)$/, " or $1");
}

function unknownKey(
  path: Path,
  key: string,
  schema: Schema,
  mapping: Record<string, unknown>,
  isFirst: boolean,
): Finding {
  const known = Object.keys(settingsOf(schema, mapping) ?? {});
  if (key.endsWith("File") && known.includes(key.slice(0, -4))) {
    return { path: [...path, key], message: `is not accepted here. Give ${key.slice(0, -4)} itself` };
  }
  if (settingNames(schema).some((name) => name.split(".")[0] === key))
    return { path: [...path, key], message: "is a setting of another kind of tunnel" };
  const nested = settingNames(schema).filter((name) => name.includes(".") && known.includes(name.split(".")[0]!));
  const plain = /^[\w$. -]{1,40}$/.test(key);
  const suggestion = plain
    ? (closest(key, known) ?? nested.find((name) => name === key || name.endsWith(`.${key}`)))
    : undefined;
  if (suggestion === key)
    return { path: [...path, key], message: "is written as one setting within another, without the dot" };
  if (suggestion) return { path: [...path, key], message: `is not a setting. Did you mean ${suggestion}?` };
  // "secret:abc" and "{ secret: ab,cd }" both make a key of secret text, and give it no value.
  if (!plain || mapping[key] === null) {
    return {
      path,
      message: "holds text that is not a setting. Put a space after each colon, and quote values that hold punctuation",
    };
  }
  return { path: [...path, key], message: `is not a setting here${isFirst ? `. These are: ${known.join(", ")}` : ""}` };
}

/** The known name that `word` is most likely a slip for. */
export function closest(word: string, known: readonly string[]): string | undefined {
  const fold = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, "");
  const typed = fold(word);
  const ranked = known.map((name) => ({ name, edits: distance(typed, fold(name)) })).sort((a, b) => a.edits - b.edits);
  if (ranked[0] && ranked[0].edits <= Math.min(2, typed.length / 2)) return ranked[0].name;
  return typed.length >= 4 ? known.find((name) => fold(name).startsWith(typed)) : undefined;
}
