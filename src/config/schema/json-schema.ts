import { z } from "zod";
import { configSchema } from "./config-schema.js";

/** The configuration file's JSON Schema, for editors. Draft 7 is the one that they all read. */
export function configJsonSchema(): Record<string, unknown> {
  const schema = z.toJSONSchema(configSchema, { io: "input", target: "draft-7" });
  return { ...schema, title: "tcrtp configuration", patternProperties: { "^(\\$schema$|x-)": {} } };
}
