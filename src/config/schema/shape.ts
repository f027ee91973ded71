import { z } from "zod";

// Questions about a schema's structure, for tidying input and for explaining what is wrong with it.

export type Schema = z.core.$ZodType;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function innerOf(schema: Schema): Schema | undefined {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return schema.unwrap();
  }
  return schema instanceof z.ZodPipe ? schema.in : undefined;
}

/** The schema without what makes it optional. */
export function unwrap(schema: Schema): Schema {
  const inner = innerOf(schema);
  return inner ? unwrap(inner) : schema;
}

export function isSecret(schema: Schema): boolean {
  return z.globalRegistry.get(unwrap(schema))?.writeOnly === true;
}

/** The fixed values that a schema takes, if it is an enum or a literal. */
export function choicesOf(schema: Schema): readonly unknown[] {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodEnum) return bare.options;
  return bare instanceof z.ZodLiteral ? [...bare.values] : [];
}

/** The settings of a mapping. Where they depend on its kind, the first kind is the default. */
export function settingsOf(schema: Schema, value: unknown): Readonly<Record<string, Schema>> | undefined {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodObject) return bare.shape;
  if (!(bare instanceof z.ZodDiscriminatedUnion)) return undefined;
  const key = bare.def.discriminator;
  const given = isRecord(value) && typeof value[key] === "string" ? value[key].trim().toLowerCase() : undefined;
  const kinds = bare.options.map((option) => settingsOf(option, value)!);
  return kinds.find((kind) => choicesOf(kind[key]!).includes(given)) ?? kinds[0];
}

/** The schema of one setting or list item of `value`. */
export function childOf(schema: Schema, value: unknown, step: string | number): Schema | undefined {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodArray) return bare.element;
  const settings = settingsOf(bare, value);
  return settings && Object.hasOwn(settings, step) ? settings[step] : undefined;
}

/** The dotted names of the settings that are never to be shown. */
export function secretNames(schema: Schema): string[] {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodDiscriminatedUnion) return [...new Set(bare.options.flatMap(secretNames))];
  return Object.entries(settingsOf(bare, undefined) ?? {}).flatMap(([key, setting]) =>
    isSecret(setting) ? [key] : secretNames(setting).map((name) => `${key}.${name}`),
  );
}

/** The dotted name of every setting that holds a value, of every kind. Lists of mappings are left out. */
export function settingNames(schema: Schema): string[] {
  const bare = unwrap(schema);
  if (bare instanceof z.ZodDiscriminatedUnion) return [...new Set(bare.options.flatMap(settingNames))];
  return Object.entries(settingsOf(bare, undefined) ?? {}).flatMap(([key, setting]) => {
    const inner = settingNames(setting);
    return inner.length ? inner.map((name) => `${key}.${name}`) : [key];
  });
}
