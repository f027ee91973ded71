import { z } from "zod";
import type { Path } from "../config-error.js";
import { TEXT_OR_NUMBER } from "../schema/fields.js";
import { MAX_ROUTES } from "../schema/limits.js";
import { childOf, choicesOf, isRecord, isSecret, type Schema, settingsOf, unwrap } from "../schema/shape.js";

const BOOLEANS = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const),
]);
const NUMBER = /^([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|0x[\da-f]+)$/;

type IsQuoted = (path: Path) => boolean;

function within(isQuoted: IsQuoted, step: string | number): IsQuoted {
  return (path) => isQuoted([step, ...path]);
}

/**
 * Gives each piece of text the type that the schema wants in its place. Text is never typed by its looks, so a
 * secret of 007 stays "007". Whatever does not fit is left as it is, for the schema to refuse.
 * Only where any text would do as well as a number do quotes decide, which `isQuoted` knows.
 */
export function tidy(schema: Schema, value: unknown, isQuoted: IsQuoted = () => false): unknown {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodArray) {
    // No list of text is longer than that of routes.
    const items: unknown = typeof value === "string" ? value.split(",", MAX_ROUTES + 1) : value;
    return Array.isArray(items) ? items.map((item, index) => tidy(bare.element, item, within(isQuoted, index))) : value;
  }
  if (isRecord(value)) return settingsOf(bare, value) ? tidyMapping(bare, value, isQuoted) : value;
  if (TEXT_OR_NUMBER.has(bare) && isQuoted([])) return value;
  return typeof value === "string" && !isSecret(bare) ? tidyText(bare, value.trim()) : value;
}

function tidyMapping(schema: Schema, mapping: Record<string, unknown>, isQuoted: IsQuoted): Record<string, unknown> {
  const entries = Object.entries(mapping).flatMap(([key, value]): [string, unknown][] => {
    const setting = childOf(schema, mapping, key);
    if (!setting) return [[key, value]];
    // An empty setting has its default. An empty secret stays, to be refused: it may be one that begins with #.
    return value === null && !isSecret(setting) ? [] : [[key, tidy(setting, value, within(isQuoted, key))]];
  });
  return Object.fromEntries(entries);
}

function tidyText(schema: Schema, text: string): unknown {
  const word = text.toLowerCase();
  if (schema instanceof z.ZodBoolean) return BOOLEANS.get(word) ?? text;
  if (schema instanceof z.ZodNumber) return NUMBER.test(word) ? Number(word) : text;
  if (schema instanceof z.ZodUnion) {
    const readings = schema.options.map((option) => tidyText(unwrap(option), text));
    return readings.find((reading) => reading !== text) ?? text;
  }
  const number = NUMBER.test(word) ? Number(word) : undefined;
  return choicesOf(schema).find((choice) => choice === number || String(choice).toLowerCase() === word) ?? text;
}
