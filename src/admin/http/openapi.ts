import swagger from "@fastify/swagger";
import type { FastifyInstance } from "fastify";
import { createJsonSchemaTransform, createJsonSchemaTransformObject } from "fastify-type-provider-zod";
import { z } from "zod";
import { tunnelSchema } from "../../config/schema/tunnel-schema.js";
import { DESCRIPTION, VERSION } from "../../version.js";
import { callSchema, eventSchema } from "../api/record-schemas.js";
import { flowSchema, historySchema, problemSchema, tunnelViewSchema } from "../api/schemas.js";
import { PROBLEM_TYPE } from "./problems.js";

const NAMED_SCHEMAS = {
  Call: callSchema,
  Event: eventSchema,
  Flow: flowSchema,
  History: historySchema,
  Problem: problemSchema,
  Settings: tunnelSchema,
  Tunnel: tunnelViewSchema,
};

/** The failures of any route, for its list of responses. */
export const FAILURES = {
  default: { description: "A failure.", content: { [PROBLEM_TYPE]: { schema: problemSchema } } },
};

/** Makes `app.swagger()` describe the routes that are added after this. */
export async function describeRoutes(app: FastifyInstance): Promise<void> {
  const schemaRegistry = z.registry<{ id?: string }>();
  for (const [id, schema] of Object.entries(NAMED_SCHEMAS)) schemaRegistry.add(schema, { id });
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "tcrtp", description: DESCRIPTION, version: VERSION },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: [{ token: [] }],
    },
    transform: createJsonSchemaTransform({ schemaRegistry }),
    transformObject: createJsonSchemaTransformObject({ schemaRegistry }),
  });
}
